"""Products under logit and nested logit demand, judged by pyblp and by direct maximisation."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import semistar
from helpers import ROOT

BRANDS = pd.read_csv(ROOT / "examples/brands/products.csv")


def brands(nesting=0, **changes):
    return semistar.Market(
        products=BRANDS.assign(**changes), settings={"market_size": 1000, "nesting": nesting}
    )


def costs_of(market):
    return market.solve().to_frames()["calibration"].unit_cost.to_numpy()


def demand(prices, table, alpha, nesting, size):
    """From the utilities that give back the table's quantities."""
    sold, same = table.quantity.to_numpy(), (table.nest.to_numpy()[:, None] == table.nest.to_numpy())
    utilities = (
        np.log(sold / (size - sold.sum()))
        - nesting * np.log(sold / (same @ sold))
        - alpha * (prices - table.price.to_numpy())
    )
    weights = np.exp(utilities / (1 - nesting))
    weights = weights * (same @ weights) ** -nesting
    return size * weights / (1 + weights.sum())


@pytest.mark.parametrize(
    ("nesting", "saving", "costs", "prices"),
    [
        (0, 0, [6, 8, 7.2667, 5.7059], [11.0698, 13.0698, 12.3365, 9.1165]),
        (0, 0.05, [6, 8, 7.2667, 5.7059], [10.9251, 12.8251, 12.1284, 9.0977]),
        (0.5, 0, [6, 8.6667, 6.577, 5.7772], [10.8233, 15.8546, 13.7649, 9.2537]),
    ],
)
def test_known_answers(nesting, saving, costs, prices):
    market = brands(nesting)
    assert_allclose(market.solve().prices, BRANDS.price, rtol=1e-12)
    assert_allclose(market.solve().totals, BRANDS.quantity, rtol=1e-12)
    assert_allclose(costs_of(market), costs, atol=5e-5)
    eq = pickle.loads(pickle.dumps(market.solve(merge=["A", "B"], saving=saving)))
    assert_allclose(eq.prices, prices, atol=5e-5)
    assert eq.market.check(eq).holds and eq.market.check(eq.to_frames()).holds


def by_pyblp(table, alpha, nesting):
    """Its results at these parameters. The table has its columns, and the markets."""
    pyblp = pytest.importorskip("pyblp")
    pyblp.options.verbose = False
    inside = table.groupby("market_ids").shares.transform("sum")
    within = table.shares / table.groupby(["market_ids", "nesting_ids"]).shares.transform("sum")
    xi = np.log(table.shares / (1 - inside)) - nesting * np.log(within) + alpha * table.prices
    simulation = pyblp.Simulation(
        pyblp.Formulation("0 + prices"),
        table if nesting else table.drop(columns="nesting_ids"),
        -alpha,
        xi=xi,
        rho=nesting or None,
    )
    return simulation.replace_endogenous(
        table.prices, table.prices, pyblp.Iteration("return")
    ), pyblp.Iteration("simple", {"atol": 1e-14, "max_evaluations": 10**5})


def compare_with_pyblp(table, alpha, nesting, merged):
    results, iteration = by_pyblp(table, alpha, nesting)
    costs = results.compute_costs()
    after = results.compute_prices(
        table.firm_ids.replace(merged[1], merged[0]), costs=costs, iteration=iteration
    )
    loss = results.compute_consumer_surpluses() - results.compute_consumer_surpluses(after)
    diversions = results.compute_diversion_ratios()
    for t, (_, own) in enumerate(table.groupby("market_ids")):
        products = {
            "firm": own.firm_ids,
            "product": own.index,
            "price": own.prices,
            "share": own.shares,
            "nest": own.nesting_ids,
        }
        products["unit_cost"] = np.where(np.arange(len(own)) == 0, costs[own.index, 0], np.nan)
        market = semistar.Market(products=products, settings={"nesting": nesting})
        eq = market.solve(merge=list(map(str, merged)))
        assert_allclose(eq.prices, after[own.index, 0], rtol=1e-8)
        assert eq.market.check(eq).holds
        if t > 2:
            continue
        frames = eq.to_frames()
        assert_allclose(frames["calibration"].unit_cost, costs[own.index, 0], rtol=1e-8)
        assert frames["comparison"].set_index("measure").change["consumer_surplus"] == pytest.approx(
            -loss[t, 0], rel=1e-8
        )
        ratios = frames["merger_screens"].query("measure == 'diversion'")
        assert_allclose(
            ratios.value,
            diversions[ratios.name.astype(int), ratios.market.astype(int) - own.index[0]],
            rtol=1e-8,
        )


@pytest.mark.parametrize("seed", range(12))
def test_drawn_markets_have_the_prices_of_pyblp(seed):
    random = np.random.default_rng(seed)
    count = int(random.integers(6, 200))
    table = pd.DataFrame(
        {
            "market_ids": 0,
            "firm_ids": np.arange(count) % random.integers(3, count),
            "nesting_ids": random.integers(0, 4, count),
        }
    )
    table["shares"] = random.dirichlet(np.ones(count)) * random.uniform(0.1, 0.95)
    table["prices"] = random.uniform(8, 20, count)
    compare_with_pyblp(table, random.uniform(0.8, 3), [0, 0.3, 0.9][seed % 3], (0, 1))


@pytest.mark.parametrize("nesting", [0, 0.6])
def test_the_cereals_of_nevo(nesting):
    table = pd.read_csv(pytest.importorskip("pyblp").data.NEVO_PRODUCTS_LOCATION)
    table = table[["market_ids", "firm_ids", "shares", "prices"]].assign(nesting_ids=table.mushy)
    compare_with_pyblp(
        table, 60, nesting, (1, 2)
    )  # At a smaller weight of the price, some costs are negative.


def best_reply(eq, own, costs, capacities, sell):
    def sales(prices):
        everyone = eq.prices.copy()
        everyone[own] = prices
        return sell(everyone)[own]

    room = {"type": "ineq", "fun": lambda prices: np.minimum(capacities[own], 1e4) - sales(prices)}
    return -minimize(
        lambda prices: -sales(prices) @ (prices - costs[own]),
        eq.prices[own] + 1,
        method="SLSQP",
        constraints=room,
        tol=1e-13,
    ).fun


@pytest.mark.parametrize("nesting", [0, 0.5])
def test_capacities_and_the_gains_that_check_finds(nesting):
    capacities = np.array([205, np.inf, np.inf, 160])
    market, costs = brands(nesting, capacity=capacities), costs_of(brands(nesting))
    prices = brands(nesting).solve(compare="competitive").competitive_prices
    assert_allclose(prices, costs)
    alpha = {0: 1 / 2.8, 0.5: 0.7 / (1 - 0.14 - 0.175 / 3) / 4}[nesting]

    def sell(prices):
        return demand(prices, BRANDS, alpha, nesting, 1000)

    eq = market.solve(merge=["A", "B"])
    assert_allclose(eq.totals, sell(eq.prices))
    assert eq.totals[3] == 160
    for firm, own in enumerate([[0, 1, 2], [3]]):
        assert eq.profits[firm] == pytest.approx(best_reply(eq, own, costs, capacities, sell), rel=1e-7)
    verdict = market.check(
        eq.to_frames()
        | {"production": eq.to_frames()["members"].drop(columns="firm").rename(columns={"member": "firm"})}
    )
    profits = eq.totals * (eq.prices - costs)
    assert_allclose(
        verdict.gains,
        [best_reply(eq, own, costs, capacities, sell) - profits[own].sum() for own in ([0, 1], [2], [3])],
        atol=1e-4,
    )
    assert not verdict.holds and verdict.gains[0] > 1
    frames = eq.to_frames()
    frames["prices"].loc[0, "price"] += 0.01
    assert "but at these prices consumers buy" in eq.market.check(frames).breaches[0]


def test_the_screens_of_products():
    costs, alpha = costs_of(brands()), 1 / 2.8
    frames = brands().solve(merge=["A", "B"]).to_frames()
    value = frames["merger_screens"].fillna("").set_index(["measure", "name", "market"]).value
    assert value["hhi_change", "", "all products"] == pytest.approx(2e4 * 300 * 250 / 700**2)
    assert value["upward_pricing_pressure", "A", "a1"] == pytest.approx(0.25 / 0.8 * (11 - costs[2]) / 10)
    assert value["compensating_saving", "B", "b"] == pytest.approx((2.8 / 0.45 - 2.8 / 0.75) / costs[2])
    level = brands().solve(merge=["A", "B"], saving=value["level_saving", "", ""])
    assert level.prices @ BRANDS.quantity == pytest.approx(BRANDS.price @ BRANDS.quantity, rel=1e-8)
    alone = minimize(lambda p: -demand(p, BRANDS, alpha, 0, 1000) @ (p - costs), BRANDS.price, tol=1e-12).x
    assert value["monopolist_price_rise", "", "all products"] == pytest.approx(
        (alone / BRANDS.price)[:3].max() - 1, rel=1e-5
    )
    half = frames["merger_range"].set_index("factor").loc[2]
    other = brands(margin=[0.2, None, None, None]).solve(merge=["A", "B"])
    assert half.price_rise == pytest.approx(
        other.prices @ BRANDS.quantity / (BRANDS.price @ BRANDS.quantity) - 1
    )


def test_a_divested_product_has_its_buyer_and_no_saving():
    eq = brands(0.5).solve(merge=["A", "B"], divest={"a1": "C"})
    assert eq.market.firms == ["A+B", "C"] and eq.market.check(eq).holds
    costs = costs_of(brands(0.5))
    alpha = 0.7 / (1 - 0.14 - 0.175 / 3) / 4
    for firm, own in enumerate([[1, 2], [0, 3]]):
        assert eq.profits[firm] == pytest.approx(
            best_reply(eq, own, costs, np.full(4, np.inf), lambda p: demand(p, BRANDS, alpha, 0.5, 1000)),
            rel=1e-7,
        )
    made = (
        brands(0.5)
        .solve(merge=["A", "B"], divest={"a1": "C"}, saving=0.1)
        .to_frames()["production"]
        .set_index("commodity")
    )
    assert_allclose((made.production_cost / made.quantity)[BRANDS["product"]], costs * [1, 0.9, 0.9, 1])


@pytest.mark.parametrize("capacity", [np.inf, [np.inf, np.inf, np.inf, 160]])
def test_derivatives_by_costs(capacity):
    market, step = brands(0.5, capacity=capacity), 1e-5
    up, middle, down = (market.merge("A", "B", saving=0.1 + by).solve() for by in (step, 0, -step))
    change = np.array([-costs_of(market) * [1, 1, 1, 0], np.zeros(4)])
    quantities, prices = middle.pass_through().forward(unit_cost=change)
    assert_allclose(prices, (up.prices - down.prices) / (2 * step), atol=1e-6)
    assert_allclose(quantities, (up.quantities - down.quantities) / (2 * step), atol=1e-5)
    # If costs and what buyers would pay both rise by 1, so do prices.
    quantities, prices = middle.pass_through().forward(unit_cost=1, demand=1)
    assert_allclose([*prices, *quantities.ravel()], [1] * 4 + [0] * 8, atol=1e-9)


@pytest.mark.parametrize(
    ("inside", "nesting", "money"), [(0.999, 0, 1), (0.9, 0.99, 1e6), (1e-6, 0.5, 1e-5), (0.999999, 0.95, 1)]
)
def test_mergers_to_monopoly_at_extreme_values(inside, nesting, money):
    table = BRANDS.assign(price=BRANDS.price * money, margin=[0.05, None, None, None])
    eq = semistar.Market(products=table, settings={"outside_share": 1 - inside, "nesting": nesting}).solve(
        merge=["A", "B", "C"]
    )
    assert eq.success and eq.market.check(eq).holds


@pytest.mark.parametrize(
    ("changes", "settings", "words"),
    [
        ({"quantity": None, "share": [0.4, 0.3, 0.3, 0.2]}, {}, "line 5: the shares add up to 120 %"),
        ({"quantity": None, "share": [0.4, 0.3, 0.2, 0.1]}, {}, "nothing tells how many buy none"),
        ({"share": [0.1, 0.3, 0.3, 0.2]}, {}, "line 2: the share of 0.1 contradicts the quantity"),
        ({"margin": [40, None, None, None]}, {}, "line 2.*between 0 and 1"),
        ({"margin": [0.4, None, 0.1, None]}, {}, "contradicts the stated"),
        ({"margin": [0.9, None, None, None], "price": [10, 8, 11, 9]}, {}, "line 3.*negative cost"),
        ({"margin": np.nan}, {}, "nothing tells how buyers respond"),
        ({"unit_cost": [3, None, None, None]}, {}, "line 2.*contradicts the stated 0.4"),
        ({"capacity": 150}, {}, "line 2.*above the capacity"),
        ({"product": "same"}, {}, "line 3.*is repeated"),
        ({}, {"market_size": 700}, "leaves nobody"),
        ({}, {"outside_share": 0.5}, "contradicts the outside_share"),
        ({}, {"nesting": 1}, "settings.csv.*below 1"),
        ({}, {"conduct": 0.5}, "only 1, or 0"),
    ],
)
def test_bad_products_are_refused_with_their_cause(changes, settings, words):
    table = BRANDS.assign(**changes)
    table = table.drop(columns="quantity") if "quantity" in changes else table
    with pytest.raises(semistar.InputError, match=words):
        semistar.Market(products=table, settings={"market_size": 1000, "nesting": 0} | settings)


def test_margins_that_nearly_agree_are_fitted_with_a_warning():
    with pytest.warns(semistar.InputWarning, match="say more than the model can fit"):
        market = brands(margin=[0.4, None, 0.36, None])
    assert 0.4 < 1 - costs_of(market)[0] / 10 < 0.43
