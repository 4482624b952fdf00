"""A market's result, as arrays, frames and files."""

from __future__ import annotations

import warnings
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from . import _core
from ._arrays import Array
from ._parsed_tables import ParsedTables
from ._pass_through import PassThrough
from ._result import Iteration

if TYPE_CHECKING:
    import pandas

_Fields = dict[str, Any]
_Result = tuple[_core.Tables, _Fields, list[_Fields], list[_Fields], _core.Model]
_Market = TypeVar("_Market", bound=ParsedTables)
_NAME_COLUMNS = {
    "scenario",
    "period",
    "kind",
    "converter",
    "bid",
    "rule",
    "firm",
    "member",
    "commodity",
    "node",
    "plant",
    "limit",
    "line",
    "storage",
    "cap",
    "measure",
    "name",
    "market",
    "zone",
    "worst_period",
    "worst_place",
}


def frames_of(cells: tuple[list[str], dict[str, tuple[str, Array]]]) -> dict[str, pandas.DataFrame]:
    """From tables whose names are given by their numbers in one list."""
    import pandas

    names = np.array([*cells[0], None], dtype=object)
    frames = {}
    for file, (heading, numbers) in cells[1].items():
        headings = heading.split(",")
        columns = zip(headings, numbers.reshape(-1, len(headings)).T, strict=True)
        frames[file.removesuffix(".csv")] = pandas.DataFrame(
            {
                name: names[np.nan_to_num(column, nan=-1).astype(int)] if name in _NAME_COLUMNS else column
                for name, column in columns
            }
        )
    return frames


def _current(point: _Fields) -> _Fields:
    """Pickles of earlier releases have a solver's result for each period of a market without a network."""
    if "x" not in point:
        return point
    kept = {field: point[field] for field in ("status", "message", "prices", "totals")}
    return (
        kept
        | {"quantities": point["x"]}
        | ({"limit_prices": point["multipliers"]} if point["status"] == "solved" else {})
    )


class Equilibrium(Generic[_Market]):
    """What `Market.solve` returns. With periods, each array has a first axis for those that were solved.

    Unless `success` is true, the arrays hold the best point found, or NaN if there is none.

    >>> import semistar
    >>> eq = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 40]).solve()
    >>> eq.success, eq.prices.round(6), eq.profits.round(6)
    (True, array([50.]), array([1600.,  100.]))

    Attributes:
        market: The market, whose `firms`, `commodities` and `periods` name the axes.
        status: "solved", or why not.
        message: The same in a sentence.
        nit: Iterations, over all periods.
        residual: The largest error in any firm's optimality conditions, relative to the prices.
    """

    def __init__(
        self, market: _Market, summary: _Fields, points: list[_Fields], competitive: list[_Fields]
    ) -> None:
        self.market = market
        self._summary: _Fields = {
            "history": [now for point in points for now in point.get("history", ())]
        } | summary
        self._points, self._competitive = list(map(_current, points)), list(map(_current, competitive))
        self.status: str = summary["status"]
        self.message: str = summary["message"]
        self.nit: int = summary["iterations"]
        self.residual: float = summary["residual"]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.market, self._summary, self._points, self._competitive)

    @property
    def success(self) -> bool:
        """Whether this is certified as an equilibrium, in every period."""
        return self.status == "solved"

    @property
    def is_global(self) -> bool:
        """With a leader: whether its choice is proved to be its best, or is only the best found."""
        return bool(self._summary.get("is_global", True))

    @cached_property
    def quantities(self) -> Array:
        """By firm and commodity, without storage; 0 where a firm cannot make one."""
        firms, places = self.market._shape
        grids = np.zeros((len(self._points), firms * places))
        for period, point in enumerate(self._points):
            grids[period] = np.bincount(
                self.market._model.supply(period), point.get("quantities", ()), firms * places
            )
        return self._by_period(grids.reshape(len(grids), firms, places))

    @cached_property
    def prices(self) -> Array:
        """By commodity."""
        return self._stacked(self._points, "prices", self.market.commodities)

    @cached_property
    def totals(self) -> Array:
        """Each commodity's total output."""
        return self._stacked(self._points, "totals", self.market.commodities)

    @cached_property
    def hhi(self) -> Array:
        """Each commodity's sum of squared market shares in percent."""
        return self._by_period(self._books[0])

    @cached_property
    def competitive_prices(self) -> Array:
        """With all firms as price takers. It needs `solve(compare="competitive")`."""
        if not self._competitive or self._competitive[-1]["status"] != "solved":
            cause = (
                self._competitive[-1]["message"] if self._competitive else 'solve with compare="competitive"'
            )
            raise ValueError(f"there are no competitive prices: {cause}")
        return self._stacked(self._competitive, "prices", self.market.commodities)

    @cached_property
    def profits(self) -> Array:
        """By firm, with its storage and after caps and taxes."""
        return self._by_period(self._books[1])

    @property
    def history(self) -> list[Iteration]:
        """The start and each iteration, of one period after the other."""
        return [Iteration(*now) for now in self._summary["history"]]

    def pass_through(self, period: int = 0) -> Any:
        """A `PassThrough`: the response to costs and demand; in a period, with `previous` held fixed."""
        return PassThrough(self._derivatives(period), self.market)

    def to_frames(self) -> dict[str, pandas.DataFrame]:
        """The output tables as pandas frames, under the names of their files."""
        if not self._points:
            raise ValueError(f"there is no point to tabulate: {self.message}")
        frames = frames_of(self.market._model.tabulate(self._points, self._competitive))
        return frames | frames_of(self._finding_tables)

    @property
    def findings(self) -> list[str]:
        """The sentences with which the report opens."""
        self._require_success()
        return _core.findings(self._result, self._other)

    def report(self) -> str:
        """The text of report.html."""
        return self._publish(None)[0]

    def write(self, folder: str | PathLike[str]) -> None:
        """Writes the tables, summary.json and report.html, or one .xlsx workbook, as `--out` does.

        It raises `OSError` rather than replace a file that no run wrote. If it moves earlier results into a
        subfolder, because they were edited or because this is no equilibrium, it warns.
        """
        if moved := self._publish(folder)[1]:
            warnings.warn(moved, stacklevel=2)

    def _publish(self, folder: str | PathLike[str] | None) -> tuple[str, str]:
        return _core.publish(self._result, self._other, folder)

    @property
    def _result(self) -> _Result:
        return self.market._tables, self._summary, self._points, self._competitive, self.market._model

    @property
    def _other(self) -> tuple[_Result, bool] | None:
        other = self._summary.get("other")
        return None if other is None else (other._result, self._summary["other_is_before_merger"])

    def _compare_with(self, other: Equilibrium[Any], is_before_merger: bool) -> None:
        self._summary |= {"other": other, "other_is_before_merger": is_before_merger}
        if not other.success:
            warnings.warn(
                f"there is no comparison, as the other market was not solved: {other.message}", stacklevel=3
            )

    def _require_success(self) -> None:
        if not self.success:
            raise ValueError(f"the result has status {self.status}, but must be solved")

    @cached_property
    def _finding_tables(self) -> tuple[list[str], dict[str, tuple[str, Array]]]:
        return _core.finding_tables(self._result, self._other)

    @cached_property
    def _books(self) -> tuple[Array, Array]:
        return self.market._model.books(self._points)

    def _derivatives(self, period: int) -> _core.PassThrough:
        self._require_success()
        return self.market._model.pass_through(self._points, range(len(self._points))[period])

    def _stacked(self, points: list[_Fields], field: str, names: list[str]) -> Array:
        values = np.array([point.get(field, ()) for point in points], dtype=float)
        return self._by_period(values.reshape(len(points), len(names)))

    def _by_period(self, values: Array) -> Array:
        if self.market.periods:
            return values
        return np.asarray(values[0]) if len(values) else np.full(values.shape[1:], np.nan)

    def __repr__(self) -> str:
        return f"<Equilibrium of {repr(self.market).removeprefix('<Market: ')[:-1]}: {self.message}>"
