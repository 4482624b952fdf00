"""A PyPSA network as a market's tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ._core import InputError

_FRINGE = "fringe"
_MOST_NAMED = 5
_PASSIVE = ("Line", "Transformer")

# Attributes that do not affect the dispatch of a network whose capacities are given.
_IDLE = """name type carrier control q_set weight build_year lifetime capital_cost overnight_cost active
    discount_rate fom_cost p_nom_mod p_nom_min p_nom_max s_nom_mod s_nom_min s_nom_max length terrain_factor
    start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before down_time_before
    maintenance_duration maintenance_pu maintenance_events cyclic_delay spill_cost
    state_of_charge_initial_per_period cyclic_state_of_charge_per_period"""
_BRANCH = "bus0 bus1 x r g b s_nom s_max_pu num_parallel"

# For each component, the attributes that are taken, and those of them that may vary in time. Any other
# must have its default, so that one which a later PyPSA adds is refused and not ignored.
_TAKEN = {
    "Generator": (
        "bus p_nom p_max_pu marginal_cost efficiency ramp_limit_up ramp_limit_down",
        "p_max_pu marginal_cost efficiency ramp_limit_up ramp_limit_down",
    ),
    "Load": ("bus p_set", "p_set"),
    "Line": (_BRANCH, ""),
    "Transformer": (f"{_BRANCH} tap_ratio tap_side tap_position", ""),
    "Link": ("bus0 bus1 p_nom p_min_pu p_max_pu marginal_cost", ""),
    "StorageUnit": (
        """bus p_nom p_min_pu p_max_pu marginal_cost max_hours efficiency_store efficiency_dispatch
        state_of_charge_initial cyclic_state_of_charge""",
        "",
    ),
}

# PyPSA drops a bound or a term that is NaN, and so does not take the attribute's default there.
_GAPS = {
    "p_max_pu": np.inf,
    "s_max_pu": np.inf,
    "p_min_pu": -np.inf,
    "ramp_limit_up": np.inf,
    "ramp_limit_down": np.inf,
    "marginal_cost": 0.0,
    "marginal_cost_quadratic": 0.0,
    "marginal_cost_storage": 0.0,
}
_WITHOUT_EFFECT = "Bus Carrier GlobalConstraint LineType TransformerType ShuntImpedance Shape SubNetwork"


class _Import:
    def __init__(self, network: Any) -> None:
        if network.has_scenarios or network.has_investment_periods:
            raise InputError("the network has scenarios or investment periods, which a market cannot hold")
        network.calculate_dependent_values()
        self.network = network
        self.refusals: list[str] = []
        self.profiles: dict[str, Any] = {"period": [str(snapshot) for snapshot in network.snapshots]}
        self.profiles["hours"] = network.snapshot_weightings.objective.to_numpy()
        self.parts = {part.name: part for part in network.components.values()}
        for name, part in self.parts.items():
            if name in _TAKEN:
                self._refuse_other_attributes(part)
            elif name not in _WITHOUT_EFFECT.split():
                self.refuse(name, self.active(name).index, "a market has no such component")

    def active(self, kind: str) -> Any:
        static = self.parts[kind].static
        return static[static.active] if "active" in static else static

    def series(self, kind: str, attribute: str) -> Any:
        values = self.network.get_switchable_as_dense(kind, attribute)[self.active(kind).index]
        return values.fillna(_GAPS[attribute]) if attribute in _GAPS else values

    def refuse(self, kind: str, names: Any, cause: str) -> None:
        if len(names):
            more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            self.refusals.append(f"{kind} {', '.join(map(repr, names[:_MOST_NAMED]))}{more}: {cause}")

    def _refuse_other_attributes(self, part: Any) -> None:
        taken, may_vary = (words.split() for words in _TAKEN[part.name])
        static = self.active(part.name)
        for attribute, about in part.defaults[part.defaults.status.str.startswith("Input")].iterrows():
            if attribute in _IDLE.split() or attribute in may_vary or attribute not in static:
                continue
            values = self.series(part.name, attribute) if about.varying else static[[attribute]].T
            usual = values.iloc[0] if attribute in taken else about.default
            if attribute not in taken and _is_gap(usual):  # Then a gap is no value, and any number is one.
                differs = (values.notna() & values.ne(_GAPS.get(attribute, ""))).any()
            else:
                self.refuse(part.name, static.index[values.isna().any()], f"its {attribute} has a gap")
                differs = values.ne(usual).any() & values.notna().all()
            cause = "varies in time" if attribute in taken else f"is not {about.default!r}"
            self.refuse(part.name, static.index[differs], f"its {attribute} {cause}")
        for attribute, curves in getattr(part, "piecewise", {}).items():
            names = curves.columns.get_level_values(0).unique()
            self.refuse(part.name, names.intersection(static.index), f"its {attribute} is piecewise")

    def profile(self, name: str, values: Any) -> str | None:
        if (values == 1).all():
            return None
        self.profiles[name] = values.to_numpy()
        return name

    def weight(self, column: str) -> Any:
        """A weighting of the snapshots over that of the objective, which gives the market's hours."""
        weights = self.network.snapshot_weightings
        return (weights[column] / weights.objective).to_numpy()

    def carriers_of_grids(self) -> Any:
        """For each bus, the carrier of the first bus that lines and transformers connect it to."""
        buses = self.active("Bus")
        ends = [
            np.concatenate([buses.index.get_indexer(self.parts[kind].static[end]) for kind in _PASSIVE])
            for end in ("bus0", "bus1")
        ]
        is_known = (ends[0] >= 0) & (ends[1] >= 0)
        joins = coo_array((is_known, np.maximum(ends, 0)), shape=(len(buses),) * 2).tocsr()
        joins.eliminate_zeros()
        return buses.carrier.groupby(connected_components(joins, directed=False)[1]).transform("first")

    def nodes(self) -> dict[str, Any]:
        buses = self.active("Bus")
        has_places = (buses[["x", "y"]] != 0).any(axis=None)
        return {"node": list(buses.index)} | ({"x": buses.x, "y": buses.y} if has_places else {})

    def demand(self, elasticity: float, price: Any, curve: str) -> list[dict[str, Any]]:
        rows = []
        for bus, load in self.series("Load", "p_set").T.groupby(self.active("Load").bus).sum().iterrows():
            peak = load.abs().max()
            row = {
                "node": bus,
                "quantity": peak,
                "profile": self.profile(f"load at {bus}", load / (peak or 1)),
            }
            if elasticity != 0 and load.min() >= 0:  # A load that feeds in stays as it is.
                row |= {
                    "price": price if np.isscalar(price) else price[bus],
                    "elasticity": elasticity,
                    "curve": curve,
                }
            rows.append(row)
        return rows

    def lines(self) -> list[dict[str, Any]]:
        rows = []
        carriers = self.carriers_of_grids()
        for kind in _PASSIVE:
            branches = self.active(kind)
            is_alternating = branches.bus0.map(carriers) == "AC"
            reactance = branches.x_pu_eff.where(is_alternating, branches.r_pu_eff)
            self.refuse(kind, branches.index[is_alternating & (reactance == 0)], "its reactance is 0")
            self.refuse(
                kind,
                branches.index[~is_alternating & (reactance == 0)],
                'its resistance is 0, by which PyPSA splits the flows unless the buses\' carrier is "AC"',
            )
            capacity = _rating(branches.s_nom, self.series(kind, "s_max_pu").iloc[0])
            rows += self._branches(kind, capacity=capacity, reactance=reactance)
        links = self.active("Link")
        least, most, cost = (
            self.series("Link", name).iloc[0] for name in ("p_min_pu", "p_max_pu", "marginal_cost")
        )
        self.refuse("Link", links.index[(least > 0) | (most < 0)], "it must carry a flow")
        self.refuse("Link", links.index[(cost < 0) | (cost > 0) & (least < 0)], "it is paid for a flow")
        for port in links.columns[links.columns.str.fullmatch(r"bus([2-9]|\d\d+)")]:
            self.refuse("Link", links.index[links[port].fillna("") != ""], f"it has a {port}")
        ahead, back = _rating(links.p_nom, most), _rating(links.p_nom, -least)
        rows += self._branches("Link", capacity=ahead, reverse_capacity=back, cost=cost)
        are_distinct = len({row["line"][1] for row in rows}) == len(rows)
        return [row | {"line": row["line"][1] if are_distinct else " ".join(row["line"])} for row in rows]

    def _branches(self, kind: str, **columns: Any) -> list[dict[str, Any]]:
        return [
            {"line": (kind, name), "from": branch.bus0, "to": branch.bus1}
            | {heading: values[name] for heading, values in columns.items()}
            for name, branch in self.active(kind).iterrows()
        ]

    def caps(self) -> tuple[list[dict[str, Any]], dict[str, Any]]:
        """Also each cap's use for a unit of each carrier."""
        limits = self.active("GlobalConstraint")
        is_cap = (limits.type == "primary_energy") & (limits.sense == "<=")
        self.refuse("GlobalConstraint", limits.index[~is_cap], 'it is no "<=" on primary energy')
        uses = {
            name: self.active("Carrier")[cap.carrier_attribute].fillna(0)
            for name, cap in limits[is_cap].iterrows()
        }
        return [{"cap": name, "max": limits.constant[name], "over": "all"} for name in uses], uses

    def plants(self, firms: Mapping[str, str], uses: dict[str, Any]) -> list[dict[str, Any]]:
        generators = self.active("Generator")
        share, cost, efficiency, up, down = (
            self.series("Generator", name)
            for name in ("p_max_pu", "marginal_cost", "efficiency", "ramp_limit_up", "ramp_limit_down")
        )
        self.refuse("Generator", generators.index[(up != down).any()], "its ramp limits up and down differ")
        self.refuse("Generator", generators.index[(share < 0).any()], "its p_max_pu is negative")
        for cap, use in uses.items():  # What PyPSA divides by then depends on its modelling library.
            is_unclear = efficiency.isna().any() & (generators.carrier.map(use).fillna(0) != 0)
            self.refuse(
                "Generator", generators.index[is_unclear], f"its efficiency has a gap, and counts in {cap!r}"
            )
        rows = []
        for name, generator in generators.iterrows():
            is_rated = share[name] < np.inf
            row = {"firm": firms[name], "plant": name, "node": generator.bus}
            row["profile"] = self.profile(f"output of {name}", share[name].where(is_rated, 1))
            by_period = {
                "capacity": np.where(is_rated, generator.p_nom, np.inf),
                "marginal_cost": cost[name].to_numpy(),
                "ramp": _rating(generator.p_nom, up[name]).to_numpy(),
            }
            fuel = self.weight("generators") / efficiency[name].fillna(1).to_numpy()
            by_period |= {cap: use.get(generator.carrier, 0) * fuel for cap, use in uses.items()}
            varies = any((values != values[0]).any() for values in by_period.values())
            for k, period in enumerate(self.profiles["period"] if varies else [None]):
                rows.append(
                    row | {"period": period} | {heading: values[k] for heading, values in by_period.items()}
                )
        return rows

    def storage(self, firms: Mapping[str, str], uses: dict[str, Any]) -> list[dict[str, Any]]:
        """A level here is what can be discharged, in the objective's hours."""
        units = self.active("StorageUnit")
        pace = self.weight("stores")
        if len(units) and not (pace[0] > 0 and np.allclose(pace, pace[0], rtol=1e-12, atol=0)):
            self.refuse("snapshot weighting", ["stores"], "it is no multiple of that of the objective")
        least, most, cost, inward, outward = (
            self.series("StorageUnit", name).iloc[0]
            for name in ("p_min_pu", "p_max_pu", "marginal_cost", "efficiency_store", "efficiency_dispatch")
        )
        self.refuse(
            "StorageUnit", units.index[least != -most], "it charges and discharges at different rates"
        )
        for cap, use in uses.items():
            emits = (units.carrier.map(use).fillna(0) != 0) & ~units.cyclic_state_of_charge
            self.refuse("StorageUnit", units.index[emits], f"its level counts in {cap!r}")
        return [
            {
                "firm": firms[name],
                "storage": name,
                "node": unit.bus,
                "power": _rating(units.p_nom, most)[name],
                "energy": unit.p_nom * unit.max_hours * outward[name] / pace[0],
                "efficiency": inward[name] * outward[name],
                "marginal_cost": cost[name],
                "initial": None
                if unit.cyclic_state_of_charge
                else unit.state_of_charge_initial * outward[name] / pace[0],
            }
            for name, unit in units.iterrows()
        ]

    def owners(self, owners: Any) -> list[dict[str, str]]:
        """The firm of each generator, and of each storage unit."""
        kinds = ("Generator", "StorageUnit")
        if isinstance(owners, str):
            if not any(owners in self.parts[kind].static for kind in kinds):
                raise InputError(f"owners is {owners!r}, but the generators have no such column")
            given = [dict(self.parts[kind].static.get(owners, {})) for kind in kinds]
        else:
            given = [{} if owners is None else dict(owners)] * 2
            known = {name for kind in kinds for name in self.parts[kind].static.index}
            self.refuse(
                "owner of", [name for name in given[0] if name not in known], "the network has no such unit"
            )
        return [
            {name: _firm(firms.get(name)) for name in self.active(kind).index}
            for kind, firms in zip(kinds, given, strict=True)
        ]


def _is_gap(value: Any) -> bool:
    import pandas

    return bool(pandas.isna(value) or value == "")


def _firm(owner: Any) -> str:
    return _FRINGE if _is_gap(owner) else str(owner)


def _rating(size: Any, share: Any) -> Any:
    """Their product, where a share of 0 or without a limit holds whatever the size."""
    return (size * share).where(np.isfinite(share) & (share != 0), share)


def tables_from_pypsa(
    network: Any, owners: Any, elasticity: float, price: Any, curve: str, conduct: float | Mapping[str, float]
) -> dict[str, Any]:
    """The arguments of `Market`."""
    source = _Import(network)
    of_plants, of_stores = source.owners(owners)
    caps, uses = source.caps()
    conducts = {firm: 0.0 if firm == _FRINGE else 1.0 for firm in [*of_plants.values(), *of_stores.values()]}
    if isinstance(conduct, Mapping):
        source.refuse(
            "conduct of", [firm for firm in conduct if firm not in conducts], "there is no such owner"
        )
        conducts |= conduct
    else:
        conducts = {firm: usual * conduct for firm, usual in conducts.items()}
    tables = {
        "demand": source.demand(elasticity, price, curve),
        "supply": {"firm": list(conducts), "conduct": list(conducts.values())},
        "plants": source.plants(of_plants, uses),
        "lines": source.lines(),
        "nodes": source.nodes(),
        "storage": source.storage(of_stores, uses),
        "caps": caps,
        "profiles": source.profiles,
    }
    if not tables["demand"] or not tables["plants"]:
        source.refusals.append("it needs loads and generators")
    if source.refusals:
        raise InputError("\n".join(["a market cannot hold this network:", *source.refusals]))
    return {name: table for name, table in tables.items() if table}
