"""Writes an equilibrium into the PyPSA network that its market came from."""

from typing import Any

import numpy as np

from ._arrays import Array
from ._parsed_tables import ParsedTables
from ._pypsa import loads_by_bus, scale_of_levels
from ._pypsa_limits import size_of_status
from ._pypsa_source import NOMINAL, Part, Source


class _Answer:
    def __init__(self, market: ParsedTables, points: list[dict[str, Any]], network: Any) -> None:
        self.market, self.points = market, points
        self.source = source = Source(network)
        buses = [str(bus).strip() for bus in source["Bus"].names]
        if market.nodes != buses or len(points) != source.count:
            raise ValueError("the market did not come from this network: their nodes or periods differ")
        self.node_of = {bus: k for k, bus in enumerate(source["Bus"].names)}
        self.injections = np.zeros((source.count, len(buses)))
        self.series: list[tuple[Part, str, Array]] = []
        self.sizes: list[tuple[Part, Array]] = []
        self.running_costs = np.zeros(source.count)  # Weighted, but not by probability.
        self.capital_costs = self.standing_costs = 0.0
        self.built = dict(zip(market.investments, self.stacked("built")[0], strict=True))
        self.converted = self.by_name(market.converters, self.stacked("converted"))
        self.flows = self.by_name(market.lines, self.stacked("flows"))

    def stacked(self, field: str) -> Array:
        first = self.points[0]
        if field in first:
            return np.array([point[field] for point in self.points])
        if field in first.get("others", {}):
            return np.array([point["others"][field] for point in self.points])
        return np.zeros((len(self.points), 0))

    @staticmethod
    def by_name(names: list[str], values: Array) -> dict[str, Array]:
        return dict(zip(names, values.T, strict=True)) if values.size else {}

    def gather(self, part: Part, *lists: tuple[list[str], dict[str, Array]]) -> Array:
        """Each item's values, from the first list that has its name."""
        values = np.empty((self.source.count, len(part)))
        for k in range(len(part)):
            found = next((by_name[names[k]] for names, by_name in lists if names[k] in by_name), None)
            if found is None:
                raise ValueError(
                    f"the market did not come from this network: it has no {part.kind} {part.names[k]!r}"
                )
            values[:, k] = found
        return values

    def put(self, part: Part, attribute: str, values: Array, cost: str = "") -> None:
        self.series.append((part, attribute, values))
        if cost:
            self.pay(values * part.get(cost, gap=0))

    def pay(self, costs: Array) -> None:
        self.running_costs += self.source.money_weights * costs.sum(axis=1)

    def put_output(self, part: Part, attribute: str, values: Array) -> None:
        costs = values * part.get("marginal_cost", gap=0)
        for k, (points, slopes) in part.curves("marginal_cost").items():
            costs[:, k] = _along_curve(values[:, k], points * part.sizes[0][0, k], slopes)
        self.pay(costs + values**2 * part.get("marginal_cost_quadratic", gap=0))
        self.put(part, attribute, values)
        committed = np.flatnonzero(part.fixed("committable", 0)).tolist()
        for name, cost in (
            (("status", "stand_by_cost"), ("start_up", "start_up_cost"), ("shut_down", "shut_down_cost"))
            if committed
            else ()
        ):
            states = np.zeros_like(values)
            for k in committed:
                states[:, k] = self.converted[f"{part.kind} {part.names[k]}: {name}"] / size_of_status(
                    part, k
                )
            self.put(part, name, states)
            self.pay(
                states
                * part.get(cost, gap=0)
                / (1 if name == "status" else self.source.money_weights[:, None])
            )

    def inject(self, buses: Any, values: Array) -> None:
        for k, bus in enumerate(buses):
            if bus in self.node_of:
                self.injections[:, self.node_of[bus]] += values[:, k]

    def put_sizes(self, part: Part, *lists: tuple[str, list[str]], scale: Any = 1.0) -> None:
        added = np.zeros(len(part))
        for k in np.flatnonzero(part.is_extendable).tolist():
            found = [self.built[key] for kind, names in lists if (key := f"{kind} {names[k]}") in self.built]
            if not found:
                raise ValueError(
                    "the market did not come from this network: "
                    f"it cannot extend {part.kind} {part.names[k]!r}"
                )
            added[k] = found[0]
        sizes = part.sizes[0][0] + added / scale
        self.sizes.append((part, sizes))
        if part.is_extendable.any():
            costs = part.capital_costs * np.where(part.is_extendable, sizes, 0)
            for k, (points, slopes) in part.curves("capital_cost").items():
                costs[k] = (
                    part.is_extendable[k] * part.capital_weights[k] * _along_curve(sizes[k], points, slopes)
                )
            self.capital_costs += float(costs.sum())
            standing = np.where(part.is_extendable, part.by_scenario(NOMINAL[part.kind])[0], 0)
            self.standing_costs += float(part.capital_costs @ standing)

    def generators(self, part: Part) -> None:
        names, sign = self.source.labels("Generator")["Generator"], part.fixed("sign", 1)
        plants = self.by_name(*self.market._model.dispatch(self.points))
        outputs = self.gather(
            part, (names, plants), (names, self.by_name(self.market.bids, -self.stacked("accepted")))
        )
        self.put_output(part, "p", outputs / sign)
        self.inject(part.fixed("bus", dtype=object), outputs)
        self.put_sizes(part, ("plant", names), scale=abs(sign))

    def loads(self, part: Part) -> None:
        """Elastic loads at a bus change in proportion."""
        consumed, bids = self.stacked("totals"), self.by_name(self.market.bids, self.stacked("accepted"))
        generators = self.source["Generator"]
        for name, bus in zip(
            self.source.labels("Generator")["Generator"], generators.fixed("bus", dtype=object), strict=True
        ):
            if name in bids:
                consumed[:, self.node_of[bus]] -= bids[name]
        given, buses = loads_by_bus(self.source), part.fixed("bus", dtype=object)
        shares = {
            bus: np.where(load != 0, consumed[:, self.node_of[bus]] / np.where(load != 0, load, 1), 1)
            for bus, load in given.items()
        }
        loads = part.get("p_set", gap=0) * part.active * np.column_stack([shares[bus] for bus in buses])
        self.put(part, "p", loads)
        self.inject(buses, loads * part.fixed("sign", -1))

    def branches(self, part: Part) -> None:
        names = self.source.labels("Line", "Transformer", "Link")[part.kind]
        flows = self.gather(part, (names, self.flows))
        self.put(part, "p0", flows)
        self.put(part, "p1", -flows)
        self.put_sizes(part, ("line", names))
        if "phase_shift_opt" in part.component.dynamic:
            low, high = (part.get(f"phase_shift_{end}", gap=0) for end in ("min", "max"))
            shifts = self.by_name(self.market.lines, self.stacked("shifts"))
            moved = np.degrees(self.gather(part, (names, shifts))) if shifts else 0 * flows
            self.put(
                part,
                "phase_shift_opt",
                np.where(low < high, (low + high) / 2 + moved, part.get("phase_shift", gap=0)),
            )

    def converters(self, part: Part) -> None:
        names = self.source.labels("Link", "Process")[part.kind]
        as_lines = self.source.labels("Line", "Transformer", "Link").get(part.kind, names)
        taken = self.gather(part, (names, self.converted), (as_lines, self.flows))
        self.put_output(part, "p", taken)
        for port, buses, gains in self.source.ends_of(part):
            arrived = taken.copy()
            for k, name in enumerate(part.names):
                arrived[:, k] = self.converted.get(f"{part.kind} {name}: arrival at bus{port}", taken[:, k])
            given = arrived * gains * part.active
            self.put(part, f"p{port}", -given)
            self.inject(buses, given)
        self.put_sizes(part, ("converter", names), ("line", as_lines))

    def storage(self, part: Part) -> None:
        names, sign, scale = (
            self.source.labels("StorageUnit", "Store")[part.kind],
            part.fixed("sign", 1),
            scale_of_levels(part),
        )
        charge, discharge, level = (
            self.gather(part, (names, self.by_name(self.market.storage, self.stacked(field))))
            for field in ("charge", "discharge", "level")
        )
        self.inject(part.fixed("bus", dtype=object), discharge - charge)
        self.put(
            part, "e" if part.kind == "Store" else "state_of_charge", level / scale, "marginal_cost_storage"
        )
        self.put_sizes(part, ("storage", names))
        if part.kind == "Store":
            return self.put_output(part, "p", (discharge - charge) / sign)
        self.put(part, "p", (discharge - charge) / sign)
        self.put(part, "p_store", charge / sign)
        self.put_output(part, "p_dispatch", discharge / sign)
        spills = self.by_name(self.market.storage, self.stacked("spill"))
        spill = self.gather(part, (names, spills)) if spills else 0 * level
        return self.put(part, "spill", spill / scale / self.source.pace, "spill_cost")

    def objective(self) -> float:
        source = self.source
        costs, chances = (
            self.running_costs.reshape(len(source.probabilities), -1).sum(axis=1),
            source.probabilities,
        )
        expected = float(chances @ costs)
        if getattr(source.network, "has_risk_preference", False):
            alpha, omega = (source.network.risk_preference[name] for name in ("alpha", "omega"))
            tail = min(cost + chances @ np.maximum(costs - cost, 0) / (1 - alpha) for cost in costs)
            expected += omega * (tail - expected)
        return float(self.capital_costs - self.standing_costs + expected)

    def write(self) -> None:
        """The network is changed only here, when nothing more can be refused."""
        import pandas

        source, scenarios = self.source, len(self.source.probabilities)
        snapshots = source.snapshots.copy()
        snapshots.name = "snapshot"  # PyPSA needs it of several levels too, where pandas drops it.
        for part, attribute, values in self.series:
            whole = np.zeros((source.count, len(part.all_names)))
            whole[:, part.is_kept] = values + 0.0
            part.component.dynamic[attribute] = pandas.DataFrame(
                np.hstack(np.split(whole, scenarios)), snapshots, part.columns, copy=False
            )
        for part, sizes in self.sizes:
            nominal = NOMINAL[part.kind]
            whole = part.static[nominal].to_numpy(float).reshape(scenarios, -1).copy()
            whole[:, np.flatnonzero(part.is_kept)[part.is_extendable]] = sizes[part.is_extendable]
            if not part.is_kept.all():
                whole[
                    :,
                    ~part.is_kept & part.static[f"{nominal}_extendable"].to_numpy(bool)[: len(part.is_kept)],
                ] = 0
            part.component.static[f"{nominal}_opt"] = pandas.Series(whole.ravel(), part.columns)
        limits = source["GlobalConstraint"]
        if len(limits) and not source.scenarios:
            prices = self.by_name(self.market.caps, self.stacked("cap_prices")) | self.by_name(
                self.market.rules, self.stacked("rule_prices")
            )
            limits.component.static["mu"] = [
                0.0 - prices.get(str(name).strip(), [0])[0] for name in limits.all_names
            ]
        source.network._objective, source.network._objective_constant = (
            self.objective(),
            float(self.standing_costs),
        )


def _along_curve(amount: Any, points: Array, slopes: Array) -> Any:
    return np.interp(amount, points, np.concatenate([[0], np.cumsum(slopes[1:] * np.diff(points))]))


def write_to_pypsa(market: ParsedTables, points: list[dict[str, Any]], network: Any) -> None:
    answer = _Answer(market, points, network)
    source = answer.source
    steps = {
        "Generator": answer.generators,
        "Load": answer.loads,
        "Line": answer.branches,
        "Transformer": answer.branches,
    }
    steps |= {
        "Link": answer.converters,
        "Process": answer.converters,
        "StorageUnit": answer.storage,
        "Store": answer.storage,
    }
    for kind, step in steps.items():
        if len(source[kind]):
            step(source[kind])
    # PyPSA's own prices are weighted by their scenario's probability.
    answer.put(
        source["Bus"],
        "marginal_price",
        answer.stacked("prices") * source.spread(source.probabilities)[:, None],
    )
    answer.put(source["Bus"], "p", answer.injections)
    answer.write()
