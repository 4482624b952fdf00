"""How a market's equilibrium responds to costs, demand, lines and caps."""

import threading

from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, broadcast
from ._parsed_tables import ParsedTables
from ._sensitivity import warn_unless_regular


class Derivatives:
    def __init__(self, native: _core.PassThrough, market: ParsedTables) -> None:
        self._native, self._market = native, market
        self._lock = threading.Lock()  # The factorisation has buffers, and runs without the GIL.
        self.regularity: str = native.regularity()
        warn_unless_regular(self.regularity, 3)

    def forward(
        self,
        unit_cost: ArrayLike = 0.0,
        demand: ArrayLike = 0.0,
        capacity: ArrayLike = 0.0,
        cap: ArrayLike = 0.0,
    ) -> tuple[Array, Array]:
        """The first-order change of quantities and of prices. `capacity` is by line."""
        market = self._market
        with self._lock:
            return self._native.forward(
                broadcast(unit_cost, market._shape, "unit_cost"),
                broadcast(demand, len(market.nodes), "demand"),
                broadcast(capacity, len(market.lines), "capacity"),
                broadcast(cap, len(market.caps), "cap"),
            )

    def _gradients(self, quantities: ArrayLike, prices: ArrayLike) -> tuple[Array, Array, Array, Array]:
        shape = self._market._shape
        with self._lock:
            return self._native.reverse(
                broadcast(quantities, shape, "quantities"), broadcast(prices, shape[1], "prices")
            )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} at a {self.regularity} equilibrium>"


class PassThrough(Derivatives):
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

    def reverse(self, quantities: ArrayLike = 0.0, prices: ArrayLike = 0.0) -> tuple[Array, Array]:
        """The gradients, by unit costs and by demand, of this weighted sum of quantities and prices."""
        return self._gradients(quantities, prices)[:2]


class NetworkPassThrough(Derivatives):
    """Derivatives of a period's quantities and prices by changes that hold in all periods.

    Get it from `NetworkEquilibrium.pass_through`. Unit costs and quantities are by firm and node. Demand is
    a node's `intercept`, `scale` or fixed `quantity`, and a cap is its `max` or else its `price`. Scalars
    broadcast.

    Attributes:
        regularity: As in `Sensitivity`. Plants of equal cost make it "singular", though prices may still
            have derivatives.
    """

    def reverse(
        self, quantities: ArrayLike = 0.0, prices: ArrayLike = 0.0
    ) -> tuple[Array, Array, Array, Array]:
        """The gradients of this weighted sum by unit costs, demand, the lines' capacities and the caps."""
        return self._gradients(quantities, prices)
