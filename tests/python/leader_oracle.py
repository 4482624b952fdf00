"""A leader's best profit on a grid, from the followers' optimality conditions as a mixed-integer program."""

import numpy as np
from pyscipopt import Model, quicksum


def draw_grid(seed, most_plants=4):
    """A meshed grid with Cournot rivals, price takers and some fixed demand. The firm "L" is to lead."""
    random = np.random.default_rng(seed)
    nodes = [f"n{k}" for k in range(random.integers(4, 14))]

    def number(low, high):
        return float(round(random.uniform(low, high), 2))

    def plant(firm, name, node, cost):
        return {
            "firm": firm,
            "plant": name,
            "node": str(node),
            "capacity": number(20, 90),
            "marginal_cost": cost,
        }

    ends = [(nodes[random.integers(k)], nodes[k]) for k in range(1, len(nodes))]
    ends += [random.choice(nodes, 2, replace=False).tolist() for _ in range(len(nodes) // 2)]
    lines = [
        {"line": f"l{k}", "from": a, "to": b, "capacity": number(5, 45), "reactance": number(0.5, 2)}
        for k, (a, b) in enumerate(ends)
    ]
    demand, plants = [], []
    for node in nodes:
        if node == nodes[0] or random.random() < 0.6:
            demand.append({"node": node, "intercept": number(60, 160), "slope": number(1, 4)})
        elif random.random() < 0.5:
            demand.append({"node": node, "quantity": number(5, 20)})
            plants.append(plant("fringe", f"backstop {node}", node, number(120, 200)))
    for firm, count in (("L", random.integers(1, most_plants + 1)), ("R", 2), ("S", 1), ("fringe", 3)):
        plants += [
            plant(firm, f"{firm}{k}", random.choice(nodes), number(5, 30 if firm == "L" else 60))
            for k in range(count)
        ]
    supply = [
        {"firm": firm, "conduct": conduct}
        for firm, conduct in (("L", 1), ("R", 1), ("S", 0.5), ("fringe", 0))
    ]
    return {
        "demand": demand,
        "supply": supply,
        "plants": plants,
        "lines": lines,
        "nodes": [{"node": node} for node in nodes],
    }


def best_profit(tables, leader, seconds=600):
    """The best that SCIP finds, and its bound. The grid must be one zone, with linear or fixed demand.

    By the followers' conditions, the leader's revenue is what consumers pay less what all others get.
    """
    model = Model()
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": 1e-5})
    prices, angles = ({row["node"]: model.addVar(lb=None) for row in tables["nodes"]} for _ in range(2))
    balances, loops, linear, squares = dict.fromkeys(prices, 0), dict.fromkeys(prices, 0), [], []

    def price_of(slack):
        room, price = model.addVar(), model.addVar()
        model.addCons(room == slack)
        model.addConsSOS1([room, price])
        return price

    slope = 1 / sum(1 / row["slope"] for row in tables["demand"] if "slope" in row)
    for row in tables["demand"]:
        total = model.addVar() if "slope" in row else row["quantity"]
        balances[row["node"]] -= total
        if "slope" in row:
            model.addCons(row["intercept"] - row["slope"] * total + price_of(total) == prices[row["node"]])
            squares.append((row["slope"], total))
        linear.append(row.get("intercept", prices[row["node"]]) * total)
    for firm in tables["supply"]:
        own = [
            (row, model.addVar(ub=row["capacity"])) for row in tables["plants"] if row["firm"] == firm["firm"]
        ]
        sales = model.addVar()
        model.addCons(sales == quicksum(x for _, x in own))
        squares += [(firm["conduct"] * slope, sales)] * (firm["firm"] != leader and firm["conduct"] > 0)
        for row, x in own:
            balances[row["node"]] += x
            linear.append(-row["marginal_cost"] * x)
            if firm["firm"] != leader:
                rent = price_of(row["capacity"] - x)
                model.addCons(
                    prices[row["node"]]
                    == row["marginal_cost"] + firm["conduct"] * slope * sales + rent - price_of(x)
                )
                linear.append(-row["capacity"] * rent)
    for row in tables["lines"]:
        flow, start, end = model.addVar(lb=None), row["from"], row["to"]
        ahead, back = price_of(row["capacity"] - flow), price_of(row["capacity"] + flow)
        balances[start] -= flow
        balances[end] += flow
        linear.append(-row["capacity"] * (ahead + back))
        gap = prices[end] - prices[start] - ahead + back
        if np.isnan(row.get("reactance", np.nan)):
            model.addCons(gap == 0)
            continue
        model.addCons(row["reactance"] * flow == angles[start] - angles[end])
        loops[start] += gap / row["reactance"]
        loops[end] -= gap / row["reactance"]
    for total in (*balances.values(), *loops.values()):
        if not isinstance(total, int):
            model.addCons(total == 0)
    model.addCons(next(iter(angles.values())) == 0)
    losses = [model.addVar() for _ in squares]
    for loss, (weight, x) in zip(losses, squares, strict=True):
        model.addCons(weight * x * x <= loss)
    model.setObjective(quicksum(linear) - quicksum(losses), "maximize")
    model.optimize()
    return (model.getObjVal() if model.getNSols() else -np.inf), model.getDualbound()
