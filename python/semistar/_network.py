"""The result of a market with more than firms and commodities."""

from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ._arrays import Array
from ._equilibrium import Equilibrium
from ._parsed_tables import ParsedTables
from ._pass_through import NetworkPassThrough
from ._pypsa_results import write_to_pypsa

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

    @cached_property
    def conversion(self) -> Array:
        """By converter, what it takes."""
        return self._stacked(
            [point.get("others", {}) for point in self._points], "converted", self.market.converters
        )

    @cached_property
    def built(self) -> Array:
        """By entry of `market.investments`, the capacity that is added. It has no axis for the periods."""
        if not self._points:
            return np.full(len(self.market.investments), np.nan)
        return np.asarray(self._points[0].get("others", {}).get("built", ()), dtype=float)

    def to_pypsa(self, network: Any) -> None:
        """Writes the result into the network of `Market.from_pypsa`, where PyPSA's own `optimize` would."""
        self._require_success()
        write_to_pypsa(self.market, self._points, network)

    def pass_through(self, period: int = 0) -> NetworkPassThrough:
        """How a period responds to costs, demand, the lines' capacities, the caps and capital costs."""
        return NetworkPassThrough(self._derivatives(period), self.market)
