"""How a market's equilibrium responds to costs, demand, lines and caps."""

import threading
from typing import Any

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
        capital_cost: ArrayLike = 0.0,
    ) -> tuple[Array, Array]:
        """The first-order change of quantities and of prices. `capacity` is by line."""
        return self._effects(unit_cost, demand, capacity, cap, capital_cost)[:2]

    def _effects(self, *causes: ArrayLike) -> tuple[Array, Array, Array]:
        market = self._market
        shapes: dict[str, Any] = {
            "unit_cost": market._shape,
            "demand": len(market.nodes),
            "capacity": len(market.lines),
        }
        shapes |= {"cap": len(market.caps), "capital_cost": len(market.investments)}
        changes = [
            broadcast(cause, shape, name) for cause, (name, shape) in zip(causes, shapes.items(), strict=True)
        ]
        with self._lock:
            return self._native.forward(*changes)

    def _gradients(
        self, quantities: ArrayLike, prices: ArrayLike, built: ArrayLike = 0.0
    ) -> tuple[Array, Array, Array, Array, Array]:
        shape = self._market._shape
        with self._lock:
            return self._native.reverse(
                broadcast(quantities, shape, "quantities"),
                broadcast(prices, shape[1], "prices"),
                broadcast(built, len(self._market.investments), "built"),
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
        self, quantities: ArrayLike = 0.0, prices: ArrayLike = 0.0, built: ArrayLike = 0.0
    ) -> tuple[Array, Array, Array, Array]:
        """The gradients of this weighted sum by unit costs, demand, the lines' capacities and the caps."""
        return self._gradients(quantities, prices, built)[:4]

    def by_capital_cost(
        self, quantities: ArrayLike = 0.0, prices: ArrayLike = 0.0, built: ArrayLike = 0.0
    ) -> Array:
        """Its gradient by the capital cost of each entry of `market.investments`."""
        return self._gradients(quantities, prices, built)[4]

    def built(
        self,
        unit_cost: ArrayLike = 0.0,
        demand: ArrayLike = 0.0,
        capacity: ArrayLike = 0.0,
        cap: ArrayLike = 0.0,
        capital_cost: ArrayLike = 0.0,
    ) -> Array:
        """The first-order change of what is built. The arguments are those of `forward`."""
        return self._effects(unit_cost, demand, capacity, cap, capital_cost)[2]
