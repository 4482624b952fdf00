"""PyPSA's limits on sums over many units, and its aversion to risk."""

import re
from typing import Any

import numpy as np

from ._pypsa_limits import Unit
from ._pypsa_source import NOMINAL, Part, Source
from ._table_builder import Sum, TableBuilder

_MOST_CAPS = 100
_STORES = {
    "StorageUnit": ("state_of_charge_initial", "cyclic_state_of_charge"),
    "Store": ("e_initial", "e_cyclic"),
}


def carriers_of(part: Part) -> Any:
    """Links, lines and stores without a carrier have that of their bus."""
    own = part.fixed("carrier", "", object)
    if part.kind not in ("Link", "Line", "Store") or not (own == "").any():
        return own
    buses = part.source["Bus"]
    of_bus = dict(zip(buses.names, buses.fixed("carrier", "", object), strict=True))
    at = part.fixed("bus" if part.kind == "Store" else "bus0", dtype=object)
    return np.array([carrier or of_bus.get(bus, "") for carrier, bus in zip(own, at, strict=True)], object)


def _rates(part: Part, attribute: str, is_emission: bool) -> Any:
    """By period and item, what a unit of its carrier counts."""
    own = carriers_of(part)
    if not is_emission:
        return (own == attribute)[None, :] * 1.0
    carriers = part.source["Carrier"]
    place = {name: k for k, name in enumerate(carriers.names)}
    values = np.pad(carriers.get(attribute, gap=0), ((0, 0), (0, 1)))
    return values[:, [place.get(carrier, -1) for carrier in own]]


def counts_in_a_limit(part: Part) -> Any:
    """By item, whether a limit on energy counts it."""
    limits = part.source["GlobalConstraint"]
    counts = np.zeros(len(part), bool)
    for kind, attribute in zip(
        limits.fixed("type", "", object), limits.fixed("carrier_attribute", "", object), strict=True
    ):
        counts |= _rates(part, attribute, kind == "primary_energy").any(axis=0)
    return counts


class Globals:
    def __init__(
        self,
        source: Source,
        tables: TableBuilder,
        units: dict[str, list[Unit]],
        plant_rows: dict[int, dict[str, Any]],
    ) -> None:
        self.source, self.tables, self.units, self.plant_rows = source, tables, units, plant_rows

    def state(self) -> None:
        limits = self.source["GlobalConstraint"]
        texts = (limits.fixed(column, "", object) for column in ("type", "sense", "carrier_attribute", "bus"))
        constants = limits.get("constant", gap=np.nan)
        for k, (kind, sense, carrier, bus, year) in enumerate(
            zip(*texts, limits.fixed("investment_period"), strict=True)
        ):
            name, years = str(limits.names[k]), self.source.years
            if not np.isnan(year) and years is None:
                self.source.refuse(
                    "GlobalConstraint", [name], "it has an investment_period, but the network has none"
                )
            window = np.ones(self.source.count, bool) if np.isnan(year) or years is None else years == year
            if not window.any():
                continue
            if kind in ("primary_energy", "operational_limit"):
                total = self.use(
                    name,
                    carrier,
                    kind == "primary_energy",
                    window,
                    constants[:, k] if sense == "<=" else None,
                )
            elif kind == "tech_capacity_expansion_limit":
                total = self.capacity(list(NOMINAL), [carrier], window, bus if isinstance(bus, str) else "")
            elif kind in ("transmission_volume_expansion_limit", "transmission_expansion_cost_limit"):
                carriers = [word.strip() for word in re.sub(r"[][()]", "", carrier).split(",")]
                weigh = "length" if "volume" in kind else "cost" if np.isnan(year) else "yearly cost"
                total = self.capacity(["Line", "Link"], carriers, window, "", weigh)
            else:
                continue  # PyPSA does the same. Such rows only keep the prices of a user's own constraints.
            self.limit(name, total, sense, constants[:, k])
        self.limit_buses()
        self.limit_growth()

    def limit(self, name: str, total: Sum, sense: str, constant: Any) -> None:
        least, most = (constant if sense != side else np.nan for side in ("<=", ">="))
        self.tables.rule(name, total, least, most, over="all", shared="yes")

    def use(self, name: str, attribute: str, is_emission: bool, window: Any, most: Any) -> Sum:
        """Nothing if it became a cap, which it does where only plants count toward a `most`."""
        source, generators = self.source, self.source["Generator"]
        if is_emission and len(source["Carrier"]) and attribute not in source["Carrier"].static:
            source.refuse("GlobalConstraint", [name], f"the carriers have no {attribute!r}")
        weights = source.weights("generators") * source.year_weights("years") * window / source.hours
        uses = _rates(generators, attribute, is_emission)
        counts = (uses != 0).any(axis=0)
        if is_emission:
            efficiency = generators.get("efficiency", gap=np.nan)
            generators.refuse(
                counts & ~(efficiency != 0).all(axis=0), f"its efficiency is 0, and counts in {name!r}"
            )
            # What PyPSA divides by then depends on its modelling library.
            generators.refuse(
                counts & np.isnan(efficiency).any(axis=0), f"its efficiency has a gap, and counts in {name!r}"
            )
            uses = uses / np.where(np.isnan(efficiency) | (efficiency == 0), 1, efficiency)
        stored = [self.depletion(kind, attribute, is_emission, window) for kind in _STORES]
        plants = [unit for unit in self.units["Generator"] if counts[unit.item]]
        is_cap = (
            is_emission and most is not None and len(most) == 1 and not any(some.terms for some in stored)
        )
        if not (
            is_cap
            and plants
            and np.isfinite(most[0])
            and len(self.tables.rows.get("caps", ())) < _MOST_CAPS
            and not any(name in row for row in self.tables.rows["plants"][:1])
        ):
            return Sum.of([*stored, *(unit.amount() * (uses[:, unit.item] * weights) for unit in plants)])
        self.tables.add("caps", name, {"cap": name, "max": most, "over": "all"})
        for unit in plants:
            self.plant_rows[unit.item][name] = self.tables.cell(
                f"{unit.label}: use of {name}", uses[:, unit.item] * weights / unit.scale
            )
        return Sum()

    def depletion(self, kind: str, attribute: str, is_emission: bool, window: Any) -> Sum:
        """What the stores that are not cyclic hold less at the end than at the start."""
        source, part = self.source, self.source[kind]
        if not len(part):
            return Sum()
        initial, cyclic = _STORES[kind]
        rates, first = source.whole(_rates(part, attribute, is_emission)), part.get(initial)
        counts = (rates != 0).any(axis=0) & (part.fixed(cyclic) == 0)
        is_by_year = (part.fixed(f"{initial}_per_period", 0) != 0) & (source.years is not None)
        parts = []
        for unit in (unit for unit in self.units[kind] if counts[unit.item]):
            inside = window & source.whole(part.active)[:, unit.item]
            begins = source.starts_year if is_by_year[unit.item] else source.step == 0
            is_last = inside & np.roll(begins | ~inside, -1)
            weights = (
                rates[:, unit.item] * is_last * (source.year_weights("years") if is_by_year[unit.item] else 1)
            )
            held = (weights * first[:, unit.item]).reshape(len(source.probabilities), -1).sum(axis=1)
            parts.append(unit.amount("level") * -weights + source.spread(held))
        return Sum.of(parts)

    def capacity(self, kinds: list[str], carriers: list[str], window: Any, bus: str, weigh: str = "") -> Sum:
        parts = []
        for part in (self.source[kind] for kind in kinds):
            if not len(part) or "carrier" not in part.static:
                continue
            counts = (
                part.is_extendable
                & np.isin(carriers_of(part), carriers)
                & self.source.whole(part.active)[window].any(axis=0)
            )
            if bus:
                counts &= part.fixed("bus" if "bus" in part.static else "bus0", dtype=object) == bus
            weights = np.ones(len(part))
            if weigh == "length":
                weights = part.fixed("length")
            elif weigh and counts.any():
                costs = part.component.capital_cost.reindex(part.columns).to_numpy(float)[
                    : len(part.all_names)
                ][part.is_kept]
                weights = costs * (part.capital_weights if weigh == "cost" else 1)
            parts += [
                unit.capacity * weights[unit.item] for unit in self.units[part.kind] if counts[unit.item]
            ]
        return Sum.of(parts)

    def limit_buses(self) -> None:
        """The buses' columns such as nom_max_wind and nom_min_wind_2030."""
        source, buses = self.source, self.source["Bus"]
        for column in (column for column in buses.static if re.match("nom_(min|max)_", column)):
            carrier, window = column[len("nom_max_") :], np.ones(source.count, bool)
            if (
                carrier not in source["Carrier"].names
                and source.years is not None
                and re.search(r"_\d+$", carrier)
            ):
                carrier, year = carrier.rsplit("_", 1)
                window = source.years == int(year)
            for bus, bound in zip(buses.names, buses.fixed(column), strict=True):
                if carrier in source["Carrier"].names and not np.isnan(bound):
                    total = self.capacity(["Generator", "StorageUnit", "Store"], [carrier], window, bus)
                    self.limit(
                        f"Bus {bus}: {column}", total, ">=" if column.startswith("nom_min") else "<=", bound
                    )

    def limit_growth(self) -> None:
        source, carriers = self.source, self.source["Carrier"]
        if source.years is None or not len(carriers):
            return
        absolute, relative = (
            carriers.by_scenario(name).min(axis=0) for name in ("max_growth", "max_relative_growth")
        )
        for k in np.flatnonzero(absolute < np.inf):
            added: dict[Any, list[Sum]] = {year: [] for year in source.years.tolist()}
            for part in (
                source[kind] for kind in NOMINAL if len(source[kind]) and "carrier" in source[kind].static
            ):
                counts = part.is_extendable & (carriers_of(part) == carriers.names[k])
                for unit in (unit for unit in self.units[part.kind] if counts[unit.item]):
                    added[source.years[source.whole(part.active)[:, unit.item].argmax()]].append(
                        unit.capacity
                    )
            before = Sum()
            for year, parts in added.items():
                total = Sum.of(parts) - before * max(relative[k], 0)
                self.limit(f"Carrier {carriers.names[k]}: growth in {year}", total, "<=", absolute[k])
                before = Sum.of(parts)


def add_risk(source: Source, tables: TableBuilder, costs: Sum, least: float, firm: str) -> None:
    """Adds ω·CVaR of the running costs, as θ plus the expected excess over θ, divided by 1 − α."""
    alpha, omega = (source.network.risk_preference[name] for name in ("alpha", "omega"))
    hours = source.money_weights[: len(source.snapshots)].sum()
    money = hours * (
        np.median([np.abs(term.coefficient).max() for term in costs.terms if np.any(term.coefficient)] or [1])
    )
    # What is built cannot be negative, so θ is counted from a cost that no scenario can fall below.
    threshold = tables.capacity(firm, "risk: threshold", omega * money) + least / money
    is_first = source.step == 0
    price = omega * money / (1 - alpha) / source.money_weights
    excess = tables.variable(
        firm, "risk: excess", most=np.where(is_first, np.inf, 0), marginal_cost=price * is_first
    )
    total = costs * (source.money_weights / source.hours / money) - excess * (1 / source.hours) - threshold
    tables.rule("risk", total, most=0, over="all", shared="yes")
