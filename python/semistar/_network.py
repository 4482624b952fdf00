"""The result of a market with more than firms and commodities."""

from functools import cached_property
from typing import TypeVar

from ._arrays import Array
from ._equilibrium import Equilibrium
from ._parsed_tables import ParsedTables
from ._pass_through import NetworkPassThrough

_Market = TypeVar("_Market", bound=ParsedTables)


class NetworkEquilibrium(Equilibrium[_Market]):
    """What `Market.solve` returns for a network or after a merger.

    >>> import semistar
    >>> eq = semistar.Market(
    ...     demand={"node": "town", "intercept": 100, "slope": 1},
    ...     supply={"firm": "A", "node": "coast", "unit_cost": 10},
    ...     lines={"line": "link", "from": "coast", "to": "town", "capacity": 20},
    ... ).solve()
    >>> eq.market.nodes, eq.prices.round(6), eq.flows
    (['town', 'coast'], array([80., 30.]), array([20.]))
    """

    @cached_property
    def flows(self) -> Array:
        """By line."""
        return self._stacked(self._points, "flows", self.market.lines)

    @cached_property
    def levels(self) -> Array:
        """By store, at the end of the period."""
        return self._stacked(self._points, "level", self.market.storage)

    @cached_property
    def cap_prices(self) -> Array:
        """By cap."""
        return self._stacked(self._points, "cap_prices", self.market.caps)

    def pass_through(self, period: int = 0) -> NetworkPassThrough:
        """How a period responds to costs, demand, the lines' capacities and the caps."""
        return NetworkPassThrough(self._derivatives(period), self.market)
