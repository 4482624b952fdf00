"""Drawn networks, and their equilibria from a quadratic program that shares nothing with the solver."""

from collections import defaultdict

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

INF = np.inf


def draw_network(seed, most_nodes=7):
    """The arguments of `Market`, as lists of rows. Each zone has elastic demand, and fixed demand is met."""
    random = np.random.default_rng(seed)

    def maybe(share, value, otherwise=None):
        return value if random.random() < share else otherwise

    def number(low, high):
        return float(round(random.uniform(low, high), maybe(0.5, 0, 2)))  # Whole numbers make ties.

    names = [f"n{k}" for k in range(random.integers(2, most_nodes + 1))]
    periods = [f"t{k}" for k in range(random.integers(1, 5))]
    is_bilateral, is_zoned, has_foresight = (random.random() < share for share in (0.3, 0.3, 0.7))
    lines = [
        {
            "line": f"l{k}",
            **dict(zip(("from", "to"), map(str, random.choice(names, 2, replace=False)), strict=True)),
            "capacity": maybe(0.8, number(2, 40), INF),
            "reverse_capacity": maybe(0.2, maybe(0.5, 0.0, number(2, 40))),
            "reactance": maybe(0.7, float(10 ** random.uniform(-2, 1))),
            "cost": maybe(0.3, number(0, 3), 0),
        }
        for k in range(random.integers(1, 2 * len(names)))
    ]
    nodes = [{"node": name, "zone": f"z{random.integers(2)}" if is_zoned else None} for name in names]
    zones = zones_of(nodes, lines)
    supply = [{"firm": "backup", "conduct": 0}]
    plants, demand = [], []
    for k, name in enumerate(names):
        row = {"node": name, "profile": maybe(0.7, "load")}
        if zones[name] not in [zones[other] for other in names[:k]] or random.random() < 0.6:
            demand.append(row | {"intercept": number(30, 120), "slope": number(1, 3)})
        elif not is_bilateral and random.random() < 0.5:
            demand.append(row | {"quantity": number(1, 20)})
            plants.append(
                {"firm": "backup", "plant": name, "node": name, "capacity": 40, "marginal_cost": 90}
            )
    plants.append({"firm": "backup", "plant": "spare", "node": names[0], "capacity": 5, "marginal_cost": 70})
    storage, limits = [], []
    for firm in ("A", "B", "C")[: random.integers(1, 4)]:
        row = {"firm": firm, "conduct": maybe(0.7, 1, maybe(0.5, 0.4, 0)), "unit_cost": number(0, 3)}
        row |= {"contracted": maybe(0.3, number(0, 20), 0), "max": maybe(0.2, number(10, 50), INF)}
        row |= maybe(0.3, {"cost_scale": number(2, 9), "cost_elasticity": 1}, {})
        row |= maybe(0.4 * has_foresight, {"change_cost": number(1, 9), "previous": number(0, 20)}, {})
        supply.append(row)
        sites = [str(node) for node in random.choice(names, random.integers(1, 5))]
        plants += [
            {
                "firm": firm,
                "plant": f"p{k}",
                "node": node,
                "capacity": number(5, 60),
                "marginal_cost": number(-5, 40),
                "ramp": maybe(0.3 * has_foresight, number(0, 10)),
                "profile": maybe(0.3, "sun"),
                "co2": maybe(0.7, number(0, 2), 0),
            }
            for k, node in enumerate(sites)
        ]
        if random.random() < 0.3:
            limits.append(
                {"firm": firm, "limit": "fuel", "max": number(5, 60)} | dict.fromkeys(sites, number(1, 2))
            )
        if has_foresight and random.random() < 0.5:
            row = {
                "firm": firm,
                "storage": "store",
                "node": sites[0],
                "power": number(2, 20),
                "energy": number(10, 40),
            }
            storage.append(
                row
                | {
                    "efficiency": maybe(0.7, 0.8, 1),
                    "marginal_cost": number(0, 2),
                    "initial": maybe(0.5, number(0, 10)),
                }
            )
    cap = {"cap": "co2", "over": maybe(0.5 * has_foresight, "all", "period")}
    return {
        "demand": demand,
        "supply": supply,
        "plants": plants,
        "limits": limits or None,
        "lines": lines,
        "nodes": nodes,
        "storage": storage or None,
        "caps": [cap | maybe(0.7, {"max": number(5, 150)}, {"price": number(0, 20)})],
        "profiles": [
            {
                "period": t,
                "hours": maybe(0.5, number(1, 4), 1),
                "load": number(0.6, 1.6),
                "sun": maybe(0.8, number(0, 1), 0),
            }
            for t in periods
        ],
        "settings": {
            "trade": "bilateral" if is_bilateral else "pool",
            "foresight": "yes" if has_foresight else "no",
        },
    }


def islands_of(nodes, lines):
    names = [row["node"] for row in nodes]
    ends = [[names.index(line[end]) for line in lines] for end in ("from", "to")]
    graph = sp.coo_matrix((np.ones(len(lines)), ends), (len(names), len(names)))
    return dict(zip(names, connected_components(graph, directed=False)[1], strict=True))


def zones_of(nodes, lines):
    islands = islands_of(nodes, lines)
    return {row["node"]: row["zone"] or islands[row["node"]] for row in nodes}


class Program:
    """Minimises Σ cost·x + ½·curvature·x². A row is a list of pairs of a variable and its coefficient."""

    def __init__(self):
        self.cost, self.curvature, self.equations, self.inequalities = [], [], [], []

    def variable(self, low=-INF, high=INF, cost=0, curvature=0):
        self.cost.append(cost)
        self.curvature.append(curvature)
        self.require([(len(self.cost) - 1, 1)], low, high)
        return len(self.cost) - 1

    def require(self, row, low=0, high=0):
        if low == high:
            self.equations.append((row, high))
            return
        self.inequalities += [(row, high)] * (high < INF) + [([(j, -a) for j, a in row], -low)] * (low > -INF)

    def charge_for_size(self, row, shift, cost):
        """cost·|row − shift|"""
        up, down = (self.variable(0, INF, cost) for _ in range(2))
        self.require([*row, (up, -1), (down, 1)], shift, shift)

    def solve(self):
        rows = self.equations + self.inequalities
        i, j, a = zip(*[(i, j, a) for i, (row, _) in enumerate(rows) for j, a in row], strict=True)
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-12
        solution = clarabel.DefaultSolver(
            sp.diags(np.array(self.curvature, float), format="csc"),
            np.array(self.cost, float),
            sp.csc_matrix((a, (i, j)), (len(rows), len(self.cost)), dtype=float),
            np.array([side for _, side in rows], float),
            [clarabel.ZeroConeT(len(self.equations)), clarabel.NonnegativeConeT(len(self.inequalities))],
            settings,
        ).solve()
        assert str(solution.status) in ("Solved", "AlmostSolved"), solution.status
        return np.array(solution.x)


class Welfare(Program):
    """Less ½·conduct·slope·(sales − contracted)² for each firm, for the tables of `draw_network`."""

    def __init__(self, tables):
        super().__init__()
        self.tables, self.cap = tables, tables["caps"][0]
        self.is_bilateral = tables["settings"]["trade"] == "bilateral"
        self.zones, self.islands = (of(tables["nodes"], tables["lines"]) for of in (zones_of, islands_of))
        self.consumption, self.outputs, self.totals, self.stores, self.uses = (
            {},
            {},
            {},
            defaultdict(list),
            [],
        )
        for self.t, self.period in enumerate(tables["profiles"]):
            self.hours = self.period["hours"]
            self.balances, self.softness = defaultdict(list), defaultdict(float)
            self.add_lines()
            self.add_demand()
            self.sellers = defaultdict(list)
            for firm in tables["supply"]:
                self.add_firm(firm)
            for node, row in self.balances.items():
                self.require(row)
                if self.is_bilateral and (self.t, node) in self.consumption:
                    self.require([*self.sellers[node], (self.consumption[self.t, node], -1)])
            if self.cap["over"] == "period" or self.t == len(tables["profiles"]) - 1:
                self.require(self.uses, -INF, self.cap.get("max", INF))
                self.uses = []
        for store in tables["storage"] or ():
            levels = self.stores[store["firm"]]
            for t, (_, change) in enumerate(levels):
                start = store["initial"] if t == 0 else None
                self.require(change + [(levels[t - 1][0], -1)] * (start is None), start or 0, start or 0)

    def add_lines(self):
        angles = {node: self.variable() for node in self.zones}
        for line in self.tables["lines"]:
            back = line["capacity"] if line["reverse_capacity"] is None else line["reverse_capacity"]
            flow = self.variable(-back, line["capacity"])
            if line["cost"]:
                self.charge_for_size([(flow, 1)], 0, self.hours * line["cost"])
            self.balances[line["to"]].append((flow, 1))
            self.balances[line["from"]].append((flow, -1))
            if line["reactance"]:
                self.require([(flow, line["reactance"]), (angles[line["from"]], -1), (angles[line["to"]], 1)])

    def add_demand(self):
        for row in self.tables["demand"]:
            if row.get("period", self.period["period"]) != self.period["period"]:
                continue
            share = self.period.get(row.get("profile"), 1)
            if "quantity" in row:
                total = self.variable(share * row["quantity"], share * row["quantity"])
            else:
                total = self.variable(
                    0, INF, -self.hours * row["intercept"], self.hours * row["slope"] / share
                )
                self.softness[row["node"]] = share / row["slope"]
            self.consumption[self.t, row["node"]] = total
            self.balances[row["node"]].append((total, -1))

    def add_firm(self, firm):
        name, at_node = firm["firm"], defaultdict(list)
        for plant in (plant for plant in self.tables["plants"] if plant["firm"] == name):
            use = self.hours * plant.get("co2", 0)
            cost = self.hours * plant["marginal_cost"] + use * self.cap.get("price", 0)
            output = self.variable(0, plant["capacity"] * self.period.get(plant.get("profile"), 1), cost)
            if self.t > 0 and plant.get("ramp") is not None:
                self.require(
                    [(output, 1), (self.outputs[name, plant["plant"]], -1)], -plant["ramp"], plant["ramp"]
                )
            self.outputs[name, plant["plant"]] = output
            self.uses.append((output, use))
            at_node[plant["node"]].append((output, 1))
        net = {node: [(self.add_total(firm, node, outputs), 1)] for node, outputs in at_node.items()}
        for limit in (limit for limit in self.tables["limits"] or () if limit["firm"] == name):
            self.require([(self.totals[name, node], limit[node]) for node in net], -INF, limit["max"])
        for store in (store for store in self.tables["storage"] or () if store["firm"] == name):
            charge = self.variable(0, store["power"])
            discharge = self.variable(0, store["power"], self.hours * store["marginal_cost"])
            level = self.variable(0, store["energy"])
            change = [(level, 1), (charge, -self.hours * store["efficiency"]), (discharge, self.hours)]
            self.stores[name].append((level, change))
            net[store["node"]] += [(charge, -1), (discharge, 1)]
        for node, row in net.items():
            self.balances[node] += row
        (self.sell_bilaterally if self.is_bilateral else self.sell_to_pool)(firm, net)

    def add_total(self, firm, node, outputs):
        slope = self.hours / firm.get("cost_scale", INF)
        total = self.variable(-INF, firm.get("max", INF), self.hours * firm.get("unit_cost", 0), slope)
        self.require([*outputs, (total, -1)])
        if "change_cost" in firm:
            before = [(self.totals[firm["firm"], node], -1)] if self.t > 0 else []
            self.charge_for_size(
                [(total, 1), *before], 0 if before else firm["previous"], self.hours * firm["change_cost"]
            )
        self.totals[firm["firm"], node] = total
        return total

    def slope_of_zone(self, zone):
        return 1 / sum(softness for node, softness in self.softness.items() if self.zones[node] == zone)

    def sell_to_pool(self, firm, net):
        for zone in sorted({self.zones[node] for node in net}):
            exposed = self.variable(curvature=self.hours * firm["conduct"] * self.slope_of_zone(zone))
            sales = [term for node, row in net.items() if self.zones[node] == zone for term in row]
            self.require([*sales, (exposed, -1)], firm.get("contracted", 0), firm.get("contracted", 0))

    def sell_bilaterally(self, firm, net):
        reached = {self.zones[node] for node in net}
        for island in sorted({self.islands[node] for node in net}):
            balance = [term for node, row in net.items() if self.islands[node] == island for term in row]
            for node in (node for node in self.softness if self.islands[node] == island):
                weight = self.hours * firm["conduct"]
                hedge = (
                    firm.get("contracted", 0)
                    * (self.zones[node] in reached)
                    * self.slope_of_zone(self.zones[node])
                )
                sale = self.variable(0, INF, -weight * hedge, weight / self.softness[node])
                balance.append((sale, -1))
                self.sellers[node].append((sale, 1))
            self.require(balance)


def consumption_by_program(tables):
    """By period and node. It is unique, and with it the prices wherever something is consumed."""
    program = Welfare(tables)
    x = program.solve()
    return np.array(
        [
            [
                x[program.consumption[t, row["node"]]] if (t, row["node"]) in program.consumption else 0
                for row in tables["nodes"]
            ]
            for t in range(len(tables["profiles"]))
        ]
    )


def with_isoelastic_demand(tables, seed):
    """Elastic enough for a monopolist, and within reach of a plant."""
    random = np.random.default_rng(seed)
    demand, plants = [], list(tables["plants"])
    for row in tables["demand"]:
        if "slope" in row and random.random() < 0.7:
            curve = {"quantity": random.uniform(5, 40), "price": 40, "elasticity": random.uniform(0.2, 2.5)}
            row = {"node": row["node"], "profile": row["profile"], "curve": "isoelastic"} | curve
            plants.append(
                {
                    "firm": "backup",
                    "plant": row["node"],
                    "node": row["node"],
                    "capacity": 3,
                    "marginal_cost": 60,
                }
            )
        demand.append(row)
    return tables | {"demand": demand, "plants": plants}


def with_tangents(tables, equilibrium):
    """Each isoelastic curve is replaced by its tangent at the equilibrium."""
    demand = [row for row in tables["demand"] if "curve" not in row]
    for row in (row for row in tables["demand"] if "curve" in row):
        n = equilibrium.market.nodes.index(row["node"])
        for t, period in enumerate(tables["profiles"]):
            price = equilibrium.prices[t, n]
            total = (
                period.get(row["profile"], 1) * row["quantity"] * (price / row["price"]) ** -row["elasticity"]
            )
            slope = price / (row["elasticity"] * total)
            demand.append(
                {
                    "node": row["node"],
                    "period": period["period"],
                    "intercept": price + slope * total,
                    "slope": slope,
                }
            )
    return tables | {"demand": demand}
