"""Drawn energy systems, and their equilibria from a quadratic program that shares nothing with the solver."""

from collections import defaultdict

import numpy as np

from network_oracle import INF, Program


def draw_system(seed):
    """A grid with nodes for hydrogen and reserves. Curves and the fringe can absorb and serve all."""
    random = np.random.default_rng(seed)

    def maybe(share, value, otherwise=None):
        return value if random.random() < share else otherwise

    def number(low, high):
        return float(round(random.uniform(low, high), 2))

    def project(share, low, high):
        return maybe(share, {"capital_cost": number(low, high), "max_capacity": maybe(0.3, 45.0)}, {})

    grid = [f"n{k}" for k in range(random.integers(2, 5))]
    chances = maybe(0.5, [0.25, 0.75], [None])
    profiles = [
        ({"scenario": f"s{chance}", "probability": chance} if chance else {})
        | {
            "period": f"t{t}",
            "hours": maybe(0.5, number(1, 4), 1),
            "discount_factor": maybe(0.3, number(0.5, 1), 1),
        }
        | {
            "load": number(0.6, 1.6),
            "sun": maybe(0.8, number(0, 1), 0),
            "gas": number(10, 40),
            "rating": number(5, 30),
        }
        for chance in chances
        for t in range(random.integers(1, 5))
    ]
    ends = [(grid[k - 1], grid[k]) for k in range(1, len(grid))] + [
        random.choice(grid, 2, replace=False).tolist() for _ in range(2)
    ]
    lines = []
    for k, (start, end) in enumerate(ends):
        row = {"line": f"l{k}", "from": start, "to": end} | project(0.3, 5, 40)
        row["capacity"] = number(8, 30) if "capital_cost" in row else maybe(0.3, "rating", number(8, 30))
        row |= maybe(
            0.7,
            {
                "reactance": number(0.5, 2),
                "phase_shift": maybe(0.3, number(-1, 1)),
                "shift_range": maybe(0.2, 3.0),
            },
            {"loss": maybe(0.6, 0.05), "cost": maybe(0.5, 1.0)},
        )
        lines.append(row | {"max_share": maybe(0.3, 0.8)})
    demand = [
        {"node": node, "intercept": number(60, 120), "slope": number(1, 3), "profile": maybe(0.7, "load")}
        for node in [*grid, "h2"]
    ]
    demand += [
        {"node": node, "quantity": number(1, 9), "profile": "load"} for node in grid if random.random() < 0.3
    ]
    demand.append({"node": "reserve", "intercept": number(10, 30), "slope": number(1, 3)})
    supply = [{"firm": "fringe", "conduct": 0}]
    plants = [
        {
            "firm": "fringe",
            "plant": node,
            "node": node,
            "capacity": 40,
            "marginal_cost": 70,
            "cost_slope": 1.0,
        }
        for node in grid
    ]
    storage, converters, rules = [], [], []
    for firm in "AB":
        supply.append({"firm": firm, "conduct": maybe(0.7, 1, maybe(0.5, 0.4, 0))})
        for k in range(3):
            row = {
                "firm": firm,
                "plant": f"{firm}{k}",
                "node": str(random.choice(grid)),
                "capacity": number(5, 30),
                "co2": maybe(0.5, number(0, 1), 0),
            }
            row |= {
                "marginal_cost": maybe(0.3, "gas", number(0, 40)),
                "cost_slope": maybe(0.3, number(0, 1)),
            } | project(0.5, 5, 90)
            plants.append(
                row
                | maybe(
                    0.5,
                    {"profile": "sun"},
                    maybe(0.5, {"min": number(-5, 2)}, {"min_share": maybe(0.5, 0.05)}),
                )
            )
        for way in ("up", "down"):
            row = {
                "firm": firm,
                "plant": f"{firm} {way}",
                "node": "reserve",
                "capacity": number(2, 9),
                "marginal_cost": number(0, 3),
            }
            plants += maybe(0.5, [row | {"reserve_of": f"{firm}0", "direction": way}], [])
        row = {
            "firm": firm,
            "storage": f"{firm} dam",
            "node": str(random.choice(grid)),
            "power": number(2, 12),
            "energy": number(10, 30),
        }
        row |= {
            "charge_power": maybe(0.6, maybe(0.5, 0.0, 4.0)),
            "inflow": maybe(0.6, number(0, 9), 0),
            "profile": maybe(0.5, "sun"),
        }
        row |= {
            "efficiency": maybe(0.5, 0.9),
            "discharge_efficiency": maybe(0.5, 0.8),
            "standing_loss": maybe(0.4, 0.02),
        }
        storage.append(row | {"initial": maybe(0.4, number(0, 10))} | project(0.4, 5, 60))
        storage += maybe(
            0.5,
            [
                {"firm": firm, "storage": f"{firm} tank", "node": "h2", "energy": number(0, 20)}
                | project(0.6, 1, 9)
            ],
            [],
        )
        row = {"firm": firm, "converter": f"{firm} cell"}
        converters.append(
            row
            | {
                "from": grid[0],
                "to": "h2",
                "efficiency": number(0.5, 0.9),
                "capacity": number(0, 20),
                "marginal_cost": number(0, 2),
            }
            | project(0.6, 2, 30)
        )
        converters += maybe(0.4, [row | {"to": grid[1], "efficiency": maybe(0.5, 0.1, -0.1)}], [])
        ramp = {"rule": f"{firm} ramp", "kind": "plant", "name": f"{firm}1"}
        rules += maybe(0.5, [ramp | {"max": number(3, 9)}, ramp | {"coefficient": -1, "lag": 1}], [])
    share = {"rule": "share", "kind": "plant", "over": maybe(0.5, "all", "period"), "max": number(0, 9) + 30}
    rules += [
        share | {"name": "A2"},
        share | {"name": "B2", "coefficient": -0.5},
        share | {"kind": "storage", "name": "B dam", "amount": "level", "coefficient": 0.3},
    ]
    rules += [
        {"rule": "land", "kind": "plant", "name": row["plant"], "amount": "built", "max": 15, "shared": "yes"}
        for row in plants
        if "capital_cost" in row
    ]
    bids = [
        {
            "bid": "smelter",
            "node": grid[-1],
            "quantity": number(1, 9),
            "price": number(20, 90),
            "slope": maybe(0.5, number(1, 5)),
        }
    ]
    nodes = [{"node": node} for node in [*grid, "h2", "reserve"]]
    caps = [{"cap": "co2", "over": "all"} | maybe(0.7, {"max": number(120, 400)}, {"price": number(0, 20)})]
    return {
        "demand": demand,
        "supply": supply,
        "plants": plants,
        "lines": lines,
        "nodes": nodes,
        "storage": storage,
        "caps": caps,
        "converters": converters,
        "bids": bids,
        "rules": rules,
        "profiles": profiles,
    }


class SystemWelfare(Program):
    """Expected welfare, less capital costs and ½·conduct·slope·sales² for each firm and zone."""

    def __init__(self, tables, tangents=None):
        """`tangents` has an intercept and a slope by period and row of demand, in place of its curve."""
        super().__init__()
        self.tables, self.tangents = tables, tangents
        self.built, self.amounts, self.consumption, self.penalties = {}, {}, {}, []
        for table, kind in (
            ("plants", "plant"),
            ("lines", "line"),
            ("storage", "storage"),
            ("converters", "converter"),
        ):
            for row in (row for row in tables[table] if "capital_cost" in row):
                size = row.get("capacity", row.get("power", row.get("energy")))
                self.built[kind, row[kind]] = self.variable(
                    0, (row["max_capacity"] or INF) - size, row["capital_cost"]
                )
        scenarios = defaultdict(list)
        for self.t, self.period in enumerate(tables["profiles"]):
            scenarios[self.period.get("scenario")].append(self.t)
            self.weight = (
                self.period["hours"] * self.period.get("probability", 1) * self.period["discount_factor"]
            )
            self.balances, self.sales, self.softness = (
                defaultdict(list),
                defaultdict(list),
                defaultdict(float),
            )
            for add in (
                self.add_demand,
                self.add_lines,
                self.add_plants,
                self.add_converters,
                self.add_stores,
                self.add_firms,
            ):
                add()
        for periods in scenarios.values():
            self.link(periods)

    def value(self, row, column, default=0):
        cell = row.get(column)
        return default if cell is None else self.period[cell] if isinstance(cell, str) else cell

    def within(self, key, size, low, high, **costs):
        """low·capacity ≤ x ≤ high·capacity"""
        x, more = self.variable(**costs), [self.built[key]] if key in self.built else []
        self.require([(x, 1)] + [(j, -high) for j in more], -INF, high * size)
        self.require([(x, 1)] + [(j, -low) for j in more], low * size, INF)
        return x

    def deliver(self, firm, node, x, gain):
        self.balances[node].append((x, gain))
        self.sales[firm, node if node in ("h2", "reserve") else "grid"].append((x, gain))

    def add_demand(self):
        for k, row in enumerate(self.tables["demand"]):
            share, node = self.value(row, "profile", 1), row["node"]
            if "quantity" in row and "elasticity" not in row:
                total = self.variable(share * row["quantity"], share * row["quantity"])
            else:
                intercept, slope = (
                    self.tangents[self.t, k] if self.tangents else (row["intercept"], row["slope"] / share)
                )
                total = self.variable(0, INF, -self.weight * intercept, self.weight * slope)
                self.softness[node if node in ("h2", "reserve") else "grid"] += 1 / slope
                self.consumption[self.t, k] = total
            self.balances[node].append((total, -1))
        for bid in self.tables["bids"]:
            slope = self.value(bid, "slope")
            self.balances[bid["node"]].append(
                (self.variable(0, bid["quantity"], -self.weight * bid["price"], self.weight * slope), -1)
            )
            self.softness["grid"] += 1 / slope if slope else 0

    def add_lines(self):
        angles = defaultdict(self.variable)
        for line in self.tables["lines"]:
            key, size, share = (
                ("line", line["line"]),
                self.value(line, "capacity"),
                self.value(line, "max_share", 1),
            )
            if "reactance" in line:
                flow, room = self.within(key, size, -share, share), self.value(line, "shift_range")
                shift = self.variable(
                    self.value(line, "phase_shift") - room, self.value(line, "phase_shift") + room
                )
                self.require(
                    [
                        (flow, line["reactance"]),
                        (shift, 1),
                        (angles[line["from"]], -1),
                        (angles[line["to"]], 1),
                    ]
                )
                ways = [(flow, line["from"], line["to"])]
            else:
                cost = self.weight * self.value(line, "cost")
                ways = [
                    (self.within(key, size, 0, share, cost=cost), a, b)
                    for a, b in ((line["from"], line["to"]), (line["to"], line["from"]))
                ]
            for flow, start, end in ways:
                self.balances[start].append((flow, -1))
                self.balances[end].append((flow, 1 - self.value(line, "loss")))

    def add_plants(self):
        plants, tax = self.tables["plants"], self.tables["caps"][0].get("price", 0)
        for row in plants:
            cost = self.weight * (self.value(row, "marginal_cost") + tax * row.get("co2", 0))
            x = self.amounts["plant", row["plant"], None, self.t] = self.variable(
                cost=cost, curvature=self.weight * self.value(row, "cost_slope")
            )
            self.deliver(row["firm"], row["node"], x, 1)
        for row in plants:
            more = [self.built["plant", row["plant"]]] if "capital_cost" in row else []
            own = [(self.amounts["plant", row["plant"], None, self.t], 1)]
            up, down = (
                [
                    (self.amounts["plant", r["plant"], None, self.t], sign)
                    for r in plants
                    if r.get("reserve_of") == row["plant"] and r["direction"] == way
                ]
                for way, sign in (("up", 1), ("down", -1))
            )
            high, low = self.value(row, "profile", 1), self.value(row, "min_share")
            self.require(own + up + [(j, -high) for j in more], -INF, high * row["capacity"])
            self.require(
                own + down + [(j, -low) for j in more], self.value(row, "min") + low * row["capacity"], INF
            )

    def add_converters(self):
        for row in self.tables["converters"]:
            if "from" in row:
                x = self.within(
                    ("converter", row["converter"]),
                    row["capacity"],
                    0,
                    1,
                    cost=self.weight * row["marginal_cost"],
                )
                self.deliver(row["firm"], row["from"], x, -1)
            self.deliver(row["firm"], row["to"], x, row["efficiency"])

    def add_stores(self):
        for row in self.tables["storage"]:
            key, hours = ("storage", row["storage"]), self.period["hours"]
            if "power" in row:
                size = row["power"]
                charge, discharge, level = (
                    self.within(key, size, 0, most / size)
                    for most in (self.value(row, "charge_power", size), size, row["energy"])
                )
            else:
                charge, discharge, level = (
                    self.variable(0, 0),
                    self.variable(),
                    self.within(key, row["energy"], 0, 1),
                )
            stored = self.variable(0, self.value(row, "inflow") * self.value(row, "profile", 1))
            self.amounts[(*key, "level", self.t)] = level
            self.amounts[(*key, "change", self.t)] = [
                (level, 1),
                (charge, -hours * self.value(row, "efficiency", 1)),
                (discharge, hours / self.value(row, "discharge_efficiency", 1)),
                (stored, -hours),
            ]
            self.deliver(row["firm"], row["node"], charge, -1)
            self.deliver(row["firm"], row["node"], discharge, 1)

    def add_firms(self):
        conducts = {row["firm"]: row["conduct"] for row in self.tables["supply"]}
        for (firm, zone), row in self.sales.items():
            self.penalties.append(self.variable(curvature=self.weight * conducts[firm] / self.softness[zone]))
            self.require([*row, (self.penalties[-1], -1)])
        for row in self.balances.values():
            self.require(row)

    def link(self, periods):
        hours = {t: self.tables["profiles"][t]["hours"] for t in periods}
        for row in self.tables["storage"]:
            for k, t in enumerate(periods):
                start = row.get("initial") if k == 0 else None
                before = [
                    (
                        self.amounts["storage", row["storage"], "level", periods[k - 1]],
                        -((1 - (row.get("standing_loss") or 0)) ** hours[t]),
                    )
                ]
                self.require(
                    self.amounts["storage", row["storage"], "change", t] + before * (start is None),
                    start or 0,
                    start or 0,
                )
        uses = [
            (self.amounts["plant", row["plant"], None, t], hours[t] * row.get("co2", 0))
            for row in self.tables["plants"]
            for t in periods
        ]
        self.require(uses, -INF, self.tables["caps"][0].get("max", INF))
        rules = defaultdict(list)
        for row in self.tables["rules"]:
            rules[row["rule"]].append(row)
        for name, terms in rules.items():
            if name == "land":
                self.require(
                    [(self.built["plant", term["name"]], 1) for term in terms], -INF, terms[0]["max"]
                )
                continue
            is_over_all = terms[0].get("over") == "all"
            for window in [periods] if is_over_all else [[t] for t in periods[name.endswith("ramp") :]]:
                row = [
                    (
                        self.amounts[term["kind"], term["name"], term.get("amount"), t - term.get("lag", 0)],
                        term.get("coefficient", 1)
                        * (hours[t] if is_over_all and "amount" not in term else 1),
                    )
                    for term in terms
                    for t in window
                ]
                self.require(row, -INF, terms[0]["max"])

    def surplus_at(self, x):
        """Without the firms' penalties."""
        curvature = np.array(self.curvature)
        curvature[self.penalties] = 0
        return -(np.array(self.cost) @ x + curvature @ x**2 / 2)
