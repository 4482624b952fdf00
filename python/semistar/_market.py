"""Cournot–Nash markets."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, as_real, broadcast
from ._equilibrium import Equilibrium
from ._parsed_tables import ParsedTables
from ._result import Options, native_options
from ._tables import columns_from_arrays, missing_costs, table_columns, workbook_tables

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
        firms: The names, in the order of the arrays' axes; likewise `commodities` and `periods`.
        warnings: The text of each `InputWarning` that the tables gave.
    """

    def __init__(self, demand: Any, supply: Any, plants: Any = None, limits: Any = None) -> None:
        tables = {"demand": demand, "supply": supply, "plants": plants, "limits": limits}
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

    def solve(
        self, start: ArrayLike | None = None, *, compare: str | None = None, **options: Unpack[Options]
    ) -> Equilibrium[Market]:
        """Computes the equilibrium, period after period if there are periods. It frees the GIL.

        Args:
            start: Quantities by firm and commodity, or one for all.
            compare: "competitive" also solves the market with all firms as price takers, for the report.
            **options: As for `semistar.solve`, but `tol` (1e-10) is relative to the prices.
        """
        if compare not in (None, "competitive"):
            raise ValueError(f'compare is {compare!r}, but must be "competitive" or None')
        x0 = np.zeros(0) if start is None else broadcast(start, self._shape, "start")[self._first.supply()]
        summary, *points = self._tables.run(
            self._first, native_options(options, 1e-10), x0, compare is not None
        )
        return Equilibrium(self, summary | {"warnings": self.warnings}, *points)

    def check(self, quantities: ArrayLike, *, tol: float = 1e-8) -> Verdict:
        """Judges any quantities, shaped as `Equilibrium.quantities`, by each firm's best reply."""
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
