"""How a market's equilibrium responds to costs and demand."""

import threading

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, broadcast
from ._sensitivity import warn_unless_regular


class PassThrough:
    """Derivatives of quantities and prices by unit costs and by demand (`scale` or `intercept`).

    Get it from `Equilibrium.pass_through`. Unit costs and quantities are by firm and commodity; demand
    and prices by commodity; scalars broadcast.

    >>> import semistar
    >>> eq = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 20, 30]).solve()
    >>> quantities, prices = eq.pass_through().forward(unit_cost=1)
    >>> prices.round(6)  # Three Cournot firms pass on three quarters of a common rise.
    array([0.75])

    Attributes:
        regularity: As in `Sensitivity`.
    """

    def __init__(self, market: _core.Market, x: Array, shape: tuple[int, int]) -> None:
        self._native, self._supply, self._shape = market.pass_through(x), market.supply(), shape
        self._lock = threading.Lock()  # The factorisation has buffers, and runs without the GIL.
        self.regularity: str = self._native.regularity()
        warn_unless_regular(self.regularity, 3)

    def forward(self, unit_cost: ArrayLike = 0.0, demand: ArrayLike = 0.0) -> tuple[Array, Array]:
        """The first-order change of quantities and of prices."""
        with self._lock:
            quantities, prices = self._native.forward(
                self._gather(unit_cost, "unit_cost"), broadcast(demand, self._shape[1], "demand")
            )
        return self._scatter(quantities), prices

    def reverse(self, quantities: ArrayLike = 0.0, prices: ArrayLike = 0.0) -> tuple[Array, Array]:
        """The gradients, by unit costs and by demand, of this weighted sum of quantities and prices."""
        with self._lock:
            unit_cost, demand = self._native.reverse(
                self._gather(quantities, "quantities"), broadcast(prices, self._shape[1], "prices")
            )
        return self._scatter(unit_cost), demand

    def _gather(self, values: ArrayLike, name: str) -> Array:
        return broadcast(values, self._shape, name)[self._supply]

    def _scatter(self, values: Array) -> Array:
        grid = np.zeros(self._shape)
        grid[self._supply] = values
        return grid

    def __repr__(self) -> str:
        return f"<PassThrough at a {self.regularity} equilibrium>"
