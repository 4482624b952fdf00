"""A complementarity model in Pyomo. With PATH, only the solver's name would differ."""

import pyomo.environ as pyo
from pyomo.mpec import Complementarity, complements

cost = {"A": 10, "B": 40, "C": 70}
model = pyo.ConcreteModel()
model.output = pyo.Var(cost, within=pyo.NonNegativeReals)
model.price = pyo.Var()
model.demand = pyo.Constraint(expr=model.price == 100 - sum(model.output.values()))
model.profit = Complementarity(
    cost, rule=lambda m, firm: complements(m.output[firm] >= 0, cost[firm] - m.price + m.output[firm] >= 0)
)

if __name__ == "__main__":
    pyo.SolverFactory("asl:semistar").solve(model)
    print({firm: round(model.output[firm].value, 6) for firm in cost})  # 40, 10 and 0
