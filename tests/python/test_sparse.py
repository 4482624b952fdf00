import csv
import lzma
import shutil

import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp

import semistar
from helpers import FAULTS, run, shared
from nl_oracle import natural_residual, read_solution


def iterations_to_solve(path):
    said = run(path, "-AMPL").stdout
    code, x = read_solution(path.with_suffix(".sol"))
    assert code == 0 and natural_residual(path, x) <= 1e-6, said
    return int(said.split("solved in ")[1].split()[0])


def test_a_power_market_from_pyomo(tmp_path):
    assert iterations_to_solve(tmp_path / shutil.copy(FAULTS / "nl/power-market.nl", tmp_path)) <= 25


def test_a_trade_model(tmp_path):
    path = tmp_path / "trade.nl"
    path.write_bytes(lzma.decompress((FAULTS / "nl/trade-model.nl.xz").read_bytes()))
    assert iterations_to_solve(path) <= 15


def test_equations_in_any_order_and_sign_find_their_multipliers(tmp_path):
    pyo, mpec = pytest.importorskip("pyomo.environ"), pytest.importorskip("pyomo.mpec")
    random, hours = np.random.default_rng(0), range(200)
    cost = random.uniform(1, 9, len(hours))
    model = (
        pyo.ConcreteModel()
    )  # One unit is needed in each hour. It can be made then, or earlier and stored.
    model.made, model.stored = (pyo.Var(hours, bounds=(0, None)) for _ in range(2))
    model.price = pyo.Var(hours)
    model.balance = pyo.Constraint(
        random.permutation(hours).tolist(),
        rule=lambda m, t: (
            random.choice([-1, 1]) * (m.made[t] + m.stored[(t - 1) % 200] - m.stored[t] - 1) == 0
        ),
    )
    model.making = mpec.Complementarity(
        hours, rule=lambda m, t: mpec.complements(m.made[t] >= 0, cost[t] - m.price[t] >= 0)
    )
    model.storing = mpec.Complementarity(
        hours,
        rule=lambda m, t: mpec.complements(m.stored[t] >= 0, m.price[t] + 0.5 - m.price[(t + 1) % 200] >= 0),
    )
    results = pyo.SolverFactory("asl:semistar").solve(model, options={"max_iterations": 25})
    assert pyo.check_optimal_termination(results)
    cheapest = np.min([np.roll(cost, wait) + 0.5 * wait for wait in hours], axis=0)
    np.testing.assert_allclose([model.price[t].value for t in hours], cheapest, rtol=1e-12)


def test_the_quadratic_programs_of_maros_and_meszaros():
    with shared("qp/optima.csv").open() as file:
        optima = list(csv.reader(file))[1:]
    assert len(optima) == 40
    for name, optimum in optima:
        data = scipy.io.loadmat(shared(f"qp/{name}.mat"))
        curvature, rows = (sp.csc_matrix(data[key], dtype=float) for key in "PA")
        cost, low, high = (data[key].ravel().astype(float) for key in "qlu")
        low[low <= -1e19], high[high >= 1e19] = -np.inf, np.inf
        result = semistar.solve_affine(curvature, cost, semistar.Polyhedron(rows, low, high))
        assert result.success, (name, result.message)
        x, slack = result.x, 1e-8 * (1 + abs(rows) @ np.abs(result.x))
        assert (low - slack <= rows @ x).all() and (rows @ x <= high + slack).all(), name
        objective = x @ (curvature @ x) / 2 + cost @ x + data["r"].item()
        assert objective == pytest.approx(float(optimum), rel=1e-6, abs=1e-6), name
