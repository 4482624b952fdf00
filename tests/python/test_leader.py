"""One firm chooses first."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, fsolve, minimize, minimize_scalar

import semistar
from helpers import ROOT
from network_oracle import draw_network
from system_oracle import draw_system

LINE = {"intercept": 100, "slope": 1}


def led(firm="L", **tables):
    market = semistar.Market(**tables).with_leader(firm)
    eq = market.solve()
    assert eq.success, eq.message
    assert market.check(eq).holds
    return eq


def test_a_dominant_firm_and_its_fringe():
    eq = led(
        demand=LINE,
        supply=[
            {"firm": "L", "unit_cost": 10},
            {"firm": "fringe", "unit_cost": 10, "cost_scale": 4, "cost_elasticity": 1, "conduct": 0},
        ],
    )
    assert_allclose([eq.prices[0], eq.quantities[0, 0], eq.profits[0]], [19, 45, 405], rtol=1e-9)
    assert eq.is_global and "is proved" in eq.message and pickle.loads(pickle.dumps(eq)).is_global


@pytest.mark.parametrize(("money", "unit"), [(1, 1), (1e6, 1e-3), (1e-4, 1e5)])
def test_a_cap_on_the_price(money, unit):
    eq = led(
        demand={"intercept": 100 * money, "slope": money / unit},
        supply={"firm": ["L", "cap"], "unit_cost": [20 * money, 50 * money], "conduct": [1, 0]},
    )
    assert_allclose(
        [eq.prices[0] / money, *eq.quantities[:, 0] / unit, eq.profits[0] / money / unit],
        [50, 50, 0, 1500],
        atol=1e-6,
    )


@pytest.mark.parametrize("backstop", [200, 1e5])
def test_with_fixed_demand_it_gets_the_best_of_the_possible_prices(backstop):
    eq = led(
        demand={"quantity": 100},
        supply={"firm": ["L", "fringe"], "conduct": [1, 0]},
        plants={
            "firm": ["L", "fringe", "fringe"],
            "capacity": [90, 60, 500],
            "marginal_cost": [10, 30, backstop],
        },
    )
    assert_allclose([eq.prices[0], eq.quantities[0, 0]], [backstop, 40], rtol=1e-7)
    assert eq.is_global


@pytest.mark.parametrize(
    ("demand", "rival", "status"),
    [
        ({"quantity": 100}, 60, "no_equilibrium"),
        ({"scale": 100, "elasticity": 0.5}, 0, None),
        ({"scale": 100, "elasticity": 1}, 0, None),
        ({"scale": 100, "elasticity": 0.95}, 0, None),
        ({"intercept": 50, "slope": 0}, 9, None),
    ],
)
def test_a_leader_without_a_best_choice_is_not_solved(demand, rival, status):
    supply = {"firm": ["L", "fringe"], "unit_cost": 10, "max": [np.inf, rival], "conduct": [1, 0]}
    eq = semistar.Market(demand, supply).solve(leader="L")
    assert not eq.success and status in (None, eq.status)


@pytest.mark.parametrize("elasticity", [1, 1.1, 1.7])
def test_the_five_firms_of_murphy_sherali_and_soyster(elasticity):
    costs, shapes = np.array([10, 8, 6, 4, 2]), np.array([1.2, 1.1, 1, 0.9, 0.8])

    def price(total):
        return (5000 / total) ** (1 / elasticity)

    def rivals(total):
        def margin(x, k):
            return price(total) * (1 - x / total / elasticity) - costs[k] - (x / 5) ** (1 / shapes[k])

        return sum(brentq(margin, 0, 1e4, (k,), xtol=1e-14) if margin(0, k) > 0 else 0 for k in range(1, 5))

    def loss(x):
        total = brentq(lambda t: t - x - rivals(t), x + 1e-9, 1e4, xtol=1e-14)
        return costs[0] * x + 1.2 / 2.2 * x * (x / 5) ** (1 / 1.2) - x * price(total)

    near = min(np.arange(1, 150, 5), key=loss)
    best = minimize_scalar(
        loss, bounds=(max(near - 5, 1e-3), near + 5), method="bounded", options={"xatol": 1e-9}
    )
    eq = led(
        demand={"scale": 5000, "elasticity": elasticity},
        supply={"firm": list("LBCDE"), "unit_cost": costs, "cost_scale": 5, "cost_elasticity": shapes},
    )
    assert eq.profits[0] == pytest.approx(-best.fun, rel=1e-10)
    assert eq.quantities[0, 0] == pytest.approx(best.x, rel=1e-5)
    assert eq.is_global


@pytest.mark.parametrize("seed", [*range(12), 2146])
def test_drawn_grids_reach_the_profit_of_a_mixed_integer_program(seed):
    pytest.importorskip("pyscipopt")
    from leader_oracle import best_profit, draw_grid

    tables = draw_grid(seed)
    found, bound = best_profit(tables, "L")
    profit = led(**tables).profits[0]
    assert found - 1e-3 * abs(found) - 1e-3 <= profit <= bound + 1e-4 * abs(bound) + 1e-3


def test_contracts_limits_and_costs_of_change():
    supply = {"firm": ["L", "R"], "unit_cost": 10}
    # Against the reply (90 − x)/2, the leader's marginal revenue is 55 − x + contracted/2.
    assert led(demand=LINE, supply=supply | {"contracted": [20, 0]}).quantities[0, 0] == pytest.approx(55)
    assert led(demand=LINE, supply=supply | {"previous": 30, "change_cost": [5, 0]}).quantities[
        0, 0
    ] == pytest.approx(40)
    assert led(demand=LINE, supply=supply | {"previous": 42, "change_cost": [5, 0]}).quantities[
        0, 0
    ] == pytest.approx(42)
    two = LINE | {"commodity": ["a", "b"], "intercept": [100, 80]}
    eq = led(demand=two, supply=supply, limits={"firm": "L", "limit": "sum", "max": 60, "a": 1, "b": 1})
    assert_allclose(eq.quantities[0], [35, 25], atol=1e-7)
    assert not eq.is_global and "best found" in eq.message
    assert led(demand=two, supply=supply).is_global


def test_a_store_that_leads():
    eq = led(
        demand={"node": "town", "period": [1, 2], "intercept": [100, 200], "slope": 1},
        supply=[{"firm": "L"}, {"firm": "R", "unit_cost": 10}],
        storage={"firm": "L", "storage": "s", "node": "town", "power": 50, "energy": 50},
    )
    assert_allclose(eq.prices[:, 0], [67.5, 92.5])  # It moves 25, at a spread of 50 − x.


@pytest.mark.parametrize(
    ("draw", "seed"), [*((draw_network, k) for k in range(20)), *((draw_system, k) for k in range(4))]
)
@pytest.mark.filterwarnings("ignore::semistar.InputWarning")
def test_leading_never_pays_less_than_choosing_with_the_others(draw, seed):
    tables = draw(seed)
    for row in tables["supply"]:
        row["contracted"] = 0
    market = semistar.Market(**tables)
    firm = market.firms.index("A")
    usual, eq = (np.sum(some.profits[..., firm]) for some in (market.solve(), led("A", **tables)))
    assert eq >= usual - 1e-6 * (1 + abs(usual))


def test_check_finds_that_the_leader_could_do_better():
    market = semistar.Market(LINE | {"node": "town"}, {"firm": ["L", "R"], "unit_cost": 10})
    verdict = market.with_leader("L").check(market.solve().to_frames())
    assert not verdict.holds and not verdict.breaches
    assert_allclose(verdict.gains, [1012.5 - 900, 0], atol=1e-6)
    frames = market.solve(leader="L").to_frames()
    assert market.with_leader("R").check(frames).gains[0] > 100
    with pytest.raises(ValueError, match="no derivatives"):
        market.solve(leader="L").pass_through()
    with pytest.raises(semistar.InputError, match='"Q" is no firm'):
        market.with_leader("Q")


def test_a_price_leader():
    market = semistar.Market.read(ROOT / "examples/brands")
    table = market.solve().to_frames()["calibration"]
    costs, before, sold = (table[name].to_numpy() for name in ("unit_cost", "price", "quantity"))
    alpha = 1 / (4 * 0.7)

    def shares(prices):
        weights = sold / 300 * np.exp(-alpha * (prices - before))
        return weights / (1 + weights.sum())

    def loss(own):
        rest = fsolve(
            lambda p: alpha * (p - costs[2:]) * (1 - shares(np.r_[own, p])[2:]) - 1, before[2:], xtol=1e-13
        )
        return -1000 * shares(np.r_[own, rest])[:2] @ (own - costs[:2])

    best = minimize(loss, before[:2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12})
    eq = market.solve(leader="A")
    assert eq.profits[0] == pytest.approx(-best.fun, rel=1e-10)
    assert eq.market.check(eq).holds and not eq.is_global
