"""Cournot–Nash markets."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, as_real, broadcast
from ._equilibrium import Equilibrium
from ._market_files import write_tables
from ._network import NetworkEquilibrium
from ._parsed_tables import ParsedTables
from ._pypsa import tables_from_pypsa
from ._result import Options, native_options
from ._tables import TABLE_NAMES, columns_from_arrays, missing_costs, table_columns, workbook_tables

if TYPE_CHECKING:
    from typing_extensions import Unpack


class InputWarning(UserWarning):
    """Tables that were read as written, but may not be meant so. The message names the table and the line."""


class Verdict(NamedTuple):
    """What `Market.check` finds. A firm that breaks a limit has NaN for its gain."""

    holds: bool
    gains: Array
    breaches: list[str]


class Market(ParsedTables):
    """A market, from its tables: pandas frames, dicts of columns or lists of rows.

    The columns are those of the CSV tables. Bad ones raise `InputError`, which counts the header as line 1.
    `settings` may also be a dict such as `{"trade": "bilateral"}`.

    >>> import semistar
    >>> market = semistar.Market(
    ...     demand={"commodity": "oil", "intercept": 100, "slope": 1},
    ...     supply={"firm": ["A", "B"], "unit_cost": [10, 40]},
    ... )
    >>> market
    <Market: 2 firms, 1 commodity>
    >>> market.solve().quantities.round(6)
    array([[40.],
           [10.]])

    Attributes:
        firms: The names, in the order of the arrays' axes; likewise `commodities` (or `nodes`), `periods`,
            `lines`, `storage` and `caps`.
        warnings: The text of each `InputWarning` that the tables gave.
    """

    def __init__(
        self,
        demand: Any,
        supply: Any,
        plants: Any = None,
        limits: Any = None,
        *,
        lines: Any = None,
        nodes: Any = None,
        storage: Any = None,
        caps: Any = None,
        profiles: Any = None,
        settings: Any = None,
    ) -> None:
        if isinstance(settings, Mapping) and "setting" not in settings:
            settings = {"setting": list(settings), "value": list(settings.values())}
        given = (demand, supply, plants, limits, lines, nodes, storage, caps, profiles, settings)
        tables = dict(zip(TABLE_NAMES, given, strict=True))
        self.__setstate__(
            {name: table_columns(table, name) for name, table in tables.items() if table is not None}
        )
        self._warn(missing_costs(supply) if plants is None else [])

    @classmethod
    def read(cls, folder: str | PathLike[str]) -> Market:
        """From a folder of CSV tables, as the command line reads it, or with openpyxl from an .xlsx file."""
        market = cls.__new__(cls)
        source = Path(folder)
        if source.suffix.lower() in (".xlsx", ".xlsm") and source.is_file():
            files, doubts = workbook_tables(source), list[str]()
        else:
            paths, doubts = _core.find_tables(folder)
            files = {name: path.read_bytes() for name, path in paths.items()}
        market.__setstate__(files)
        market._warn(doubts)
        return market

    def _warn(self, further: list[str]) -> None:
        self.warnings = further + self.warnings
        for message in self.warnings:
            warnings.warn(message, InputWarning, stacklevel=3)

    @classmethod
    def from_arrays(
        cls,
        *,
        firms: Sequence[str] | None = None,
        commodities: Sequence[str] | None = None,
        plants: Any = None,
        limits: Any = None,
        **columns: ArrayLike,
    ) -> Market:
        """From the columns of demand, by commodity, and of supply, by firm or by both.

        >>> import semistar
        >>> market = semistar.Market.from_arrays(intercept=[100, 70], slope=1, unit_cost=[10, 10])
        >>> market.solve().prices.round(6)
        array([40., 30.])
        """
        return cls(*columns_from_arrays(columns, firms, commodities), plants, limits)

    @classmethod
    def from_pypsa(
        cls,
        network: Any,
        owners: Any = None,
        elasticity: float = 0,
        *,
        price: Any = None,
        curve: str = "linear",
        conduct: float | Mapping[str, float] | None = None,
    ) -> Market:
        """From a PyPSA network. Parts that a market cannot hold raise `InputError`, which names them.

        Args:
            network: A `pypsa.Network`, which need not be solved.
            owners: A mapping from generators and storage units to firms, or the name of the column that
                has the firms. What it leaves out belongs to the price taker "fringe".
            elasticity: Of demand at each load; 0 keeps the loads fixed.
            price: At which the loads are as given: a number, or one for each bus. By default it is the mean
                price, weighted by load, of the same market with price takers and fixed demand.
            curve: "linear" or "isoelastic".
            conduct: Of all owners, or a mapping for some of them. By default they are Cournot firms, or price
                takers if demand is fixed.
        """
        if elasticity != 0 and price is None:
            fixed = cls.from_pypsa(network).solve()
            if not fixed.success:
                raise ValueError(f"give a price, as the market with fixed demand has none: {fixed.message}")
            frames = fixed.to_frames()["prices"]
            price = (frames.price * frames.total).sum() / frames.total.sum()
        if conduct is None:
            conduct = 1 if elasticity != 0 else 0
        return cls(**tables_from_pypsa(network, owners, elasticity, price, curve, conduct))

    def write(self, folder: str | PathLike[str]) -> None:
        """Saves the tables as CSV files. It raises `FileExistsError` if the folder has a market's tables."""
        write_tables(self._files, Path(folder))

    def solve(
        self, start: ArrayLike | None = None, *, compare: str | None = None, **options: Unpack[Options]
    ) -> Equilibrium[Market]:
        """Computes the equilibrium, period after period if there are periods. It frees the GIL.

        For a network, the result is a `NetworkEquilibrium`.

        Args:
            start: Quantities by firm and commodity, or one for all. A network takes none.
            compare: "competitive" also solves the market with all firms as price takers, for the report.
            **options: As for `semistar.solve`, but `tol` (1e-10) is relative to the prices.
        """
        if compare not in (None, "competitive"):
            raise ValueError(f'compare is {compare!r}, but must be "competitive" or None')
        if self._network:
            if start is not None:
                raise ValueError("start is not for networks, whose interior path has a start of its own")
            summary, *points = self._network.run(native_options(options, 1e-10), compare is not None)
            return NetworkEquilibrium(self, summary | {"warnings": self.warnings}, *points)
        x0 = np.zeros(0) if start is None else broadcast(start, self._shape, "start")[self._first.supply()]
        summary, *points = self._tables.run(
            self._first, native_options(options, 1e-10), x0, compare is not None
        )
        return Equilibrium(self, summary | {"warnings": self.warnings}, *points)

    def check(self, quantities: Any, *, tol: float = 1e-8) -> Verdict:
        """Judges any quantities, shaped as `Equilibrium.quantities`, by each firm's best reply.

        It also takes an equilibrium. A network needs more than quantities: an equilibrium, the frames of its
        `to_frames`, or a folder of results. Its gains are summed over the periods.
        """
        if self._network:
            return self._check_network(self._network, quantities, tol)
        if isinstance(quantities, Equilibrium):
            quantities = quantities.quantities
        shape = (max(1, len(self.periods)), *self._shape)
        grids = broadcast(as_real(quantities, "quantities"), shape, "quantities")
        holds, gains, breaches = True, [], []
        market, x = None, np.zeros(0)
        for period, grid in enumerate(grids):
            market = self._tables.market(period, market, x)
            x = grid[market.supply()]
            sound, gain, broken = market.check(x, tol)
            if np.count_nonzero(x) < np.count_nonzero(grid):
                sound, broken = (
                    False,
                    [*broken, (-1, "a firm has a quantity of a commodity that it cannot make")],
                )
            where = f"period {self.periods[period]}: " if self.periods else ""
            breaches += [
                where + (f"firm {self.firms[firm]}: " if firm >= 0 else "") + what for firm, what in broken
            ]
            holds = holds and sound
            gains.append(gain)
        return Verdict(holds, np.array(gains) if self.periods else gains[0], breaches)

    def _check_network(self, network: _core.Network, result: Any, tol: float) -> Verdict:
        if isinstance(result, NetworkEquilibrium):
            holds, gains, broken = network.check_points(result._points, tol)
        elif isinstance(result, Mapping):
            tables = {name: table_columns(table, name) for name, table in result.items()}
            holds, gains, broken = network.check_tables(tables, tol)
        elif isinstance(result, str | PathLike):
            holds, gains, broken = network.check_folder(result, tol)
        else:
            raise TypeError(
                "a network is checked by its equilibrium, its frames or its folder, not by quantities alone"
            )
        return Verdict(
            holds, gains, [f"firm {self.firms[firm]}: " * (firm >= 0) + what for firm, what in broken]
        )
