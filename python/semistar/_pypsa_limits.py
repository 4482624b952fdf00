"""What PyPSA asks of single units beyond ratings: ramps, set values, sums, commitment and cost curves."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ._pypsa_source import Part, rating
from ._table_builder import Sum, TableBuilder, Term

_SLACK_OF_CONVEXITY = 1e-12


@dataclass
class Unit:
    """Where an item of the network stands in the market."""

    part: Part
    item: int
    kind: str
    name: str
    firm: str
    scale: float = 1.0  # The market's amount for each of PyPSA's.
    scale_of_level: float = 1.0
    scale_of_built: float = 1.0

    @property
    def label(self) -> str:
        return f"{self.part.kind} {self.part.names[self.item]}"

    def amount(self, which: str | None = None) -> Sum:
        """In PyPSA's own unit."""
        return Sum(
            Term(self.kind, self.name, which, 1 / (self.scale_of_level if which == "level" else self.scale))
        )

    @property
    def capacity(self) -> Sum:
        existing = self.part.sizes[0][:, self.item]
        built = (
            [Term(self.kind, self.name, "built", 1 / self.scale_of_built)]
            if self.part.is_extendable[self.item]
            else []
        )
        return Sum(*built, constant=float(existing[0]) if built else existing)


def has_ramps(part: Part) -> Any:
    limits = ("up", "down", "start_up", "shut_down")
    return np.any(
        [~np.isnan(part.get(f"ramp_limit_{way}", gap=np.nan)).all(axis=0) for way in limits], axis=0
    )


def has_even_ramps(part: Part) -> Any:
    """Then the plants' own column holds them."""
    up, down = (part.get(f"ramp_limit_{way}", gap=np.inf) for way in ("up", "down"))
    others = [
        part.get(name, gap=np.nan) for name in ("ramp_limit_start_up", "ramp_limit_shut_down", "p_init")
    ]
    is_plain = np.all([np.isnan(values).all(axis=0) for values in others], axis=0)
    was_on = (part.get("committable", default=0) == 0).all(axis=0)
    return (up == down).all(axis=0) & is_plain & was_on & ~part.is_extendable


def needs_rules(part: Part) -> Any:
    """By item, whether `Limits.add` has anything to say."""
    needs = has_ramps(part) & ~(has_even_ramps(part) & (part.kind == "Generator"))
    needs |= part.fixed("committable", 0) != 0
    for name in ("p_set", "e_sum_min", "e_sum_max"):
        needs |= np.isfinite(part.get(name, gap=np.nan)).any(axis=0)
    needs[list(part.curves("marginal_cost"))] = True
    return needs


class Limits:
    def __init__(self, tables: TableBuilder, part: Part, share_of_costs: float) -> None:
        self.tables, self.part, self.source = tables, part, part.source
        self.share_of_costs = share_of_costs
        self.costs: list[Sum] = []  # Of the variables that are added, for an hour.
        self._values: dict[str, Any] = {}

    def of(self, unit: Unit, attribute: str) -> Any:
        """By period, with NaN for a gap."""
        if attribute not in self._values:
            self._values[attribute] = self.source.whole(self.part.get(attribute, gap=np.nan))
        return self._values[attribute][:, unit.item]

    def active(self, unit: Unit) -> Any:
        return self.source.whole(self.part.active)[:, unit.item]

    def costly(self, unit: Unit, what: str, least: Any, most: Any, cost: Any, slope: Any = 0.0) -> Sum:
        variable = self.tables.variable(
            unit.firm,
            f"{unit.label}: {what}",
            least,
            most,
            marginal_cost=cost * self.share_of_costs,
            cost_slope=slope,
        )
        self.costs.append(variable * cost)
        return variable

    def charge(self, unit: Unit, what: str, amount: Sum, cost: Any, quadratic: Any = 0.0) -> None:
        """A cost for which the unit's table has no column."""
        cost, quadratic = np.nan_to_num(cost), np.nan_to_num(quadratic)
        if np.any(cost) or np.any(quadratic):
            copy = self.costly(unit, f"cost of {what}", -np.inf, np.inf, cost, 2 * quadratic)
            self.tables.rule(f"{unit.label}: cost of {what}", copy - amount, 0, 0)

    def pin(self, unit: Unit, attribute: str, amount: Sum) -> None:
        value = self.of(unit, attribute)
        self.tables.rule(f"{unit.label}: {attribute}", amount, value, value, self.active(unit))

    def add(self, unit: Unit) -> None:
        """For a generator, link or process."""
        output = unit.amount()
        self.pin(unit, "p_set", output)
        energy = output * (self.source.weights("generators") / self.source.hours)
        self.tables.rule(
            f"{unit.label}: e_sum", energy, self.of(unit, "e_sum_min"), self.of(unit, "e_sum_max"), over="all"
        )
        self.follow_cost_curve(unit, output)
        if self.of(unit, "committable")[0] == 1:
            _Commitment(self, unit).state()
        elif not (unit.kind == "plant" and has_even_ramps(self.part)[unit.item]):
            self.ramp(unit, Sum(constant=1.0), Sum(constant=1.0), self.of(unit, "p_init"))

    def before(self, amount: Sum, at_start: Any = 0.0, lag: int = 1) -> Sum:
        step = self.source.step
        earlier: Sum = amount.lagged(lag) * (step >= lag) + np.nan_to_num(at_start) * (step == 0)
        return earlier

    def ramp_limits(self, unit: Unit, first_output: Any) -> list[tuple[str, int, Any, Any, Any]]:
        """Each way's name and sign, its limits when running and when switching, and where it holds."""
        source = self.source
        holds = self.active(unit) & np.where(source.step == 0, ~np.isnan(first_output), ~source.starts_year)
        ways = []
        for way, switch, sign in (("up", "start_up", 1), ("down", "shut_down", -1)):
            running, switching = self.of(unit, f"ramp_limit_{way}"), self.of(unit, f"ramp_limit_{switch}")
            where = holds & ~(np.isnan(running) & np.isnan(switching)) & ~np.isinf(running)
            ways.append(
                (
                    f"{unit.label}: ramp {way}",
                    sign,
                    np.nan_to_num(running, nan=1, posinf=1),
                    np.nan_to_num(switching, nan=1),
                    where,
                )
            )
        return ways

    def ramp(self, unit: Unit, status: Sum, status_before: Sum, first_output: Any) -> None:
        """A unit without a status has the constant 1 for it."""
        change = unit.amount() - self.before(unit.amount(), first_output)
        size = unit.capacity
        if not np.isfinite(size.constant).all():
            return
        for name, sign, running, switching, where in self.ramp_limits(unit, first_output):
            share = running * (status_before if sign > 0 else status) + sign * switching * (
                status - status_before
            )
            room = size * running if size.terms else share * size.constant
            self.tables.rule(name, sign * change - room, most=0, where=where)

    def above_curve(
        self, unit: Unit, what: str, amount: Sum, points: Any, slopes: Any, cost: Sum, size: float
    ) -> None:
        """Keeps size·cost above a curve that starts at 0, and has each slope up to its point."""
        is_convex = (np.diff(slopes[1:]) >= -_SLACK_OF_CONVEXITY * size).all()
        self.source.refuse(
            self.part.kind,
            [] if is_convex else [self.part.names[unit.item]],
            f"its piecewise {what} is not convex",
        )
        over = "all" if what == "capital_cost" else "period"
        self.tables.rule(
            f"{unit.label}: range of {what}",
            amount,
            points[0],
            points[-1],
            True if over == "all" else self.active(unit),
            over=over,
        )
        height = 0.0
        for k, (left, right) in enumerate(pairwise(points), 1):
            self.tables.rule(
                f"{unit.label}: piece {k} of {what}",
                cost - ((amount - left) * slopes[k] + height) * (1 / size),
                0,
                over=over,
            )
            height += slopes[k] * (right - left)

    def follow_cost_curve(self, unit: Unit, amount: Sum) -> None:
        if curve := self.part.curves("marginal_cost").get(unit.item):
            size = float(np.abs(curve[1][1:]).max(initial=0)) or 1.0
            cost = self.costly(unit, "piecewise cost", -np.inf, np.inf, size)
            self.above_curve(
                unit, "marginal_cost", amount, curve[0] * unit.capacity.constant[0], curve[1], cost, size
            )

    def follow_capital_curve(self, unit: Unit, points: Any, slopes: Any) -> None:
        size = float(np.abs(slopes[1:]).max(initial=0)) or 1.0
        cost = self.tables.capacity(
            unit.firm, f"{unit.label}: piecewise capital cost", size * self.part.capital_weights[unit.item]
        )
        self.above_curve(
            unit, "capital_cost", unit.capacity, points, slopes, cost - points[-1] * (slopes.min() < 0), size
        )


class _Commitment:
    """PyPSA's linear relaxation. A status of 1 is stated as the unit's size, a power like the rest."""

    def __init__(self, limits: Limits, unit: Unit) -> None:
        self.limits, self.unit, self.active = limits, unit, limits.active(unit)
        self.step = limits.source.step
        self.size = size_of_status(unit.part, unit.item)
        self.status, self.start, self.stop = (
            limits.costly(unit, name, 0.0, self.size * self.active, cost / self.size) * (1 / self.size)
            for name, cost in (
                ("status", self.number("stand_by_cost")),
                ("start_up", self.number("start_up_cost") / limits.source.money_weights),
                ("shut_down", self.number("shut_down_cost") / limits.source.money_weights),
            )
        )
        self.was_on = self.history(1)
        self.status_before = limits.before(self.status, self.was_on)
        self.first_output = np.where(self.was_on > 0, limits.of(unit, "p_init"), 0)

    def number(self, attribute: str, gap: float = 0) -> Any:
        return np.nan_to_num(self.limits.of(self.unit, attribute), nan=gap)

    def history(self, lag: int) -> Any:
        """The status so many periods before the first."""
        down = self.number("down_time_before")
        return np.where(down > 0, lag > down, lag <= self.number("up_time_before")).astype(float)

    def at_most(self, name: str, total: Sum, where: Any = True) -> None:
        self.limits.tables.rule(f"{self.unit.label}: {name}", total, most=0, where=self.active & where)

    def state(self) -> None:
        change = self.status - self.status_before
        self.at_most("starts", (change - self.start) * self.size)
        self.at_most("stops", (change * -1 - self.stop) * self.size)
        for way, switch, sign in (("up", self.start, -1), ("down", self.stop, 1)):
            least = self.number(f"min_{way}_time")
            lags = range(int(least.max()))
            recent = Sum.of([self.limits.before(switch, lag=k) * (k < least) for k in lags])
            earlier = sum(
                np.maximum(sign * (self.history(k + 2) - self.history(k + 1)), 0)
                * (k + 1 + self.step < least)
                for k in lags
            )
            self.at_most(
                f"min_{way}_time", (recent + self.status * sign + earlier - (sign > 0)) * self.size, least > 0
            )
        if self.unit.capacity.terms:
            self.state_extendable()
        else:
            self.state_fixed()

    def state_fixed(self) -> None:
        output, status, before, start = self.unit.amount(), self.status, self.status_before, self.start
        size = self.unit.capacity.constant
        low, high = size * self.number("p_min_pu"), size * self.number("p_max_pu")
        self.at_most("least when on", status * low - output, ~np.isnan(self.limits.of(self.unit, "p_min_pu")))
        self.at_most("most when on", output - status * high, ~np.isnan(self.limits.of(self.unit, "p_max_pu")))
        self.limits.ramp(self.unit, status, before, self.first_output)
        if (self.number("start_up_cost") != self.number("shut_down_cost")).any():
            return  # PyPSA tightens the relaxation only where they are equal.
        up, down, on, off = (
            size * self.number(f"ramp_limit_{way}", 1) for way in ("up", "down", "start_up", "shut_down")
        )
        earlier = self.limits.before(output, self.first_output)
        is_known = (self.step > 0) | ~np.isnan(self.first_output)
        self.at_most("before a stop", earlier - before * off - (status - start) * (high - off), is_known)
        self.at_most("after a start", output - status * high + start * (high - on))
        self.at_most(
            "rise", output - earlier - status * (low + up) + before * low + start * (low + up - on), is_known
        )
        self.at_most(
            "fall",
            earlier - output - before * off + status * (off - down) - start * (low + down - off),
            is_known,
        )

    def state_extendable(self) -> None:
        output, capacity, component = self.unit.amount(), self.unit.capacity, self.unit.part.component
        names = self.unit.part.index[self.unit.part.is_kept][[self.unit.item]]
        large = float(component.get_committable_big_m_values(names=names).max())
        low = self.number("p_min_pu")
        self.at_most("least when on", capacity * low + (self.status - 1) * large - output)
        self.at_most("most when on", output - self.status * large)
        change = output - self.limits.before(output, self.first_output)
        for name, sign, running, switching, where in self.limits.ramp_limits(self.unit, self.first_output):
            state, switch = (self.status_before, self.start) if sign > 0 else (self.status, self.stop)
            for case, share, on in (("running", running, state), ("switching", switching, switch)):
                self.limits.tables.rule(
                    f"{name}, {case}",
                    change * sign - capacity * share + (on - 1) * large,
                    most=0,
                    where=where,
                )


def size_of_status(part: Part, item: int) -> float:
    size = float(part.sizes[0][:, item].max())
    return size if 0 < size < np.inf else 1.0


def shares_of(part: Part) -> tuple[Any, Any]:
    """The least and most output for each unit of capacity. What is committed may be off."""
    least, most = part.get("p_min_pu", gap=-np.inf), part.get("p_max_pu", gap=np.inf)
    is_committed = part.fixed("committable", 0) != 0
    least = np.where(
        is_committed,
        np.where(part.is_extendable & (least < 0).any(axis=0), -np.inf, np.minimum(least, 0)),
        least,
    )
    most = np.where(is_committed & ~part.is_extendable, np.maximum(most, 0), most)
    return rating(part.active * 1.0, least), rating(part.active * 1.0, most)
