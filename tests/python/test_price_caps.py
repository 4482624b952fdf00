"""A price cap. Expected values are closed forms, or true profits on a fine grid of moves."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from helpers import column, run, write_market

LINE = {"intercept": [100], "slope": [1]}


def solved(**tables):
    market = semistar.Market(**tables)
    eq = market.solve()
    assert eq.success, eq.message
    assert market.check(eq).holds
    return eq


def unserved(eq):
    return eq.to_frames()["prices"].unserved.to_numpy()


@pytest.mark.parametrize(
    ("cap", "price", "output", "short"),
    [(70, 55, 45, 0), (55, 55, 45, 0), (40, 40, 60, 0), (25, 25, 70, 5), (5, 5, 0, 95)],
)
def test_a_monopolist(cap, price, output, short):
    eq = solved(demand=LINE | {"price_cap": cap}, supply={"firm": ["A"], "unit_cost": 10, "max": 70})
    assert_allclose(
        [eq.prices[0], eq.quantities.sum(), eq.totals[0], unserved(eq)[0]],
        [price, output, output, short],
        atol=1e-6,
    )
    # Those who value it most are served.
    surplus = (100 - price) * output - output**2 / 2
    assert eq.to_frames()["welfare"].consumer_surplus[0] == pytest.approx(surplus, abs=1e-4)


def test_at_the_kink_outputs_are_in_proportion_to_margins():
    eq = solved(demand=LINE | {"price_cap": 40}, supply={"firm": ["A", "B"], "unit_cost": [10, 25]})
    assert_allclose(eq.quantities.ravel(), [40, 20])
    assert "same share of their mark-ups" in eq.report()
    assert_allclose(eq.pass_through().forward(unit_cost=1)[1], 0, atol=1e-8)


@pytest.mark.parametrize(
    ("demand", "total"), [({"scale": [1000], "elasticity": 0.5}, 200), ({"quantity": [80]}, 80)]
)
def test_the_cap_gives_an_equilibrium_to_a_monopolist_without_one(demand, total):
    eq = solved(demand=demand | {"price_cap": 25}, supply={"firm": ["A"], "unit_cost": 10})
    assert_allclose([eq.prices[0], eq.quantities.sum()], [25, total])


def test_with_fixed_demand_a_fringe_that_can_serve_all_sets_the_price():
    supply = {"firm": ["A", "fringe"], "unit_cost": [10, 20], "conduct": [1, 0]}
    eq = solved(demand={"quantity": [80], "price_cap": 500}, supply=supply | {"max": [100, 50]})
    assert_allclose([eq.prices[0], *eq.quantities.ravel()], [500, 30, 50])


@pytest.mark.parametrize("seed", range(60))
def test_no_firm_gains_by_any_move_in_drawn_markets(seed):
    random = np.random.default_rng(seed)
    count, money, size = random.integers(1, 6), *10 ** random.uniform(-3, 4, 2)
    costs, most = money * random.uniform(5, 40, count), size * random.uniform(10, 80, count)
    cap, elasticity = money * random.uniform(20, 80), random.uniform(0.3, 2)
    if seed % 2:
        demand, curve = (
            {"intercept": [100 * money], "slope": money / size},
            lambda t: money * (100 - t / size),
        )
    else:
        scale = 60 * size * (40 * money) ** elasticity
        demand, curve = (
            {"scale": [scale], "elasticity": elasticity},
            lambda t: (scale / np.maximum(t, 1e-9 * size)) ** (1 / elasticity),
        )
    supply = {"firm": list("ABCDE"[:count]), "unit_cost": costs, "max": most}
    eq = solved(demand=demand | {"price_cap": cap}, supply=supply)
    x = eq.quantities.ravel()
    assert eq.prices[0] == pytest.approx(min(cap, curve(x.sum())))
    for own, cost, top in zip(x, costs, most, strict=True):
        moves = np.append(np.linspace(0, top, 5000), own)
        profits = moves * (np.minimum(cap, curve(x.sum() - own + moves)) - cost)
        assert profits.max() <= profits[-1] + 1e-6 * money * size


@pytest.mark.parametrize("seed", range(20))
def test_drawn_grids(seed):
    pytest.importorskip("pyscipopt")
    from leader_oracle import draw_grid

    tables = draw_grid(seed)
    free = solved(**tables)
    cap = float(np.quantile(free.prices, 0.5)) * [0.95, 0.7][seed % 2]
    eq = solved(**tables | {"demand": [row | {"price_cap": cap} for row in tables["demand"]]})
    assert (eq.prices[eq.totals > 1e-6] <= cap * (1 + 1e-8)).all()
    assert (eq.prices[unserved(eq) > 1e-6] >= cap * (1 - 1e-8)).all()
    loose = solved(**tables | {"demand": [row | {"price_cap": 1e4} for row in tables["demand"]]})
    assert_allclose(loose.totals, free.totals, atol=1e-6)


def test_a_store_over_capped_hours():
    hours = {"period": ["a", "b", "c", "d"], "intercept": [50, 120, 200, 90], "slope": 1, "price_cap": 45}
    store = {"firm": ["S"], "storage": "s", "commodity": "good", "power": 10, "energy": 10}
    supply = {"firm": ["A", "B", "S"], "unit_cost": [10, 20, 0], "max": [50, 50, 0], "conduct": [1, 1, 0]}
    eq = solved(demand=hours, supply=supply, storage=store)
    assert_allclose(eq.prices.ravel(), [30, 45, 45, 40])
    assert unserved(eq)[2] >= 45 - 1e-6


def test_a_place_that_nobody_supplies():
    demand = {"commodity": ["a", "b"], "quantity": 100, "price": 50, "elasticity": 0.45, "price_cap": 83}
    eq = solved(demand=demand, supply={"firm": ["A"], "commodity": "a", "unit_cost": 10})
    assert_allclose([eq.prices[1], unserved(eq)[1]], [83, 70.3])


def test_a_leader_stops_at_the_cap():
    supply = {"firm": ["L", "fringe"], "unit_cost": [10, 30], "max": [200, 40], "conduct": [1, 0]}
    eq = semistar.Market(demand={"quantity": [100], "price_cap": 80}, supply=supply).solve(leader="L")
    assert eq.success and eq.profits[0] == pytest.approx(60 * 70, rel=1e-5)


def test_check_takes_any_equilibrium_at_the_kink_and_no_other_point(tmp_path):
    market = write_market(
        tmp_path / "m", demand="intercept,slope,price cap\n100,1,40\n", supply="firm,unit_cost\nA,10\nB,15\n"
    )
    out = tmp_path / "out"
    assert "A price is at its cap, and none of what" in run("solve", market, "--out", out).stdout + (
        out / "report.html"
    ).read_text(encoding="utf-8")
    assert column(out / "prices.csv", "unserved") == pytest.approx([0])
    # A firm would add output if it made less than its margin: 30 and 25.
    for a, b, status in [(30, 30, 0), (35, 25, 0), (40, 20, 1)]:
        (out / "production.csv").write_text(f"firm,commodity,quantity\nA,good,{a}\nB,good,{b}\n")
        run("check", market, out, status=status)


@pytest.mark.parametrize(("row", "words"), [("100,1,-5", "price_cap"), ("100,0,50", "slope of 0")])
def test_bad_caps(tmp_path, row, words):
    market = write_market(
        tmp_path, demand=f"intercept,slope,price_cap\n{row}\n", supply="firm,unit_cost\nA,10\n"
    )
    fault = run("solve", market, status=2).stderr
    assert "demand.csv, line 2" in fault and words in fault
