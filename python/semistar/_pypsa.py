"""A PyPSA network as a market's tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._core import InputError
from ._pypsa_globals import Globals, add_risk, counts_in_a_limit
from ._pypsa_limits import Limits, Unit, has_even_ramps, needs_rules, shares_of
from ._pypsa_source import NOMINAL, Part, Source, rating
from ._table_builder import Sum, TableBuilder

_FRINGE = "fringe"
_OWNED = ("Generator", "StorageUnit", "Store", "Link", "Process")
_PASSIVE = ("Line", "Transformer")


def _firm(owner: Any) -> str:
    import pandas

    return _FRINGE if pandas.isna(owner) or owner == "" else str(owner)


def _only(where: Any, values: Any) -> Any:
    """Empty cells elsewhere."""
    return np.where(where, values, np.nan)


def scale_of_levels(part: Part) -> Any:
    """By item, the market's level for each unit of PyPSA's: what can be discharged, in the market's hours."""
    outward = part.get("efficiency_dispatch", default=1).max(axis=0, initial=0)
    return outward * part.fixed("sign", 1) / part.source.pace


class _Import:
    def __init__(self, network: Any, owners: Any, is_relaxed: bool) -> None:
        if len(network.lines) or len(network.transformers):
            network.calculate_dependent_values()
        self.source = source = Source(network)
        names = [
            " ".join(map(str, when)) if isinstance(when, tuple) else str(when) for when in source.snapshots
        ]
        profiles = {"period": names * len(source.probabilities), "hours": source.hours}
        if (source.money_weights != source.hours).any():
            profiles["discount_factor"] = source.money_weights / source.hours
        if source.scenarios:
            profiles["scenario"] = source.spread(np.array(list(map(str, source.scenarios)), object))
            profiles["probability"] = source.spread(source.probabilities)
        self.tables = TableBuilder(profiles)
        self.labels = {
            "plant": source.labels("Generator"),
            "line": source.labels(*_PASSIVE, "Link"),
            "storage": source.labels("StorageUnit", "Store"),
            "converter": source.labels("Link", "Process"),
        }
        self.is_averse = bool(getattr(network, "has_risk_preference", False))
        self.share_of_costs = 1 - network.risk_preference["omega"] if self.is_averse else 1.0
        self.units: dict[str, list[Unit]] = {kind: [] for kind in NOMINAL}
        self.limits = {kind: Limits(self.tables, source[kind], self.share_of_costs) for kind in NOMINAL}
        self.plant_rows: dict[int, dict[str, Any]] = {}
        self.has_sloping_bids = False
        self.owners = self._owners(owners)
        self.are_named = not isinstance(owners, str)  # A column may tell an owner where none is meant.
        source.refuse_unknown()
        for part in (source[kind] for kind in NOMINAL if len(source[kind])):
            self._refuse_what_is_not_convex(part, is_relaxed)

    def _owners(self, owners: Any) -> dict[str, Any]:
        parts = [self.source[kind] for kind in _OWNED]
        if isinstance(owners, str):
            if not any(owners in part.static for part in parts):
                raise InputError(f"owners is {owners!r}, but the generators have no such column")
            given = [part.fixed(owners, "", object) for part in parts]
        else:
            named = {} if owners is None else dict(owners)
            known = {name for part in parts for name in part.all_names}
            self.source.refuse(
                "owner of", [name for name in named if name not in known], "the network has no such unit"
            )
            given = [[named.get(name, "") for name in part.names] for part in parts]
        return {
            kind: np.array(
                [_FRINGE if isinstance(owner, str) and not owner else _firm(owner) for owner in some], object
            )
            for kind, some in zip(_OWNED, given, strict=True)
        }

    def _refuse_what_is_not_convex(self, part: Part, is_relaxed: bool) -> None:
        is_committed = part.fixed("committable", 0) != 0
        is_modular = part.fixed(f"{NOMINAL[part.kind]}_mod", 0) > 0
        if not is_relaxed:
            part.refuse(
                is_committed,
                "it is committable, which is not convex; "
                "linearized_unit_commitment=True takes PyPSA's relaxation",
            )
        part.refuse(
            is_modular & (part.is_extendable | is_committed), "it comes in whole modules, which is not convex"
        )
        part.refuse(part.fixed("maintainable", 0) != 0, "the choice of its maintenance is not convex")
        quadratic = part.get("marginal_cost_quadratic", gap=0)
        part.refuse(
            (quadratic < 0).any(axis=0), "its marginal_cost_quadratic is negative, which is not convex"
        )
        part.refuse(quadratic.any(axis=0) & self.is_averse, "a risk preference needs linear costs")
        sign = part.fixed("sign", 1)
        part.refuse((sign == 0) | ((sign < 0) & (part.kind != "Generator")), "its sign must be above 0")
        for attribute in getattr(part.component, "piecewise", {}):
            items = np.isin(np.arange(len(part)), list(part.curves(attribute)))
            if attribute == "marginal_cost":
                part.refuse(
                    items & (is_committed | part.is_extendable),
                    "a piecewise marginal_cost needs a given capacity, without commitment",
                )
            elif attribute != "capital_cost":
                part.refuse(items, f"its {attribute} is piecewise, which is not convex")

    def _costs(self, part: Part) -> Any:
        costs = part.get("marginal_cost", gap=0)
        costs[:, list(part.curves("marginal_cost"))] = 0
        return costs

    def _project(self, part: Part, existing: Any, scale: Any = 1.0) -> dict[str, Any]:
        """`existing` is the capacity by which the market's table counts it, and `scale` its unit there."""
        if not part.is_extendable.any():
            return {}
        costs = part.capital_costs.copy()
        costs[list(part.curves("capital_cost"))] = 0
        return {
            "capital_cost": _only(part.is_extendable, costs / scale),
            "max_capacity": _only(part.is_extendable, existing.max(axis=0) + part.sizes[1] * scale),
        }

    def _add(
        self, part: Part, kind: str, where: Any, columns: dict[str, Any], **scales: Any
    ) -> list[tuple[Unit, dict[str, Any]]]:
        names = self.labels[kind][part.kind]
        firms = self.owners.get(part.kind, np.full(len(part), _FRINGE, object))
        items = np.flatnonzero(where).tolist()
        labels = [f"{part.kind} {name}" for name in part.names]
        table = {"plant": "plants", "line": "lines", "converter": "converters"}.get(kind, kind)
        rows = self.tables.add_all(
            table, labels, items, ({} if kind == "line" else {"firm": firms}) | {kind: names} | columns
        )
        units = [
            Unit(part, k, kind, names[k], firms[k], **{name: values[k] for name, values in scales.items()})
            for k in items
        ]
        self.units[part.kind] += units
        curves = part.curves("capital_cost")
        for unit in (unit for unit in units if unit.item in curves and part.is_extendable[unit.item]):
            self.limits[part.kind].follow_capital_curve(unit, *curves[unit.item])
        return list(zip(units, rows, strict=True))

    def nodes(self) -> None:
        buses = self.source["Bus"]
        x, y = (buses.by_scenario(axis)[0] for axis in "xy")
        is_placed = ~np.isnan(x + y)
        places = (
            {"x": _only(is_placed, x), "y": _only(is_placed, y)}
            if np.any(is_placed & ((x != 0) | (y != 0)))
            else {}
        )
        self.tables.add_all("nodes", [], range(len(buses)), {"node": buses.names} | places)

    def demand(self, elasticity: float, price: Any, curve: str) -> None:
        for bus, load in loads_by_bus(self.source).items():
            peak = float(np.abs(load).max())
            shape = self.tables.cell(f"load at {bus}: profile", load / (peak or 1))
            row = {"node": bus} | (
                {"quantity": peak, "profile": shape} if isinstance(shape, str) else {"quantity": peak * shape}
            )
            if elasticity != 0 and load.min() >= 0:  # A load that feeds in stays as it is.
                row |= {
                    "price": price if np.isscalar(price) else price[bus],
                    "elasticity": elasticity,
                    "curve": curve,
                }
            self.tables.add("demand", "", row)
        if "demand" not in self.tables.rows:
            self.tables.add("demand", "", {"node": self.source["Bus"].names[0], "quantity": 0})

    def generators(self) -> None:
        part = self.source["Generator"]
        if not len(part):
            return
        sign = part.fixed("sign", 1)
        sign = np.where(sign == 0, 1, sign)
        least, most = shares_of(part)
        least, most = np.where(sign > 0, least, -most), np.where(sign > 0, most, -least)
        capacity = part.sizes[0] * abs(sign)
        cost, slope = self._costs(part) / sign, 2 * part.get("marginal_cost_quadratic", gap=0) / sign**2
        ramp = np.where(has_even_ramps(part), rating(part.get("ramp_limit_up", gap=np.inf), capacity), np.inf)
        if self.source.years is not None:
            ramp = np.where(self.source.starts_year[:, None] | ~part.active, np.inf, ramp)
        has_rules, buses, fuels = (
            needs_rules(part),
            part.fixed("bus", dtype=object),
            part.fixed("carrier", "", object),
        )
        is_bid = (
            (most == 0).all(axis=0)
            & (least < 0).any(axis=0)
            & (least <= 0).all(axis=0)
            & np.isinf(ramp).all(axis=0)
        )
        is_bid &= ~(
            part.is_extendable
            | has_rules
            | self.is_averse
            | (self.are_named & (self.owners["Generator"] != _FRINGE))
        )
        if is_bid.any():
            is_bid &= ~counts_in_a_limit(part)
            columns = {
                "bid": self.labels["plant"]["Generator"],
                "node": buses,
                "quantity": rating(-least, capacity),
                "price": cost,
                "slope": slope,
            }
            self.tables.add_all(
                "bids", [f"Generator {name}" for name in part.names], np.flatnonzero(is_bid), columns
            )
            self.has_sloping_bids = bool(slope[:, is_bid].any())
        columns = {
            "node": buses,
            "capacity": capacity,
            "marginal_cost": cost * self.share_of_costs,
            "max_share": most,
            "fuel": fuels,
        }
        optional = {"min_share": (least, 0), "cost_slope": (slope, 0), "ramp": (ramp, np.inf)}
        columns |= {name: values for name, (values, usual) in optional.items() if (values != usual).any()}
        columns |= self._project(part, capacity, abs(sign))
        for unit, row in self._add(part, "plant", ~is_bid, columns, scale=sign, scale_of_built=abs(sign)):
            self.plant_rows[unit.item] = row
            if has_rules[unit.item]:
                self.limits["Generator"].add(unit)

    def _carriers_of_grids(self) -> dict[Any, Any]:
        """For each bus, the carrier of the first bus that lines and transformers connect it to."""
        buses = self.source["Bus"]
        carriers = buses.fixed("carrier", "", object)
        first = list(range(len(buses)))
        place = dict(zip(buses.names, first, strict=True))

        def first_of(k: int) -> int:
            while first[k] != k:
                first[k] = k = first[first[k]]
            return k

        for part in (self.source[kind] for kind in _PASSIVE if len(set(carriers)) > 1):
            for ends in zip(part.fixed("bus0", dtype=object), part.fixed("bus1", dtype=object), strict=True):
                low, high = sorted(first_of(place.get(end, 0)) for end in ends)
                first[high] = low
        return {bus: carriers[first_of(k)] for bus, k in place.items()}

    def branches(self) -> None:
        carriers = self._carriers_of_grids()
        for part in (self.source[kind] for kind in _PASSIVE if len(self.source[kind])):
            starts = part.fixed("bus0", dtype=object)
            is_alternating = np.array([carriers.get(bus) == "AC" for bus in starts])
            reactance = part.by_scenario("x_pu_eff")[0]
            low, high = (np.radians(part.get(f"phase_shift_{end}", gap=0)) for end in ("min", "max"))
            shift = np.where(low < high, (low + high) / 2, np.radians(part.get("phase_shift", gap=0)))
            room = np.where(part.active, np.maximum(high - low, 0) / 2, np.inf)
            part.refuse(~np.isfinite(shift).all(axis=0), "the range of its phase shift must be finite")
            columns = {
                "from": starts,
                "to": part.fixed("bus1", dtype=object),
                "capacity": part.sizes[0],
                "max_share": rating(part.active * 1.0, part.get("s_max_pu", gap=np.inf)),
                "reactance": np.where(is_alternating, reactance, part.by_scenario("r_pu_eff")[0]),
                "phase_shift": shift,
                "shift_range": room,
            }
            angle = np.radians(part.get("v_ang_max", gap=np.inf))
            is_limited = (
                np.isfinite(angle).any(axis=0)
                & (reactance != 0)
                & ((part.kind != "Line") | (part.fixed("carrier", "AC", object) == "AC"))
            )
            for unit, _ in self._add(
                part, "line", np.ones(len(part)), columns | self._project(part, part.sizes[0])
            ):
                if is_limited[k := unit.item]:
                    moved = unit.amount("shift") if (low < high)[:, k].any() else Sum()
                    across = unit.amount() + (moved + shift[:, k]) * (1 / reactance[k])
                    most = angle[:, k] / reactance[k]
                    self.tables.rule(f"{unit.label}: v_ang_max", across, -most, most, part.active[:, k])

    def _links_as_lines(self, part: Part, ends: list[tuple[str, Any, Any]], is_plain: Any) -> Any:
        """A link that only carries is the operator's, and joins zones."""
        (_, starts, _), (_, goals, gain), *others = ends
        least, most = shares_of(part)
        cost, buses = self._costs(part), self.source["Bus"]
        carrier = dict(zip(buses.names, buses.fixed("carrier", "", object), strict=True))
        is_same_good = np.array(
            [carrier.get(a) == carrier.get(b) for a, b in zip(starts, goals, strict=True)]
        )
        is_one_way = (least == 0).all(axis=0)
        is_line = is_plain & (starts != goals) & (goals != "") & ~(part.fixed("delay", 0) > 0)
        is_line &= ~(self.are_named & (self.owners["Link"] != _FRINGE)) & ~part.get(
            "marginal_cost_quadratic", gap=0
        ).any(axis=0)
        is_line &= ((least <= 0) & (most >= 0) & (cost >= 0) & (gain > 0) & (gain <= 1)).all(axis=0)
        is_line &= ((gain == 1).all(axis=0) | (is_one_way & is_same_good)) & (
            is_one_way | (cost == 0).all(axis=0)
        )
        for _, more, _ in others:
            is_line &= more == ""
        columns = {
            "from": starts,
            "to": goals,
            "capacity": part.sizes[0],
            "max_share": most,
            "reverse_share": 0 - least,
        }
        columns |= {"cost": cost * self.share_of_costs, "loss": 1 - gain}
        self._add(part, "line", is_line, columns | self._project(part, part.sizes[0]))
        return is_line

    def converters(self, kind: str) -> None:
        part = self.source[kind]
        if not len(part):
            return
        ends, has_rules = self.source.ends_of(part), needs_rules(part)
        is_line = (
            self._links_as_lines(part, ends, ~has_rules) if kind == "Link" else np.zeros(len(part), bool)
        )
        least, most = shares_of(part)
        columns = {
            "capacity": part.sizes[0],
            "min_share": least,
            "max_share": most,
            "marginal_cost": self._costs(part) * self.share_of_costs,
        }
        columns |= {"cost_slope": 2 * part.get("marginal_cost_quadratic", gap=0)}
        columns |= {"from": ends.pop(0)[1]} if kind == "Link" else {}
        delayed = {
            port
            for port, _, _ in ends
            if any(part.fixed(name, 0).any() for name in (f"delay{port}", "delay"))
        }
        for unit, row in self._add(part, "converter", ~is_line, columns | self._project(part, part.sizes[0])):
            for port, buses, gains in (end for end in ends if end[1][unit.item]):
                bus, gain = buses[unit.item], gains[:, unit.item]
                if port in delayed and (delay := self.source.sources_of_delay(part, port, unit.item)):
                    name = f"{unit.label}: arrival at bus{port}"
                    arrival = self.tables.variable(
                        unit.firm, name, -np.inf, to=bus, efficiency=gain * part.active[:, unit.item]
                    )
                    self.tables.rule(name, arrival - unit.amount().lagged(delay[0]) * delay[1], 0, 0)
                elif "to" in row:
                    self.tables.add(
                        "converters",
                        f"{unit.label}, bus{port}",
                        {"firm": unit.firm, "converter": unit.name, "to": bus, "efficiency": gain},
                    )
                else:
                    row |= {"to": bus, "efficiency": self.tables.cell(f"{unit.label}: efficiency", gain)}
            if has_rules[unit.item]:
                self.limits[kind].add(unit)

    def storage(self, kind: str) -> None:
        source, part = self.source, self.source[kind]
        if not len(part):
            return
        initial, cyclic = (
            ("e_initial", "e_cyclic")
            if kind == "Store"
            else ("state_of_charge_initial", "cyclic_state_of_charge")
        )
        size, sign, scale = part.sizes[0], part.fixed("sign", 1), scale_of_levels(part)
        is_cyclic, cycle = part.fixed(cyclic) != 0, part.active * 1.0
        if source.years is not None:
            is_cyclic_by_year = part.fixed(f"{cyclic}_per_period") != 0
            is_by_year = is_cyclic_by_year | (part.fixed(f"{initial}_per_period") != 0)
            is_cyclic = np.where(is_by_year, is_cyclic_by_year, is_cyclic)
            cycle = cycle * np.where(
                is_by_year, source.tile(np.cumsum(source.starts_year[: len(source.snapshots)]))[:, None], 1
            )
        columns = {
            "node": part.fixed("bus", dtype=object),
            "standing_loss": 1 - (1 - part.get("standing_loss")) ** source.pace,
            "cycle": cycle,
        }
        if kind == "Store":
            floor = part.get("e_min_pu", gap=-np.inf)
            has_floor = part.is_extendable & ((floor != 0) & np.isfinite(floor)).any(axis=0)
            shares = {"energy": part.get("e_max_pu", gap=np.inf) * scale}
            columns["min_level"] = np.where(has_floor, -np.inf, rating(floor * scale, size))
            columns["power"] = np.full(len(part), np.inf)
        else:
            outward = part.get("efficiency_dispatch")
            part.refuse(~(outward > 0).all(axis=0), "its efficiency_dispatch must be above 0")
            shares = {
                "power": part.get("p_max_pu", gap=np.inf) * sign,
                "charge_power": 0 - part.get("p_min_pu", gap=-np.inf) * sign,
            }
            shares["energy"] = part.get("max_hours", gap=np.inf) * scale
            columns["efficiency"] = part.get("efficiency_store") * outward.max(axis=0)
            columns["discharge_efficiency"] = outward / np.maximum(outward.max(axis=0), np.finfo(float).tiny)
            columns["marginal_cost"] = self._costs(part) / sign * self.share_of_costs
            columns["inflow"] = part.get("inflow") * scale * source.pace
        columns |= {name: rating(share, size) for name, share in shares.items()}
        if part.is_extendable.any():
            columns |= {
                f"added_{name}": np.where(part.is_extendable, share, 0) for name, share in shares.items()
            }
            power = np.atleast_2d(columns["power"]).max(axis=0)
            columns |= self._project(
                part, np.where(power < np.inf, power, columns["energy"].max(axis=0))[None, :]
            )
        first, limits = part.get(initial) * scale, self.limits[kind]
        for unit, row in self._add(
            part, "storage", np.ones(len(part)), columns, scale=sign, scale_of_level=scale
        ):
            if not is_cyclic[unit.item]:
                row["initial"] = self.tables.cell(f"{unit.label}: initial", first[:, unit.item])
            if kind == "Store" and has_floor[unit.item]:
                share = floor[:, unit.item]
                least = unit.capacity * np.where(np.isfinite(share), share, 0)
                self.tables.rule(
                    f"{unit.label}: e_min_pu",
                    unit.amount("level") - least,
                    0,
                    where=np.isfinite(share) & part.active[:, unit.item],
                )
        self._storage_rules(part, limits)

    def _storage_rules(self, part: Part, limits: Limits) -> None:
        output = None if part.kind == "Store" else "discharge"
        pins = {
            "p_set": None,
            "p_dispatch_set": "discharge",
            "p_store_set": "charge",
            "state_of_charge_set": "level",
            "e_set": "level",
        }
        is_special = np.any([np.isfinite(part.get(name, gap=np.nan)).any(axis=0) for name in pins], axis=0)
        for name in (
            "marginal_cost_quadratic",
            "marginal_cost_storage",
            "spill_cost",
            *["marginal_cost"] * (output is None),
        ):
            is_special |= part.get(name, gap=0).any(axis=0)
        is_special[list(part.curves("marginal_cost"))] = True
        for unit in (unit for unit in self.units[part.kind] if is_special[unit.item]):
            for name, amount in pins.items():
                limits.pin(unit, name, unit.amount(amount))
            cost = 0.0 if output else self._costs(part)[:, unit.item]
            limits.charge(
                unit, "output", unit.amount(output), cost, limits.of(unit, "marginal_cost_quadratic")
            )
            limits.charge(unit, "level", unit.amount("level"), limits.of(unit, "marginal_cost_storage"))
            if (limits.of(unit, "inflow") > 0).any():
                spill = unit.amount("spill") * (unit.scale / unit.scale_of_level / self.source.pace)
                limits.charge(unit, "spill", spill, limits.of(unit, "spill_cost"))
            limits.follow_cost_curve(unit, unit.amount(output))

    def risk(self) -> None:
        costs, least = [], 0.0
        for kind in _OWNED:
            part = self.source[kind]
            costs += self.limits[kind].costs
            if not len(part):
                continue
            rates = self._costs(part)
            if kind != "Store":
                costs += [
                    unit.amount("discharge" if kind == "StorageUnit" else None) * rates[:, unit.item]
                    for unit in self.units[kind]
                ]
            most = part.sizes[0] + part.sizes[1]
            ends = (
                shares_of(part)
                if kind != "Store"
                else (part.active * -1 / self.source.hours[:, None], part.active / self.source.hours[:, None])
            )
            lowest = np.minimum(
                *(
                    rating(rating(rates, end if kind != "StorageUnit" else np.maximum(end, 0)), most)
                    for end in ends
                )
            )
            part.refuse(np.isinf(lowest).any(axis=0), "a risk preference needs a bound on what it can earn")
            least += float(self.source.money_weights @ self.source.whole(np.minimum(lowest, 0)).sum(axis=1))
            for name in (
                "marginal_cost_storage",
                "spill_cost",
                "stand_by_cost",
                "start_up_cost",
                "shut_down_cost",
            ):
                part.refuse(
                    (part.get(name, gap=0) < 0).any(axis=0), f"a risk preference needs a {name} of at least 0"
                )
        add_risk(self.source, self.tables, Sum.of(costs), least, _FRINGE)

    def supply(self, conduct: float | Mapping[str, float]) -> None:
        firms = [
            row["firm"]
            for table in ("plants", "storage", "converters")
            for row in self.tables.rows.get(table, ())
        ]
        conducts = {firm: 0.0 if firm == _FRINGE else 1.0 for firm in firms}
        if isinstance(conduct, Mapping):
            self.source.refuse(
                "conduct of", [firm for firm in conduct if firm not in conducts], "there is no such owner"
            )
            conducts |= conduct
        else:
            conducts = {firm: usual * conduct for firm, usual in conducts.items()}
        self.tables.rows["supply"] = [
            {"firm": firm, "conduct": own, "atomistic": "yes" if firm == _FRINGE and own == 0 else None}
            for firm, own in conducts.items()
        ]


def loads_by_bus(source: Source) -> dict[Any, Any]:
    """By period, or one number for all."""
    part = source["Load"]
    loads = part.get("p_set", gap=0) * -part.fixed("sign", -1) * part.active
    sums: dict[Any, Any] = {}
    for k, bus in enumerate(part.fixed("bus", dtype=object)):
        sums[bus] = sums[bus] + loads[:, k] if bus in sums else loads[:, k]
    return sums


def weights_of_periods(network: Any) -> Any:
    source = Source(network)
    return source.money_weights * source.spread(source.probabilities)


def tables_from_pypsa(
    network: Any,
    owners: Any,
    elasticity: float,
    price: Any,
    curve: str,
    conduct: float | Mapping[str, float] | None,
    is_relaxed: bool,
) -> dict[str, Any]:
    """The arguments of `Market`."""
    job = _Import(network, owners, is_relaxed)
    if not len(job.source["Bus"]):
        raise InputError("a market cannot hold this network: it has no buses")
    job.nodes()
    job.demand(elasticity, price, curve)
    job.generators()
    job.branches()
    for kind in ("Link", "Process"):
        job.converters(kind)
    for kind in ("StorageUnit", "Store"):
        job.storage(kind)
    Globals(job.source, job.tables, job.units, job.plant_rows).state()
    if job.is_averse and job.share_of_costs < 1:
        job.risk()
    job.supply(float(elasticity != 0 or job.has_sloping_bids) if conduct is None else conduct)
    if not job.tables.rows["supply"]:
        job.source.refusals.append("it needs generators or storage")
    if job.source.refusals:
        raise InputError("\n".join(["a market cannot hold this network:", *job.source.refusals]))
    return job.tables.tables()
