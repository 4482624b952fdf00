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
_Result = tuple[_core.Tables, _Fields, list[_Fields], list[_Fields]]
_Market = TypeVar("_Market", bound=ParsedTables)
_NAME_COLUMNS = {
    "period",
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
        self._summary, self._points, self._competitive = summary, points, competitive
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

    @cached_property
    def quantities(self) -> Array:
        """By firm and commodity; 0 where a firm cannot make one."""
        grids = np.zeros((len(self._points), *self.market._shape))
        for grid, (market, point) in zip(grids, self._walk(), strict=True):
            grid[market.supply()] = point["x"]
        return self._by_period(grids)

    @cached_property
    def prices(self) -> Array:
        """By commodity."""
        return self._by_commodity(self._points, "prices")

    @cached_property
    def totals(self) -> Array:
        """Each commodity's total output."""
        return self._by_commodity(self._points, "totals")

    @cached_property
    def hhi(self) -> Array:
        """Each commodity's sum of squared market shares in percent."""
        return self._by_commodity(self._points, "hhi")

    @cached_property
    def competitive_prices(self) -> Array:
        """With all firms as price takers. It needs `solve(compare="competitive")`."""
        if not self._competitive or self._competitive[-1]["status"] != "solved":
            cause = (
                self._competitive[-1]["message"] if self._competitive else 'solve with compare="competitive"'
            )
            raise ValueError(f"there are no competitive prices: {cause}")
        return self._by_commodity(self._competitive, "prices")

    @cached_property
    def profits(self) -> Array:
        """By firm."""
        profits = np.zeros((len(self._points), len(self.market.firms)))
        for row, (market, point) in zip(profits, self._walk(), strict=True):
            np.add.at(row, market.supply()[0], market.accounts(point["x"], point["prices"])[0] @ [1, -1, -1])
        return self._by_period(profits)

    @property
    def history(self) -> list[Iteration]:
        """The start and each iteration, of one period after the other."""
        return [Iteration(*now) for point in self._points for now in point["history"]]

    def pass_through(self, period: int = 0) -> Any:
        """A `PassThrough`: the response to costs and demand; in a period, with `previous` held fixed."""
        self._require_success()
        market, point = self._walk()[period]
        return PassThrough(market, point["x"], self.market._shape)

    def to_frames(self) -> dict[str, pandas.DataFrame]:
        """The output tables as pandas frames, under the names of their files."""
        import pandas

        names = [np.array(listed, dtype=object) for listed in self.market._first.names()]
        parts = [_tables_of(market, point, names) for market, point in self._walk()]
        if not parts:
            raise ValueError(f"there is no point to tabulate: {self.message}")
        frames = {}
        for table, columns in parts[0].items():
            frames[table] = pandas.DataFrame(
                {name: np.concatenate([part[table][name] for part in parts]) for name in columns}
            )
            if self.market.periods:
                counts = [len(next(iter(part[table].values()))) for part in parts]
                frames[table].insert(0, "period", np.repeat(self.market.periods[: len(parts)], counts))
        for field in ("price", "total") if self._competitive else ():
            known = [point[f"{field}s"] for point in self._competitive if point["status"] == "solved"]
            frames["prices"][f"competitive_{field}"] = pandas.Series(np.ravel(known), dtype=float)
        return frames | frames_of(_core.finding_tables(self._result, self._other))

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
        return self.market._tables, self._summary, self._points, self._competitive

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

    def _walk(self) -> list[tuple[_core.Market, _Fields]]:
        return list(zip(self.market._along(point["x"] for point in self._points), self._points, strict=True))

    def _by_commodity(self, points: list[_Fields], field: str) -> Array:
        return self._by_period(
            np.array([point[field] for point in points]).reshape(-1, len(self.market.commodities))
        )

    def _by_period(self, values: Array) -> Array:
        if self.market.periods:
            return values
        return np.asarray(values[0]) if len(values) else np.full(values.shape[1:], np.nan)

    def __repr__(self) -> str:
        return f"<Equilibrium of {repr(self.market).removeprefix('<Market: ')[:-1]}: {self.message}>"


def _tables_of(market: _core.Market, point: _Fields, names: list[Any]) -> dict[str, _Fields]:
    firms, commodities, plants, limits = names
    firm, commodity = market.supply()
    money, outputs, values = market.accounts(point["x"], point["prices"])
    limit_firm, limit = market.limits()
    shadow_prices = point["multipliers"] if point["status"] == "solved" else np.full(len(limit), np.nan)
    surplus, profit = market.welfare(point["x"], point["prices"])
    tables: dict[str, _Fields] = {
        "production": {
            "firm": firms[firm],
            "commodity": commodities[commodity],
            "quantity": point["x"],
            "revenue": money[:, 0],
            "production_cost": money[:, 1],
            "cost_of_change": money[:, 2],
            "profit": money[:, 0] - money[:, 1] - money[:, 2],
        },
        "prices": {
            "commodity": commodities,
            "price": point["prices"],
            "total": point["totals"],
            "hhi": point["hhi"],
        },
        "shadow_prices": {
            "firm": firms[limit_firm],
            "limit": limits[limit],
            "value": values,
            "shadow_price": shadow_prices,
        },
        "welfare": {
            "consumer_surplus": [surplus],
            "profit": [profit],
            "congestion_rent": [0.0],
            "cap_revenue": [0.0],
            "welfare": [surplus + profit],
        },
    }
    if len(plants):
        supply, plant = market.plants()
        tables["dispatch"] = {
            "firm": firms[firm[supply]],
            "plant": plants[plant],
            "commodity": commodities[commodity[supply]],
            "quantity": outputs,
        }
    return tables
