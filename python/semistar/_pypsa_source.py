"""A PyPSA network's attributes as arrays, by period and item. Scenarios follow each other in the periods."""

from functools import cached_property
from typing import Any

import numpy as np

from ._arrays import Array
from ._core import InputError

NOMINAL = {
    "Generator": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "StorageUnit": "p_nom",
    "Store": "e_nom",
}
_MOST_NAMED = 5
_WITHOUT_EFFECT = "Bus Carrier GlobalConstraint LineType TransformerType ShuntImpedance Shape SubNetwork"

# The inputs that are taken, or that do not bear on the optimum. Any other must have its default, so that
# one which a later PyPSA adds is refused and not ignored. A port's number is left out.
_KNOWN = frozenset(
    """name type carrier control q_set weight active build_year lifetime length terrain_factor bus sign
    capital_cost overnight_cost discount_rate fom_cost marginal_cost marginal_cost_quadratic
    marginal_cost_storage spill_cost efficiency rate delay cyclic_delay p_min_pu p_max_pu s_max_pu e_min_pu
    e_max_pu p_set e_set p_dispatch_set p_store_set state_of_charge_set p_init e_sum_min e_sum_max committable
    start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before
    ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down maintainable maintenance_duration
    maintenance_pu maintenance_events e_initial e_initial_per_period e_cyclic e_cyclic_per_period
    state_of_charge_initial state_of_charge_initial_per_period cyclic_state_of_charge
    cyclic_state_of_charge_per_period max_hours efficiency_store efficiency_dispatch standing_loss inflow x r
    g b num_parallel tap_ratio tap_side tap_position phase_shift phase_shift_min phase_shift_max v_ang_min
    v_ang_max""".split()  # noqa: SIM905
    + [f"{unit}_nom{end}" for unit in "pse" for end in ("", "_mod", "_extendable", "_min", "_max", "_set")]
)


def rating(share: Any, size: Any) -> Array:
    """Their product, where a share of 0 or without a limit holds whatever the size."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(np.isfinite(share) & (share != 0), share * size, share))


class Part:
    """The items of one kind that are active at some time. An array that never varies has one row."""

    def __init__(self, source: "Source", kind: str) -> None:
        self.source, self.kind = source, kind
        self.component: Any = source.components.get(kind)
        self.all_names: list[Any] = []
        self.names: list[Any] = []
        self.is_kept = np.zeros(0, bool)
        self.active = np.ones((1, 0), bool)
        no_table: Any = {}
        self.static: Any = getattr(self.component, "static", no_table)
        if len(self.static) == 0:
            return
        self.index = self.static.index
        if source.scenarios:
            self.index = self.index.unique("name")
            self.static = self.static.reindex(self.columns)
        self.all_names = self.index.tolist()
        self.is_kept = np.ones(len(self.all_names), bool)
        active = self.get("active", default=1) != 0
        if source.years is not None and "build_year" in self.static:
            built, year = self.get("build_year"), source.years[:, None]
            active = active & (built <= year) & (year < built + self.get("lifetime", gap=np.inf))
        self.is_kept = active.any(axis=0)
        self.active = active[:, self.is_kept]
        self.names = [name for name, kept in zip(self.all_names, self.is_kept, strict=True) if kept]

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def columns(self) -> Any:
        """Of a table in time that has all items."""
        import pandas

        scenarios = self.source.scenarios
        return (
            pandas.MultiIndex.from_product([scenarios, self.index], names=["scenario", "name"])
            if scenarios
            else self.index
        )

    def by_scenario(self, attribute: str, default: Any = np.nan, dtype: Any = float) -> Any:
        shape = (max(1, len(self.source.scenarios)), len(self.all_names))
        if attribute not in self.static or not self.all_names:
            return np.full(shape, default, dtype)[:, self.is_kept]
        column = self.static[attribute]
        values = (
            column.to_numpy(dtype, na_value=np.nan)
            if dtype is float and column.dtype == object
            else column.to_numpy(dtype)
        )
        return values.reshape(shape)[:, self.is_kept]

    def fixed(self, attribute: str, default: Any = np.nan, dtype: Any = float) -> Any:
        """By item, for what no scenario may change."""
        values = self.by_scenario(attribute, default, dtype)
        if len(values) > 1:
            differs = (values != values[0]) & (values == values)
            self.refuse(differs.any(axis=0), f"its {attribute} differs between scenarios")
        return values[0]

    def get(self, attribute: str, *, default: float = np.nan, gap: float | None = None) -> Array:
        """PyPSA drops a bound or a term that is NaN, which `gap` stands for. Without it, NaN is refused."""
        source = self.source
        values = self.by_scenario(attribute, default)
        series = self.component.dynamic.get(attribute) if self.all_names else None
        if series is not None and series.shape[1] > 0:
            if not series.index.equals(source.snapshots):
                series = series.reindex(source.snapshots)
            places = self.columns.get_indexer(series.columns)
            whole = np.full((len(series), len(self.columns)), np.nan)
            whole[:, np.tile(self.is_kept, len(values))] = values.ravel()
            whole[:, places[places >= 0]] = series.to_numpy(float)[:, places >= 0]
            values = np.concatenate(np.split(whole, len(values), axis=1))[:, self.is_kept]
        elif len(values) > 1:
            values = (
                values[:1]
                if np.array_equal(values, values[[0] * len(values)], equal_nan=True)
                else source.spread(values)
            )
        is_gap = np.isnan(values)
        if gap is None and is_gap.any():
            self.refuse(is_gap.any(axis=0), f"its {attribute} has a gap")
        return np.where(is_gap, 1.0 if gap is None else gap, values)

    def curves(self, attribute: str) -> dict[int, tuple[Array, Array]]:
        """By item, the breakpoints of a piecewise attribute and its values there."""
        frame = getattr(self.component, "piecewise", {}).get(attribute) if self.names else None
        found = {}
        if frame is None or frame.empty:
            return {}
        for name in frame.columns.unique("name"):
            points = frame[name].dropna()
            if name in self.names and len(points):
                found[self.names.index(name)] = (
                    points.drop(columns=attribute).to_numpy(float)[:, 0],
                    points[attribute].to_numpy(float),
                )
        return found

    def refuse(self, where: Any, cause: str) -> None:
        if np.any(where):
            names = self.names or self.all_names
            self.source.refuse(self.kind, [names[k] for k in np.flatnonzero(where)], cause)

    def refuse_unknown_attributes(self) -> None:
        defaults = self.component.defaults
        for attribute, status in zip(defaults.index.tolist(), defaults["status"].tolist(), strict=True):
            if (
                status.startswith("Input")
                and attribute.rstrip("0123456789") not in _KNOWN
                and attribute in self.static
            ):
                usual = defaults.at[attribute, "default"]
                values = (
                    self.get(attribute, gap=np.nan)
                    if defaults.at[attribute, "varying"]
                    else self.by_scenario(attribute, dtype=object)
                )
                self.refuse(
                    ((values != usual) & (values == values)).any(axis=0), f"its {attribute} is not {usual!r}"
                )

    @cached_property
    def is_extendable(self) -> Any:
        return self.fixed(f"{NOMINAL[self.kind]}_extendable", 0) != 0

    @cached_property
    def sizes(self) -> tuple[Array, Array]:
        """The capacity that is there for certain, and by item the most that can be added."""
        nominal = NOMINAL[self.kind]
        stated = self.get(nominal, gap=np.inf)
        if not self.is_extendable.any():
            return stated, np.zeros(len(self))
        least = np.fmax(np.fmax.reduce(self.by_scenario(f"{nominal}_min")), 0)
        most = np.fmin(np.fmin.reduce(self.by_scenario(f"{nominal}_max")), np.inf)
        chosen = self.fixed(f"{nominal}_set")
        least, most = np.fmax(least, chosen), np.fmin(most, chosen)
        self.refuse(
            self.is_extendable & (least > most),
            f"no capacity meets its {nominal}_min, {nominal}_max and {nominal}_set",
        )
        return np.where(self.is_extendable, least, stated), np.where(self.is_extendable, most - least, 0)

    @cached_property
    def capital_weights(self) -> Array:
        """By item, how often its capital cost is paid."""
        source = self.source
        if source.years is None:
            return np.ones(len(self))
        firsts = np.flatnonzero(source.starts_year[: len(source.snapshots)])
        return np.asarray(source.year_weights("objective")[firsts] @ source.whole(self.active)[firsts])

    @cached_property
    def capital_costs(self) -> Array:
        """For each unit, expected and over all investment periods."""
        costs = self.by_scenario("capital_cost", 0) + np.nan_to_num(self.by_scenario("fom_cost", 0))
        if not np.isnan(self.by_scenario("overnight_cost")).all():
            costs = (
                self.component.periodized_cost.sel(name=self.names)
                .transpose(..., "name")
                .to_numpy()
                .reshape(costs.shape)
            )
        return np.asarray(self.source.probabilities @ np.nan_to_num(costs) * self.capital_weights)


class Source:
    """The network's periods and parts, and all that is refused of it."""

    def __init__(self, network: Any) -> None:
        self.network, self.snapshots = network, network.snapshots
        self.refusals: list[str] = []
        self.components = {component.name: component for component in network.components.values()}
        self.scenarios: list[Any] = list(network.scenarios) if network.has_scenarios else []
        self.probabilities: Array = (
            network.scenario_weightings["weight"].to_numpy(float) if self.scenarios else np.ones(1)
        )
        self.count = len(self.snapshots) * len(self.probabilities)
        self.step = self.tile(np.arange(len(self.snapshots)))
        self.years: Any = (
            self.tile(self.snapshots.get_level_values(0).to_numpy())
            if network.has_investment_periods
            else None
        )
        self.starts_year = (self.step == 0) | (
            False if self.years is None else self.years != np.roll(self.years, 1)
        )
        self._parts: dict[str, Part] = {}
        objective = self.weights("objective")
        # Stores fill by the market's hours, whose unit gives the first period the objective's length.
        lengths = self.weights("stores") if len(self["Store"]) + len(self["StorageUnit"]) else objective
        if not (np.all(objective * self.year_weights("objective") > 0) and np.all(lengths > 0)):
            raise InputError(
                "a market cannot hold this network: "
                "the weightings of the objective and of stores must be above 0"
            )
        self.pace = float(lengths[0] / objective[0])
        self.hours: Array = (
            objective
            if np.allclose(lengths, self.pace * objective, rtol=1e-13, atol=0)
            else lengths / self.pace
        )
        self.money_weights: Array = objective * self.year_weights("objective")

    def __getitem__(self, kind: str) -> Part:
        if kind not in self._parts:
            self._parts[kind] = Part(self, kind)
        return self._parts[kind]

    def tile(self, by_snapshot: Any) -> Any:
        return np.tile(by_snapshot, len(self.probabilities))

    def spread(self, by_scenario: Any) -> Any:
        return np.repeat(by_scenario, len(self.snapshots), axis=0)

    def whole(self, values: Any) -> Any:
        return np.broadcast_to(values, (self.count, *np.shape(values)[1:]))

    def weights(self, column: str) -> Array:
        return np.asarray(self.tile(self.network.snapshot_weightings[column].to_numpy(float)))

    def year_weights(self, column: str) -> Array:
        if self.years is None:
            return np.ones(self.count)
        return np.asarray(self.network.investment_period_weightings[column].loc[self.years].to_numpy(float))

    def labels(self, *kinds: str) -> dict[str, list[str]]:
        """The names of items that share a table. They begin with their kind if two would be alike."""
        names = {kind: [str(name).strip() for name in self[kind].names] for kind in kinds}
        if len({name for some in names.values() for name in some}) == sum(map(len, names.values())):
            return names
        return {kind: [f"{kind} {name}" for name in some] for kind, some in names.items()}

    def ends_of(self, part: Part) -> list[tuple[str, Any, Array]]:
        """For each port of links or processes: its number, its buses, and what they get for each unit."""
        ends = []
        for port in sorted((c[3:] for c in part.static if c.startswith("bus") and c[3:].isdigit()), key=int):
            buses = np.array(
                [bus if isinstance(bus, str) else "" for bus in part.fixed(f"bus{port}", dtype=object)],
                object,
            )
            gain = f"rate{port}" if part.kind == "Process" else "efficiency" + port * (port != "1")
            gains = (
                -np.ones((1, len(part))) if gain == "efficiency0" else part.get(gain, default=1, gap=np.nan)
            )
            part.refuse(np.isnan(gains).any(axis=0) & (buses != ""), f"its {gain} has a gap")
            ends.append((port, buses, np.where(buses != "", np.nan_to_num(gains), 0)))
        return ends

    def sources_of_delay(self, part: Part, port: str, item: int) -> tuple[Any, Any] | None:
        """By period, from how many periods before an end gets its flow, and whether it gets any."""
        suffix = "" if part.kind == "Link" and port == "1" else port
        if f"delay{suffix}" not in part.static or not (delay := part.fixed(f"delay{suffix}")[item]) > 0:
            return None
        is_cyclic = bool(part.fixed(f"cyclic_delay{suffix}", 1)[item])
        weights = self.weights("generators")[: len(self.snapshots)]
        sources, is_valid = part.component.get_delay_source_indexer(
            self.snapshots, weights, int(delay), is_cyclic
        )
        return self.step - self.tile(sources), self.tile(is_valid)

    def refuse(self, kind: str, names: list[Any], cause: str) -> None:
        more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
        refusal = f"{kind} {', '.join(map(repr, names[:_MOST_NAMED]))}{more}: {cause}"
        if names and refusal not in self.refusals:
            self.refusals.append(refusal)

    def refuse_unknown(self) -> None:
        for kind, component in self.components.items():
            if kind in _WITHOUT_EFFECT.split() or len(component.static) == 0:
                continue
            if kind in NOMINAL or kind == "Load":
                self[kind].refuse_unknown_attributes()
            else:
                self.refuse(kind, self[kind].names, "a market has no such component")
