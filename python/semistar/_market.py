"""Markets whose firms choose quantities or prices."""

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
from ._pypsa import tables_from_pypsa, weights_of_periods
from ._result import Options, native_options
from ._tables import TABLE_NAMES, Table, columns_from_arrays, missing_costs, settings_table, table_columns

if TYPE_CHECKING:
    from typing_extensions import Unpack


class InputWarning(UserWarning):
    """Tables that were read as written, but may not be meant so. The message names the table and the line."""


class _Findings(NamedTuple):
    holds: bool
    gains: Array
    breaches: list[str]


class Verdict(_Findings):
    """What `Market.check` finds: `holds`, `gains` and `breaches`.

    A firm that breaks a limit has NaN for its gain.

    Attributes:
        caveat: What the verdict assumes or could not prove, if anything. It is no part of the tuple.
    """

    caveat: str = ""


class ConductFit(NamedTuple):
    """What `Market.fit_conduct` finds.

    Attributes:
        conduct: Of all firms that are no price takers: 0 is price taking, and 1 is Cournot.
        market: The market with that conduct.
        fitted: Its prices, shaped as `Equilibrium.prices`.
        rms_error: The root of the mean squared difference from the observed prices.
        mean_error: Positive if the fitted prices are too high.
        r_squared: NaN if the observed prices are all equal.
        standard_error: Of the conduct, if the errors are independent. NaN for one observation.
        message: The same in a sentence.
    """

    conduct: float
    market: Market
    fitted: Array
    rms_error: float
    mean_error: float
    r_squared: float
    standard_error: float
    message: str


def _groups(merge: Sequence[str] | Sequence[Sequence[str]]) -> list[Sequence[str]]:
    names = [name for name in merge if isinstance(name, str)]
    return (
        [names]
        if names and len(names) == len(merge)
        else [[group] if isinstance(group, str) else group for group in merge]
    )


def _deal(saving: float, divest: Mapping[str, str] | None) -> dict[str, list[str]]:
    changes = {
        "saving": [str(saving)] if saving else [],
        "divest": [f"{a}={b}" for a, b in (divest or {}).items()],
    }
    return {key: values for key, values in changes.items() if values}


def _rules(columns: Mapping[str, str] | None) -> list[str]:
    return [f"{' '.join(theirs.split())}={ours}" for theirs, ours in (columns or {}).items()]


class Market(ParsedTables):
    """A market, from its tables: pandas frames, dicts of columns or lists of rows.

    The columns are those of the CSV tables. Bad ones raise `InputError`, which counts the header as line 1.
    `products` stands in for `demand` and `supply` where firms set prices.
    `settings` may also be a dict such as `{"trade": "bilateral"}`. `columns` says which column each of your
    own headings is, as `{"Betreiber": "firm"}` does.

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
            `lines`, `storage`, `converters`, `bids`, `caps`, `rules` and `investments`.
        warnings: The text of each `InputWarning` that the tables gave.
    """

    def __init__(
        self,
        demand: Any = None,
        supply: Any = None,
        plants: Any = None,
        limits: Any = None,
        *,
        lines: Any = None,
        nodes: Any = None,
        storage: Any = None,
        caps: Any = None,
        profiles: Any = None,
        settings: Any = None,
        converters: Any = None,
        bids: Any = None,
        rules: Any = None,
        products: Any = None,
        columns: Mapping[str, str] | None = None,
    ) -> None:
        if isinstance(settings, Mapping) and "setting" not in settings:
            settings = {"setting": list(settings), "value": list(settings.values())}
        given = (
            demand,
            supply,
            plants,
            limits,
            lines,
            nodes,
            storage,
            caps,
            profiles,
            settings,
            converters,
            bids,
            rules,
            products,
        )
        tables = dict(zip(TABLE_NAMES, given, strict=True))
        files: dict[str, Table] = {
            name: table_columns(table, name) for name, table in tables.items() if table is not None
        }
        self._parse(files, {}, _rules(columns))
        self._warn(missing_costs(supply) if plants is None else [])

    @classmethod
    def read(cls, folder: str | PathLike[str], *, columns: Mapping[str, str] | None = None) -> Market:
        """From a folder of CSV tables, an .xlsx workbook or a MATPOWER case, as the program reads them."""
        source = Path(folder)
        if source.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".m") and source.is_file():
            files, labels, doubts = _core.read_sheets(source.read_bytes(), str(source), {}, 0)
        else:
            paths, doubts = _core.find_tables(folder)
            files, labels = {name: path.read_bytes() for name, path in paths.items()}, {}
        market = cls.__new__(cls)
        market._parse(files, labels, _rules(columns))
        market._warn(doubts)
        return market

    @classmethod
    def from_matpower(cls, path: str | PathLike[str], owners: Any = None, elasticity: float = 0) -> Market:
        """The DC model of a MATPOWER case.

        Args:
            path: A case of version 2, whose name ends in ".m".
            owners: A table with the columns `firm`, and `generator` (its row, from 1) or `bus`. What it
                leaves out belongs to the price taker "fringe".
            elasticity: Of each load at its competitive price. With 0, loads are fixed and owners take prices
                as given.
        """
        if Path(path).suffix.lower() != ".m":
            raise _core.InputError(f"{path}: this is no MATPOWER case, whose name ends in .m")
        given = {} if owners is None else {"owners": table_columns(owners, "owners")}
        files, labels, doubts = _core.read_sheets(Path(path).read_bytes(), str(path), given, elasticity)
        market = cls.__new__(cls)
        market._parse(files, labels, [])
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
        linearized_unit_commitment: bool = False,
    ) -> Market:
        """From a PyPSA network. What is not convex raises `InputError`, which names it.

        Args:
            network: A `pypsa.Network`, which need not be solved. Investment periods count as they do in
                `optimize(multi_investment_periods=True)`.
            owners: A mapping from generators, storage units, stores, links and processes to firms, or the
                name of the column that has the firms. What it leaves out belongs to the price taker "fringe".
            elasticity: Of demand at each load; 0 keeps the loads fixed.
            price: At which the loads are as given: a number, one for each bus, or "competitive" for each
                bus's own price in each snapshot, with price takers and fixed demand. By default it is the
                mean of those prices, weighted by energy.
            curve: "linear" or "isoelastic".
            conduct: Of all owners, or a mapping for some of them. By default they are Cournot firms, or price
                takers if demand is fixed.
            linearized_unit_commitment: Take committable units by PyPSA's linear relaxation.
        """
        if elasticity != 0 and price is None:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # They come again below.
                fixed = cls.from_pypsa(network, linearized_unit_commitment=linearized_unit_commitment).solve()
            if not fixed.success:
                raise ValueError(f"give a price, as the market with fixed demand has none: {fixed.message}")
            energy = weights_of_periods(network)[:, None] * fixed.totals
            price = (energy * fixed.prices).sum() / energy.sum()
        return cls(
            **tables_from_pypsa(
                network, owners, elasticity, price, curve, conduct, linearized_unit_commitment
            )
        )

    def write(self, folder: str | PathLike[str]) -> None:
        """Saves the tables as CSV files. It raises `FileExistsError` if the folder has a market's tables."""
        write_tables(self._files, Path(folder))

    def merge(self, *firms: str, saving: float = 0, divest: Mapping[str, str] | None = None) -> Market:
        """The market with these firms under one owner, who keeps all that they have and is named "A+B".

        `saving` is the share by which the merging firms' marginal costs fall. `divest` then sells plants,
        stores or products, as `{"Creek": "West"}` does.

        >>> import semistar
        >>> market = semistar.Market.from_arrays(firms="ABC", intercept=100, slope=1, unit_cost=10)
        >>> merged = market.merge("A", "B")
        >>> merged.firms, merged.solve().prices.round(6)
        (['A+B', 'C'], array([40.]))
        """
        return self._edited(merge=[",".join(firms)], **_deal(saving, divest))

    def with_leader(self, firm: str) -> Market:
        """The market in which this firm chooses first, and foresees how all others respond.

        >>> import semistar
        >>> market = semistar.Market.from_arrays(firms="AB", intercept=100, slope=1, unit_cost=10)
        >>> eq = market.with_leader("A").solve()
        >>> eq.quantities.round(6).ravel(), eq.is_global
        (array([45. , 22.5]), True)
        """
        return self._edited(leader=[firm])

    def fit_conduct(self, prices: Any, **options: Unpack[Options]) -> ConductFit:
        """Finds the one conduct, for all firms that are no price takers, that explains observed prices best.

        Args:
            prices: One for all; an array shaped as `Equilibrium.prices`, with NaN where none was observed; or
                a table or file with the columns `price` and, as needed, `commodity` or `node` and `period`.
            **options: As for `solve`. The time limit holds for all solves together.

        >>> import semistar
        >>> market = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 10])
        >>> round(market.fit_conduct(28).conduct, 6)
        0.5
        """
        if isinstance(prices, str | PathLike):
            observed = _core.observed_in_file(self._tables, prices)
        elif isinstance(prices, Mapping) or hasattr(prices, "columns"):
            observed = _core.observed_in_table(self._tables, {"prices": table_columns(prices, "prices")})
        else:
            observed = as_real(prices, "prices")
            if observed.shape == (len(self.periods),) and len(self.commodities) == 1:
                observed = observed[:, None]
            observed = broadcast(observed, (max(1, len(self.periods)), len(self.commodities)), "prices")
            if np.isinf(observed).any():
                raise ValueError("prices has an infinite entry, but must be numbers or NaN")
        fit = _core.fit_conduct(self._tables, observed, native_options(options, 1e-10))
        if caveat := fit.pop("caveat"):
            warnings.warn(
                f"the fitted conduct is {fit['conduct']:.4g}, but {caveat}", InputWarning, stacklevel=2
            )
        fitted = fit.pop("fitted")
        return ConductFit(
            market=self._edited(conduct=[repr(fit["conduct"])]),
            fitted=fitted if self.periods else fitted[0],
            **fit,
        )

    def _edited(self, **changes: list[str]) -> Market:
        if not changes:
            return self
        market = type(self).__new__(type(self))
        settings = self._settings | {
            key: self._settings_with(key, some)[key] for key, some in changes.items()
        }
        market.__setstate__(self._files | {"settings": settings_table(settings)})
        known = self._tables.warnings()
        for message in market.warnings[len(known) :]:
            warnings.warn(message, InputWarning, stacklevel=3)
        market.warnings = self.warnings + market.warnings[len(known) :]
        return market

    def solve(
        self,
        start: ArrayLike | None = None,
        *,
        compare: str | Market | None = None,
        merge: Sequence[str] | Sequence[Sequence[str]] = (),
        saving: float = 0,
        divest: Mapping[str, str] | None = None,
        leader: str | None = None,
        screen: bool = False,
        **options: Unpack[Options],
    ) -> Equilibrium[Market]:
        """Computes the equilibrium, period after period if there are periods. It frees the GIL.

        For a network or after a merger, the result is a `NetworkEquilibrium`.

        Args:
            start: Quantities by firm and commodity, or one for all.
            compare: Another market, or "competitive" for this one with only price takers. It is solved
                too, for the report and the table "comparison".
            merge: Firms to put under one owner first, as `["A", "B"]`, or several such lists. Unless there is
                something else to compare with, the result is compared with the market before.
            saving: As for `Market.merge`, and so is `divest`.
            leader: The firm that chooses first.
            screen: Let the frames and the report say what each large firm would gain by leading, and do all
                their tests however long they take. Each of them gets the time limit anew.
            **options: As for `semistar.solve`, but `tol` (1e-10) is relative to the prices.
        """
        if not (compare is None or isinstance(compare, Market) or compare == "competitive"):
            raise ValueError(f'compare is {compare!r}, but must be "competitive", a Market or None')
        groups = [",".join(firms) for firms in ([[merge]] if isinstance(merge, str) else _groups(merge))]
        market = self._edited(**({"merge": groups} if groups else {}), **_deal(saving, divest))
        other = self if (groups or divest) and compare is None else compare
        if leader is not None:
            market = market.with_leader(leader)
            if other is self and compare is None:  # The first of the merging firms led before.
                other = self.with_leader(leader if leader in self.firms else leader.partition("+")[0])
        result = market._solve(start, compare == "competitive", options)
        if screen:
            result._summary["screen"] = float(options.get("time_limit") or np.inf)
        if isinstance(other, Market) and result.success:
            result._compare_with(other._solve(None, False, options), is_before_merger=compare is None)
        return result

    def _solve(self, start: ArrayLike | None, compare: bool, options: Options) -> Equilibrium[Market]:
        x0 = np.zeros(0)
        if start is not None:
            supply = self._model.supply(0)  # An owner's quantity is shared among its members.
            x0 = broadcast(start, self._shape, "start").ravel()[supply] / np.bincount(supply)[supply]
        summary, *points = self._model.run(native_options(options, 1e-10), x0, compare)
        kind = NetworkEquilibrium if self._tables.is_network() else Equilibrium
        return kind(self, summary | {"warnings": self.warnings}, *points)

    def check(self, quantities: Any, *, tol: float = 1e-8) -> Verdict:
        """Judges any quantities, shaped as `Equilibrium.quantities`, by each firm's best reply.

        It also takes an equilibrium, the frames of its `to_frames`, or a folder of results. One of these is
        needed where quantities do not tell all, as on a grid or after a merger. The gains of frames, of a
        folder and of a `NetworkEquilibrium` are summed over the periods.
        """
        strays, is_by_period = [], False
        if isinstance(quantities, NetworkEquilibrium) and self._tables.is_network():
            found = self._model.check_points(quantities._points, tol, False)
        elif isinstance(quantities, Mapping):
            found = self._model.check_tables(
                {name: table_columns(table, name) for name, table in quantities.items()}, tol
            )
        elif isinstance(quantities, str | PathLike):
            found = self._model.check_folder(quantities, tol)
        elif self._model.is_told_by_quantities():
            given = quantities.quantities if isinstance(quantities, Equilibrium) else quantities
            shape = (max(1, len(self.periods)), *self._shape)
            grids = broadcast(as_real(given, "quantities"), shape, "quantities")
            points = [{"quantities": grid.ravel()[self._model.supply(t)]} for t, grid in enumerate(grids)]
            strays = [
                (f"period {self.periods[t]}: " if self.periods else "")
                + "a firm has a quantity of a commodity that it cannot make"
                for t, point in enumerate(points)
                if np.count_nonzero(point["quantities"]) < np.count_nonzero(grids[t])
            ]
            is_by_period = bool(self.periods)
            found = self._model.check_points(points, tol, is_by_period)
        else:
            raise TypeError(
                "this market is checked by its equilibrium, its frames or its folder, not by quantities alone"
            )
        holds, gains, broken, caveat = found
        breaches = [(f"firm {self.firms[firm]}: " if firm >= 0 else "") + what for firm, what in broken]
        verdict = Verdict(holds and not strays, gains if is_by_period else gains[0], breaches + strays)
        verdict.caveat = caveat
        return verdict
