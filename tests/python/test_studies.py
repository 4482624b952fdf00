"""Mergers, comparisons, market power and the fit of conduct, against closed forms and bisection."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize, minimize_scalar

import semistar
from helpers import ROOT, column, rows, run, shared, summary, three_nodes, write_market

OIL = "commodity,intercept,slope\noil,100,1\n"


def table(result, name, *keys):
    return result.to_frames()[name].fillna({"name": "", "period": ""}).set_index(list(keys))


def compared(folder):
    return {
        (row["measure"], row["name"]): [float(row[side] or "nan") for side in ("before", "after", "change")]
        for row in rows(folder / "comparison.csv")
        if not row.get("period")
    }


def test_a_merger_of_two_among_four_equal_firms(tmp_path):
    market = write_market(
        tmp_path / "m", demand=OIL, supply='firm,unit_cost\n"A, Inc.",10\nB,10\nC,10\nD,10\n'
    )
    out = tmp_path / "out"
    assert "from 28 to 32.5" in run("solve", market, "--merge", "A, Inc., C", "--out", out).stdout
    assert [row["firm"] for row in rows(out / "production.csv")] == ["A, Inc.+C", "B", "D"]
    assert_allclose(column(out / "production.csv", "quantity"), 22.5)
    found = compared(out)
    for key, before, after in [
        (("price", "oil"), 28, 32.5),
        (("hhi", ""), 2500, 1e4 / 3),
        (("output", "A, Inc.+C"), 36, 22.5),
        (("profit", "A, Inc.+C"), 2 * 18**2, 22.5**2),
        (("consumer_surplus", ""), 72**2 / 2, 67.5**2 / 2),
        (("welfare", ""), 72**2 / 2 + 4 * 18**2, 67.5**2 / 2 + 3 * 22.5**2),
    ]:
        assert_allclose(found[key], [before, after, after - before], err_msg=str(key))
    run("check", market, out, "--merge", "A, Inc., C")
    run("solve", market, "--merge", "B,C", "--merge", "D,B+C", "--out", out)
    assert_allclose(column(out / "prices.csv", "price"), 40)
    assert '"E" is no firm' in run("solve", market, "--merge", "B,E", status=2).stderr
    assert "two firms or more" in run("solve", market, "--merge", "B,B", status=2).stderr


def bisected_price(demand, owners, conduct=1.0):
    """Each owner is a list of (unit cost, scale, elasticity, max), whose marginal costs it equates."""
    price_of, slope_of = demand

    def supply(members, value):
        return sum(min(most, scale * max(value - cost, 0) ** power) for cost, scale, power, most in members)

    def excess(total):
        p, s = price_of(total), conduct * slope_of(total)
        values = [
            brentq(lambda v, m=m: v + s * supply(m, v) - p, min(p, 0) - 1, p + 1, xtol=1e-14) for m in owners
        ]
        return sum(map(supply, owners, values)) - total

    return price_of(brentq(excess, 1e-3, 1e4, xtol=1e-13))


def drawn(seed):
    random = np.random.default_rng(seed)
    firms = random.uniform([0, 1, 0.6, 10], [20, 5, 1.5, 80], (5, 4))
    supply = dict(zip(["unit_cost", "cost_scale", "cost_elasticity", "max"], firms.T, strict=True))
    e = random.uniform(0.9, 2)
    curves = [
        ({"intercept": 100, "slope": 0.5}, (lambda t: 100 - t / 2, lambda t: 0.5)),
        (
            {"scale": 9000, "elasticity": e},
            (lambda t: (9000 / t) ** (1 / e), lambda t: (9000 / t) ** (1 / e) / (e * t)),
        ),
    ]
    columns, demand = curves[seed % 2]
    return semistar.Market(columns, {"firm": list("ABCDE"), **supply}), demand, list(map(tuple, firms))


@pytest.mark.parametrize("seed", range(12))
def test_an_owner_keeps_each_cost_curve(seed):
    market, demand, (a, b, c, d, e) = drawn(seed)
    result = market.solve(merge=[["A", "D"], ["B", "C"]])
    price = table(result, "comparison", "measure", "name").loc["price", ""]
    assert price.after == pytest.approx(bisected_price(demand, [[a, d], [b, c], [e]]), rel=1e-8)
    assert price.before == pytest.approx(bisected_price(demand, [[a], [b], [c], [d], [e]]), rel=1e-8)
    assert result.market.check(result).holds and result.quantities.sum() == pytest.approx(result.totals[0])


def test_an_owner_keeps_limits_and_costs_of_change_and_cannot_gain_by_any_plan():
    supply = {
        "firm": list("ABC"),
        "unit_cost": [5, 20, 15],
        "previous": [10, 12, 0],
        "change_cost": [3, 6, 0],
    }
    limits = {"firm": ["A", "B"], "limit": "site", "max": [25, 30], "x": 1, "y": [2, 1]}
    market = semistar.Market(
        {"commodity": ["x", "y"], "intercept": [100, 80], "slope": 1}, supply, limits=limits
    )
    result = market.merge("A", "B").solve()
    left = np.array([100, 80]) - result.quantities[1]

    def loss(moves):  # Rises and falls from `previous`, by member and commodity.
        up, down = moves.reshape(2, 2, 2)
        x = np.array([[10], [12]]) + up - down
        return -((left - x.sum(0)) @ x.sum(0) - x.sum(1) @ [5, 20] - (up + down).sum(1) @ [3, 6])

    def room(moves):
        x = np.array([[10], [12]]) + np.subtract(*moves.reshape(2, 2, 2))
        return [25 - x[0] @ [1, 2], 30 - x[1].sum(), *x.ravel()]

    best = minimize(
        loss, np.zeros(8), bounds=[(0, None)] * 8, constraints={"type": "ineq", "fun": room}, tol=1e-12
    )
    assert result.profits[0] == pytest.approx(-best.fun, rel=1e-8)
    assert list(result.to_frames()["shadow_prices"].limit) == ["site (A)", "site (B)"]


def test_members_pay_for_leaving_their_own_output_in_each_period():
    demand = {"period": [1, 2], "intercept": [100, 100.5], "slope": 1}
    supply = {"firm": ["A", "B"], "unit_cost": [10, 12], "previous": [10, 34], "change_cost": 5}
    for settings in ({}, {"foresight": "yes"}):
        result = semistar.Market(demand, supply, settings=settings | {"merge": "A,B"}).solve()
        assert_allclose(result.to_frames()["members"].quantity, [10, 34, 10, 34])
        assert result.market.check(result).holds


@pytest.mark.parametrize("trade", ["pool", "bilateral"])
def test_a_merger_on_a_network_equals_one_firm_with_both_rows(trade):
    tables = three_nodes() | {"settings": {"trade": trade}}
    merged = semistar.Market(**tables).solve(merge=["A", "B"])
    tables["supply"]["firm"] = "A"
    assert_allclose(merged.prices, semistar.Market(**tables).solve().prices)
    assert merged.market.check(merged.to_frames()).holds


def test_a_merger_with_storage_and_caps_equals_renamed_tables(tmp_path):
    source = ROOT / "examples/three-towns"
    first, second = (row["firm"] for row in rows(source / "supply.csv")[:2])
    texts = {path.stem: path.read_text() for path in source.iterdir()}
    texts["supply"] = "".join(
        line for line in texts["supply"].splitlines(True) if not line.startswith(second)
    )
    renamed = write_market(
        tmp_path / "m", **{name: text.replace(f"\n{second},", f"\n{first},") for name, text in texts.items()}
    )
    run("solve", source, "--merge", f"{first},{second}", "--compare", renamed, "--out", tmp_path / "out")
    changes = [
        float(row["change"]) for row in rows(tmp_path / "out/comparison.csv") if row["measure"] == "price"
    ]
    assert len(changes) > 12 and np.abs(changes).max() < 1e-6
    run("check", source, tmp_path / "out", "--merge", f"{first},{second}")


def test_a_merger_to_a_monopoly_without_an_equilibrium_is_not_solved(tmp_path):
    market = write_market(
        tmp_path / "m", demand="scale,elasticity\n100,0.8\n", supply="firm,unit_cost\nA,1\nB,1\n"
    )
    run("solve", market, "--merge", "A,B", "--out", tmp_path / "out", status=1)
    assert (
        summary(tmp_path / "out")["status"] == "no_equilibrium"
        and not (tmp_path / "out/comparison.csv").exists()
    )


def test_merged_results_pickle_and_their_markets_are_written(tmp_path):
    supply = {"Wer": list("ABC"), "unit_cost": 10, "conduct": [1, 0, 1]}
    market = semistar.Market({"intercept": 100, "slope": 1}, supply, columns={"Wer": "firm"})
    with pytest.warns(semistar.InputWarning, match="differ in conduct"):
        result = pickle.loads(pickle.dumps(market.solve(merge=["A", "B"])))
    assert "from 10 to 40" in result.findings[0] and "What the merger does" in result.report()
    result.market.write(tmp_path / "m")
    result.write(tmp_path / "out.xlsx")
    run("check", tmp_path / "m", tmp_path / "out.xlsx")


def test_the_loss_of_consumers_whose_surplus_is_infinite():
    for elasticity, loss in [(1, 100 * np.log(1.5)), (0.5, 200 * (3**0.5 - 1) * 10**0.5)]:
        market = semistar.Market.from_arrays(scale=100, elasticity=elasticity, unit_cost=[10] * 3)
        row = table(market.solve(compare="competitive"), "comparison", "measure", "name").loc[
            "consumer_surplus", ""
        ]
        assert np.isnan(row.before) and row.change == pytest.approx(-loss)
    larger = semistar.Market.from_arrays(scale=101, elasticity=0.5, unit_cost=[10] * 4)
    rows = table(market.solve(compare=larger), "comparison", "measure", "name")
    assert np.isnan(rows.change["welfare", ""]) and rows.before["output", "firm 4"] == 0


def test_a_new_line_and_a_scenario_that_fails(tmp_path):
    tables = {
        "demand": "node,quantity\ntown,30\n",
        "supply": "firm,node,unit_cost,conduct\nA,hill,10,0\nB,town,50,0\n",
    }
    thin, thick = (
        write_market(
            tmp_path / f"line {size}", **tables, lines=f"line,from,to,capacity\nl,hill,town,{size}\n"
        )
        for size in (20, 40)
    )
    run("solve", thin, "--compare", thick, "--out", tmp_path / "out")
    found = compared(tmp_path / "out")
    assert_allclose(
        [found[measure, ""][2] for measure in ("price", "consumer_surplus", "congestion_rent", "welfare")],
        [-40, 1200, -800, 400],
    )
    assert summary(tmp_path / "out")["comparison"] == {"before": "this market", "after": "line 40"}
    endless = write_market(
        tmp_path / "endless", demand="scale,elasticity\n1,0.5\n", supply="firm,unit_cost\nA,1\n"
    )
    assert (
        "endless was not solved"
        in run("solve", thin, "--compare", endless, "--out", tmp_path / "out", status=1).stderr
    )
    assert not (tmp_path / "out/comparison.csv").exists()
    assert "neither" in run("solve", thin, "--compare", "competitve", status=2).stderr


@pytest.mark.parametrize("place", ["commodity", "node"])
def test_market_power_by_hand(place):
    # A makes 35 and B 15 beside the fringe's 5, at a price of 45.
    plants = {
        "firm": list("AAABF"),
        "plant": list("abcde"),
        "capacity": [20, 30, 10, 25, 5],
        "cost": [5, 10, 50, 30, 0],
    }
    market = semistar.Market(
        {place: "x", "intercept": 100, "slope": 1}, {"firm": list("ABF"), "conduct": [1, 1, 0]}, plants
    )
    power = table(market.solve(), "market_power", "firm")
    assert_allclose(power.lerner_index, [35 / 45, 15 / 45, 1])
    assert_allclose(power.residual_supply_index, [30 / 55, 65 / 55, 85 / 55])
    assert_allclose(power.withheld_capacity, [15, 10, 0])
    assert list(power.pivotal) == [1, 0, 0]


def test_the_lerner_index_is_share_over_elasticity_and_limits_are_no_withholding():
    supply = {"firm": list("AB"), "unit_cost": [1, 2], "cost_scale": 10, "cost_elasticity": 1}
    limits = {"firm": "A", "limit": "site", "max": 60, "x": 2}
    result = semistar.Market(
        {"commodity": "x", "scale": 500, "elasticity": 1.5}, supply, limits=limits
    ).solve()
    power, x = table(result, "market_power", "firm"), result.quantities[:, 0]
    assert_allclose(power.lerner_index, x / x.sum() / 1.5)
    assert_allclose(power.withheld_capacity, [30 - x[0], 10 * (result.prices[0] - 2) - x[1]])
    assert_allclose(power.residual_supply_index, [np.inf, 30 / x.sum()])


def test_imports_count_as_residual_supply_and_hours_weigh():
    market = semistar.Market(
        {"node": "town", "quantity": 50, "profile": "load"},
        {"firm": ["A", "B"], "conduct": 0},
        {"firm": ["A", "B"], "plant": "p", "node": ["town", "hill"], "capacity": 100, "cost": [20, 10]},
        nodes={"node": ["town", "hill"], "zone": ["t", "h"]},
        lines={"line": "l", "from": "hill", "to": "town", "capacity": 30},
        profiles={"period": ["night", "day"], "hours": [6, 18], "load": [0.5, 1]},
    )
    power = table(market.solve(), "market_power", "firm")
    assert (power.residual_supply_index["A"], power.pivotal_share["A"], power.pivotal["B"]) == (0.6, 0.75, 0)


@pytest.mark.parametrize("seed", range(4))
def test_the_fit_finds_a_planted_conduct(seed):
    market, demand, firms = drawn(seed)
    conduct = [0.03, 0.4, 1, 2.5][seed]
    fit = market.fit_conduct(bisected_price(demand, [[firm] for firm in firms], conduct))
    assert fit.conduct == pytest.approx(conduct, abs=1e-6) and "exactly" in fit.message
    assert_allclose(fit.market.solve().prices, fit.fitted)


@pytest.mark.parametrize("place", ["commodity", "node"])
def test_the_fit_to_noisy_prices_is_that_of_least_squares(tmp_path, place):
    intercepts, observed = np.array([100, 80, 120, 90]), np.array([30, 22, 33, 29])
    demand = f"period,{place},intercept,slope\n" + "".join(f"{t},x,{a},1\n" for t, a in enumerate(intercepts))
    market = write_market(tmp_path / "m", demand=demand, supply="firm,unit_cost\nA,10\nB,10\n")
    (tmp_path / "p.csv").write_text(
        "Time,Price (EUR),source\n" + "".join(f"{t},{p},x\n" for t, p in enumerate(observed))
    )
    run("solve", market, "--fit-conduct", tmp_path / "p.csv", "--out", tmp_path / "out")
    share = (intercepts - 10) @ (observed - 10) / np.sum((intercepts - 10) ** 2)  # conduct / (2 + conduct)
    conduct, errors = 2 * share / (1 - share), 10 + share * (intercepts - 10) - observed
    slopes = (intercepts - 10) * 2 / (2 + conduct) ** 2
    fit = summary(tmp_path / "out")["fit"]
    assert fit["conduct"] == pytest.approx(conduct, abs=2e-6)
    assert fit["r_squared"] == pytest.approx(1 - np.mean(errors**2) / observed.var())
    assert fit["standard_error"] == pytest.approx(np.sqrt(errors @ errors / 3 / (slopes @ slopes)), rel=1e-5)
    assert_allclose(column(tmp_path / "out/fit.csv", "error"), errors, atol=1e-4)
    run("check", market, tmp_path / "out", "--conduct", fit["conduct"])


def test_the_fit_with_costs_of_change_is_that_of_a_search_by_values():
    demand = {"period": range(5), "intercept": [100, 110, 104, 85, 90], "slope": 1}
    supply = {"firm": list("AB"), "unit_cost": [10, 14], "change_cost": 4}
    observed = np.array([36, 38, 33, 20, 27])

    def error(conduct):
        return np.sum(
            (semistar.Market(demand, supply | {"conduct": conduct}).solve().prices[:, 0] - observed) ** 2
        )

    best = minimize_scalar(error, bounds=(0, 2), options={"xatol": 1e-8})
    assert semistar.Market(demand, supply).fit_conduct(observed).conduct == pytest.approx(best.x, abs=1e-5)


def test_the_fit_says_when_no_conduct_explains_the_prices():
    market = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 10])
    for price, conduct, words in [(5, 0, "costs are too high"), (70, 2, "cartel")]:
        with pytest.warns(semistar.InputWarning, match=words):
            assert market.fit_conduct(price).conduct == pytest.approx(conduct, abs=2e-6)
    capped = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 10], max=20)
    with pytest.warns(semistar.InputWarning, match="do not respond"):
        capped.fit_conduct(60)
    flat_at_first = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 10], max=30)
    assert flat_at_first.fit_conduct(50).conduct == pytest.approx(1.6, abs=1e-6)
    with pytest.raises(semistar.InputError, match="price takers"):
        semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10], conduct=0).fit_conduct(10)


def test_the_german_week_is_fitted_to_its_reference_prices():
    fit = semistar.Market.read(shared("markets/germany-week")).fit_conduct(
        shared("markets/germany-week.prices.csv")
    )
    assert fit.conduct == pytest.approx(1, abs=1e-4) and fit.r_squared > 0.999999
