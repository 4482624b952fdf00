"""The result of a market on a network, and its derivatives."""

from __future__ import annotations

import threading
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, broadcast
from ._equilibrium import Equilibrium, frames_of
from ._parsed_tables import ParsedTables
from ._result import Iteration
from ._sensitivity import warn_unless_regular

if TYPE_CHECKING:
    import pandas

_Market = TypeVar("_Market", bound=ParsedTables)


class NetworkPassThrough:
    """Derivatives of a period's quantities and prices by changes that hold in all periods.

    Get it from `NetworkEquilibrium.pass_through`. Unit costs and quantities are by firm and node. Demand is
    a node's `intercept`, `scale` or fixed `quantity`, and a cap is its `max` or else its `price`. Scalars
    broadcast.

    Attributes:
        regularity: As in `Sensitivity`. Plants of equal cost make it "singular", though prices may still
            have derivatives.
    """

    def __init__(self, native: _core.NetworkPassThrough, market: ParsedTables) -> None:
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

    def reverse(
        self, quantities: ArrayLike = 0.0, prices: ArrayLike = 0.0
    ) -> tuple[Array, Array, Array, Array]:
        """The gradients of this weighted sum by unit costs, demand, the lines' capacities and the caps."""
        shape = self._market._shape
        with self._lock:
            return self._native.reverse(
                broadcast(quantities, shape, "quantities"), broadcast(prices, shape[1], "prices")
            )

    def __repr__(self) -> str:
        return f"<NetworkPassThrough at a {self.regularity} equilibrium>"


class NetworkEquilibrium(Equilibrium[_Market]):
    """What `Market.solve` returns for a network. The arrays hold only the periods that were solved.

    >>> import semistar
    >>> eq = semistar.Market(
    ...     demand={"node": "town", "intercept": 100, "slope": 1},
    ...     supply={"firm": "A", "node": "coast", "unit_cost": 10},
    ...     lines={"line": "link", "from": "coast", "to": "town", "capacity": 20},
    ... ).solve()
    >>> eq.market.nodes, eq.prices.round(6), eq.flows
    (['town', 'coast'], array([80., 30.]), array([20.]))
    """

    @property
    def _native(self) -> _core.Network:
        assert self.market._network is not None
        return self.market._network

    @cached_property
    def quantities(self) -> Array:
        """By firm and node, without storage."""
        grids = np.zeros((len(self._points), *self.market._shape))
        for period, point in enumerate(self._points):
            np.add.at(grids[period], self._native.market(period).supply(), point.get("quantities", 0))
        return self._by_period(grids)

    @cached_property
    def profits(self) -> Array:
        """By firm, with its storage and after caps and taxes."""
        return self._stacked("profits", self.market.firms)

    @cached_property
    def flows(self) -> Array:
        """By line."""
        return self._stacked("flows", self.market.lines)

    @cached_property
    def levels(self) -> Array:
        """By store, at the end of the period."""
        return self._stacked("level", self.market.storage)

    @cached_property
    def cap_prices(self) -> Array:
        """By cap."""
        return self._stacked("cap_prices", self.market.caps)

    @property
    def history(self) -> list[Iteration]:
        """The start and each iteration, of one solve after the other."""
        return [Iteration(*now) for now in self._summary["history"]]

    def pass_through(self, period: int = 0) -> NetworkPassThrough:
        """How a period responds to costs, demand, the lines' capacities and the caps."""
        self._require_success()
        return NetworkPassThrough(
            self._native.pass_through(self._points, range(len(self._points))[period]), self.market
        )

    def to_frames(self) -> dict[str, pandas.DataFrame]:
        """The output tables as pandas frames, under the names of their files."""
        if not self._points:
            raise ValueError(f"there is no point to tabulate: {self.message}")
        tables = frames_of(self._native.tabulate(self._points, self._competitive))
        return tables | frames_of(_core.finding_tables(self._result, self._other))

    def _stacked(self, field: str, names: list[str]) -> Array:
        values = np.array([point.get(field, ()) for point in self._points], dtype=float)
        return self._by_period(values.reshape(len(self._points), len(names)))
