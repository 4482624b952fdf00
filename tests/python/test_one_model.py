"""One model and one judge: no heading, tax of 0 or merger changes an answer, and large moves are seen."""

import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from helpers import FAULTS, column, run, summary, three_nodes

pytestmark = pytest.mark.filterwarnings("ignore::semistar.InputWarning")


def solve(name, *merged):
    market = semistar.Market.read(FAULTS / name)
    market = market.merge(*merged) if merged else market
    return market, market.solve()


@pytest.mark.parametrize(
    ("name", "merged", "prices"),
    [
        ("verdicts/merger-subsidy", "AB", [4898.4]),
        ("verdicts/merger-subsidy-by-hand", "", [4898.4]),
        ("verdicts/tax-of-zero", "", [4898.4]),
        ("verdicts/change-cost-and-tax", "", [387.04]),
        ("verdicts/closed-line-pool", "", [55, 55]),
        ("verdicts/closed-line-bilateral", "", [55, 55]),
        ("unsolved/two-rows", "", [200, 200]),
    ],
)
def test_prices_that_were_once_wrong(name, merged, prices):
    market, eq = solve(name, *merged)
    assert eq.success and market.check(eq).holds
    assert_allclose(eq.prices, prices, rtol=2e-5)


@pytest.mark.parametrize(
    ("name", "merged"),
    [
        ("merger-change-cost", "AB"),
        ("merger-change-cost-by-hand", ""),
        ("merger-at-a-loss", "AB"),
        ("heading-node", ""),
    ],
)
def test_a_sole_supplier_of_inelastic_demand_has_no_equilibrium(name, merged):
    assert solve(f"verdicts/{name}", *merged)[1].status == "no_equilibrium"


def test_a_solve_goes_on_from_a_better_reply():
    market, eq = solve("verdicts/delivery-limit")
    assert sorted(eq.quantities[0]) == pytest.approx([10.2, 169.8], abs=0.05)
    assert eq.profits[0] == pytest.approx(13_325, abs=0.5)
    verdict = market.check([[90, 90], [10, 10]])
    assert not verdict.holds and verdict.gains[0] == pytest.approx(13_325 - 7_200, abs=0.5)


def test_a_stationary_point_is_not_solved_if_a_firm_gains():
    market, eq = solve("verdicts/min-limit")
    assert eq.status == "stalled" and 'firm "Big" gains' in eq.message and not market.check(eq).holds


@pytest.mark.parametrize("seed", range(10))
def test_a_gain_without_concavity_is_that_of_a_fine_grid(seed):
    random = np.random.default_rng(seed)
    scale, others = random.uniform(50, 150, 2), random.uniform(2, 20, 2)
    elasticity, least = random.uniform(0.3, 0.9), random.uniform(40, 150)
    market = semistar.Market(
        demand={"commodity": ["a", "b"], "scale": scale, "elasticity": elasticity},
        supply=[{"firm": "Big", "unit_cost": 0.1, "max": 150}]
        + [{"firm": "Rest", "commodity": c, "min": x, "max": x} for c, x in zip("ab", others, strict=True)],
        limits={"firm": "Big", "limit": "sum", "min": least, "a": 1, "b": 1},
    )

    def profit(a, b):
        return sum(x * ((scale[k] / (x + others[k])) ** (1 / elasticity) - 0.1) for k, x in enumerate((a, b)))

    friction = 1e-8 * ((scale / (least / 2 + others)) ** (1 / elasticity)).max()
    a, b = np.meshgrid(*[np.append(0, np.geomspace(0.1, 150, 1000))] * 2)
    for _ in range(2):  # The second grid is a fine one around the best point of the first.
        b = np.maximum(b, least - a)
        values = profit(a, b) - friction * (abs(a - least / 2) + abs(b - least / 2))
        a, b = np.meshgrid(
            *(np.minimum(150, x.flat[values.argmax()] * np.linspace(0.98, 1.02, 1000)) for x in (a, b))
        )
    best = values.max() - profit(least / 2, least / 2)
    gain = market.check([[least / 2] * 2, others]).gains[0]
    assert best * (1 - 1e-6) <= gain <= best * (1 + 1e-3)


@pytest.mark.parametrize(
    "name",
    [
        "verdicts/no-trade",
        *(
            f"unsolved/{name}"
            for name in ("cap-of-zero", "capacity-1e12", "energy-1e12", "closed-lines", "isoelastic-40-nodes")
        ),
    ],
)
def test_awkward_grids_are_solved_and_confirmed(name):
    market, eq = solve(name)
    verdict = market.check(eq)
    assert eq.success and verdict.holds and "stated belief" in verdict.caveat


def test_a_cap_of_zero_leaves_only_the_store():
    # It gives its full power, and the line's cost lies between the prices.
    price = 50 * (168.5 / 26.49) ** (1 / 1.5)
    assert_allclose(solve("unsolved/cap-of-zero")[1].prices, [[price, price - 1]], rtol=1e-9)


@pytest.mark.parametrize("cost", [5e8, 1e10])
def test_a_prohibitive_cost_does_not_slow_a_solve(cost):
    pyo = pytest.importorskip("pyomo.environ")
    model = runpy.run_path(FAULTS / "unsolved/prohibitive_cost.py")["build"](cost)
    result = pyo.SolverFactory("asl:semistar").solve(model, options={"max_iterations": 500})
    assert pyo.check_optimal_termination(result)
    assert [model.new[firm, 0].value for firm in (2, 3)] == pytest.approx([4832.233, 9405.552], abs=1e-3)


def industry(**more):
    return {
        "demand": {"commodity": "oil", "intercept": 100, "slope": 1},
        "supply": {"firm": ["A", "B", "C"], "cost_scale": [1, 2, 1], "cost_elasticity": 1, **more},
    }


def test_a_merger_with_a_contract_has_its_closed_form_and_its_derivatives():
    # The owner's marginal cost is y/3 and it has sold 12 ahead: p − (y − 12) = y/3, and p − z = z.
    market = semistar.Market(**industry(contracted=[12, 0, 0])).merge("A", "B")
    eq = market.solve()
    price = (100 - 9) / (1 + 3 / 4 + 1 / 2)
    assert_allclose(eq.prices, [price], rtol=1e-9)
    assert_allclose(eq.quantities[:, 0], [0.75 * (price + 12), price / 2], rtol=1e-9)
    assert_allclose(eq.pass_through().forward(demand=1)[1], [1 / 2.25], rtol=1e-9)
    assert market.check(eq).holds and market.check(eq).caveat == ""
    assert_allclose(market.solve(start=eq.quantities).prices, eq.prices, rtol=1e-9)


def test_a_tax_passes_through_on_totals():
    market = semistar.Market(
        demand={"commodity": "oil", "intercept": 100, "slope": 1},
        plants={"firm": ["A", "B"], "capacity": 100, "marginal_cost": [10, 20], "co2": [2, 1]},
        caps={"cap": "co2", "price": 5},
    )
    eq = market.solve()
    assert_allclose(eq.prices, [(100 + 20 + 25) / 3], rtol=1e-9)
    assert_allclose(eq.pass_through().forward(cap=1)[1], [1], rtol=1e-9)
    assert market.check(eq.quantities).holds and not market.check(eq.quantities + 1).holds


def test_any_market_takes_a_start(tmp_path):
    grid = semistar.Market(**three_nodes())
    assert_allclose(grid.solve(start=10).prices, grid.solve().prices, rtol=1e-8)
    semistar.Market(**industry()).write(tmp_path / "m")
    run("solve", tmp_path / "m", "--out", tmp_path / "apart")
    for start, out in [("apart", "first"), ("first", "second")]:
        run(
            "solve",
            tmp_path / "m",
            "--merge",
            "A,B",
            "--start",
            tmp_path / start / "production.csv",
            "--out",
            tmp_path / out,
        )
        assert summary(tmp_path / out)["status"] == "solved"
        assert_allclose(column(tmp_path / out / "prices.csv", "price"), [100 / 2.25], rtol=1e-9)
