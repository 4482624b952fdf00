"""Investment, scenarios, reservoirs, converters, bids, reserves and rules."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from helpers import column, rows, run
from system_oracle import SystemWelfare, draw_system


def peak_and_base(conduct, as_scenarios=False):
    share = 0.25 if as_scenarios else 1
    time = (
        {"scenario": ["high", "low"], "probability": [0.25, 0.75], "period": "h"}
        if as_scenarios
        else {"period": ["peak", "base"], "hours": [1, 3]}
    )
    return {
        "demand": {"node": "town", "intercept": 100, "slope": 1, "profile": "load"},
        "supply": {"firm": ["A", "B"], "conduct": conduct},
        "plants": {
            "firm": ["A", "B"],
            "plant": ["a", "b"],
            "node": "town",
            "capacity": 0,
            "marginal_cost": [10, 30],
            "capital_cost": [100 * share, 25 * share],
        },
        "profiles": time | {"load": [2, 1]},
    }


@pytest.mark.parametrize("as_scenarios", [False, True])
@pytest.mark.parametrize(
    ("conduct", "prices", "built"),
    [(1, [71.1905, 52.381], [25.2381, 32.381]), (0, [55, 28.3333], [71.6667, 18.3333])],
)
def test_known_investment(conduct, prices, built, as_scenarios):
    tables = peak_and_base(conduct, as_scenarios)
    market = semistar.Market(**tables)
    eq = market.solve()
    assert_allclose(eq.prices[:, 0], prices, atol=5e-5)
    assert_allclose(eq.built, built, atol=5e-5)
    frames = eq.to_frames()
    assert market.investments == ["plant a", "plant b"] and market.check(frames).holds
    assert list(frames["investment"]) == ["firm", "kind", "name", "built", "capacity", "capital_cost"]
    assert_allclose(frames["investment"].capital_cost, eq.built * tables["plants"]["capital_cost"])
    assert list(frames["prices"])[: 1 + as_scenarios] == ["scenario", "period"][not as_scenarios :]
    weights = np.array([0.25, 0.75] if as_scenarios else [1, 3])
    margins = weights @ (eq.quantities[:, :, 0] * (eq.prices - [10, 30]))
    assert_allclose(eq.profits.sum(axis=0), margins - frames["investment"].capital_cost, atol=1e-7)
    assert frames["production"].profit.sum() == pytest.approx(frames["welfare"].profit.sum(), abs=1e-7)
    assert conduct or abs(eq.profits.sum(axis=0)).max() < 1e-7  # Free entry leaves nothing.


@pytest.mark.parametrize(("conduct", "prices"), [(1, [59.2857, 51.0714]), (0, [56.6667, 55])])
def test_known_reservoir(conduct, prices):
    eq = semistar.Market(
        demand={"node": "town", "intercept": 100, "slope": 1, "profile": "load"},
        supply={"firm": ["H", "taker"], "conduct": [conduct, 0]},
        plants={"firm": "taker", "node": "town", "capacity": np.inf, "marginal_cost": 10, "cost_slope": 1},
        storage={
            "firm": "H",
            "storage": "dam",
            "node": "town",
            "power": 1e3,
            "charge_power": 0,
            "energy": 1e4,
            "inflow": 20,
        },
        profiles={"period": [1, 2], "load": [2, 1]},
    ).solve()
    assert_allclose(eq.prices[:, 0], prices, atol=5e-5)
    assert_allclose(eq.quantities[:, 1, 0], np.array(prices) - 10, atol=5e-5)


def curves_of(tables, market):
    return [
        (t, k, market.nodes.index(row["node"]))
        for t in range(len(tables["profiles"]))
        for k, row in enumerate(tables["demand"])
        if "intercept" in row or "elasticity" in row
    ]


def on_curves(tables, eq):
    """By period and row of demand, what the curve takes at the price."""
    taken = {}
    for t, k, node in curves_of(tables, eq.market):
        row, price = tables["demand"][k], eq.prices[t, node]
        share = tables["profiles"][t].get(row.get("profile"), 1)
        taken[t, k] = share * (
            max(0, row["intercept"] - price) / row["slope"]
            if "slope" in row
            else row["quantity"] * (price / row["price"]) ** -row["elasticity"]
        )
    return taken


@pytest.mark.parametrize("seed", range(40))
def test_drawn_systems_solve_their_quadratic_program(seed):
    tables = draw_system(seed)
    market = semistar.Market(**tables)
    eq, program = market.solve(), SystemWelfare(tables)
    x = program.solve()
    assert eq.success and market.check(eq).holds
    taken = on_curves(tables, eq)
    assert_allclose(list(taken.values()), [x[program.consumption[key]] for key in taken], atol=2e-5)
    frames = eq.to_frames()
    assert market.check(frames).holds
    welfare = frames["welfare"]
    assert welfare.profit.sum() == pytest.approx(
        sum(frames[name].profit.sum() for name in ("production", "storage_levels", "conversion"))
    )
    assert welfare.congestion_rent.sum() == pytest.approx(frames["flows"].congestion_rent.sum())
    if np.isfinite(welfare.welfare).all():
        taxes = (
            welfare.cap_revenue.sum() - shared_payments(tables, frames) if "price" in tables["caps"][0] else 0
        )
        assert welfare.welfare.sum() - taxes == pytest.approx(program.surplus_at(x), rel=1e-6)


def shared_payments(tables, frames):
    profiles = {(row.get("scenario"), row["period"]): row for row in tables["profiles"]}
    chances = {row.get("scenario"): row.get("probability", 1) for row in tables["profiles"]}
    total = 0
    for row in (
        frames["rule_prices"].astype(object).where(frames["rule_prices"].notna(), None).to_dict("records")
    ):
        period = profiles.get((row.get("scenario"), row["period"]), {"hours": 1, "discount_factor": 1})
        total += (
            row["value"]
            * row["price"]
            * period["hours"]
            * period["discount_factor"]
            * chances.get(row.get("scenario"), 1)
        )
    return total


@pytest.mark.parametrize("seed", range(100, 112))
def test_isoelastic_systems_solve_the_program_of_their_tangents(seed):
    tables = draw_system(seed)
    for row in (row for row in tables["demand"] if "slope" in row):
        intercept, slope = row.pop("intercept"), row.pop("slope")
        row |= {
            "quantity": intercept / slope / 2,
            "price": intercept / 2,
            "elasticity": 1.5,
            "curve": "isoelastic",
        }
    tables["plants"] += [
        {"firm": "fringe", "plant": node, "node": node, "capacity": 40, "marginal_cost": 50}
        for node in ("h2", "reserve")
    ]
    market = semistar.Market(**tables)
    eq = market.solve()
    assert eq.success and market.check(eq).holds
    taken = on_curves(tables, eq)
    tangents = {
        (t, k): (eq.prices[t, n] * (1 + 1 / 1.5), eq.prices[t, n] / 1.5 / taken[t, k])
        for t, k, n in curves_of(tables, market)
    }
    program = SystemWelfare(tables, tangents)
    x = program.solve()
    assert_allclose(list(taken.values()), [x[program.consumption[key]] for key in taken], atol=2e-5)


@pytest.mark.parametrize("seed", [1, 2, 7])
@pytest.mark.parametrize("out", ["out", "out.xlsx"])
def test_the_program_reads_the_tables_and_checks_its_results(seed, out, tmp_path):
    market = semistar.Market(**draw_system(seed))
    market.write(tmp_path / "m")
    for _ in range(2):  # The second run replaces the first one's files.
        run("solve", tmp_path / "m", "--out", tmp_path / out, "--merge", "A,B")
    assert "An equilibrium" in run("check", tmp_path / "m", tmp_path / out, "--merge", "A,B").stdout
    merged = pickle.loads(pickle.dumps(market.solve(merge=["A", "B"])))
    assert out != "out" or np.allclose(column(tmp_path / out / "prices.csv", "total"), merged.totals.ravel())
    assert out != "out" or next(iter(rows(tmp_path / out / "comparison.csv")[0])) == next(
        iter(rows(tmp_path / out / "prices.csv")[0])
    )


def test_a_merger_is_one_owner_of_all():
    tables = draw_system(3)
    merged = semistar.Market(**tables).merge("A", "B").solve()
    conduct = max(row["conduct"] for row in tables["supply"])
    tables["supply"] = [tables["supply"][0], {"firm": "A", "conduct": conduct}]
    for row in (
        row for name in ("plants", "storage", "converters") for row in tables[name] if row["firm"] == "B"
    ):
        row["firm"] = "A"
    assert_allclose(merged.totals, semistar.Market(**tables).solve().totals, atol=1e-7)


def test_check_finds_too_little_and_too_much_capacity():
    market = semistar.Market(**peak_and_base(1))
    frames = market.solve().to_frames()
    frames["investment"].loc[0, "built"] += 2
    assert market.check(frames).gains[0] == pytest.approx(200, rel=1e-5)
    frames["investment"].loc[0, "built"] -= 3
    assert 'plant "a" is 25.2' in market.check(frames).breaches[0]
    tables = peak_and_base(1)
    tables["plants"]["max_capacity"] = [20, np.inf]
    verdict = market.check(semistar.Market(**tables).solve().to_frames())
    assert not verdict.breaches and verdict.gains[0] > 10 and verdict.gains[1] < 1e-6


@pytest.mark.parametrize(
    ("table", "field"),
    [
        ("conversion", "quantity"),
        ("purchases", "quantity"),
        ("rule_prices", "price"),
        ("storage_levels", "spill"),
    ],
)
def test_check_reads_each_new_table(table, field):
    market = semistar.Market(**draw_system(0))
    frames = market.solve().to_frames()
    frames[table].loc[0, field] += 1
    assert not market.check(frames).holds


@pytest.mark.parametrize("seed", [0, 4, 5])
@pytest.mark.filterwarnings("ignore::semistar.DegenerateSolutionWarning")
def test_derivatives_by_capital_costs_and_demand(seed):
    tables, step = draw_system(seed), 1e-4
    eq = semistar.Market(**tables).solve()

    def moved(by):
        changed = copy.deepcopy(tables)
        for row in (row for some in changed.values() for row in some):
            row.update(
                {
                    name: row[name] + by
                    for name in ("capital_cost", "intercept")
                    if name in row and row.get("node") != "reserve"
                }
            )
        return semistar.Market(**changed).solve()

    up, down, response = moved(step), moved(-step), eq.pass_through()
    causes = {"capital_cost": 1, "demand": [node != "reserve" for node in eq.market.nodes]}
    assert_allclose(response.forward(**causes)[1], (up.prices - down.prices)[0] / (2 * step), atol=1e-5)
    assert_allclose(response.built(**causes), (up.built - down.built) / (2 * step), atol=1e-5)
    assert response.by_capital_cost(built=1).sum() == pytest.approx(response.built(capital_cost=1).sum())


@pytest.mark.parametrize("curve", ["linear", "isoelastic"])
def test_anchored_demand_gives_back_the_load_to_price_takers(curve):
    tables = {
        "demand": {
            "node": "town",
            "quantity": 100,
            "price": "competitive",
            "elasticity": 0.5,
            "curve": curve,
            "profile": "load",
        },
        "supply": {"firm": ["A", "B", "wind"], "conduct": [1, 1, 0]},
        "plants": {
            "firm": ["A", "B", "wind"],
            "node": "town",
            "capacity": [80, 200, 50],
            "marginal_cost": [20, 60, 0],
        },
        "profiles": {"period": [1, 2, 3], "load": [0.3, 1, 2]},
    }
    with pytest.warns(semistar.InputWarning, match="0 or less.* 1 of 3 loads"):
        market = semistar.Market(**tables)
    eq = market.solve(compare="competitive")
    assert_allclose(eq.competitive_prices[:, 0], [0, 20, 60], atol=1e-8)
    assert_allclose(eq.to_frames()["prices"].competitive_total, [30, 100, 200])
    rise = eq.prices[1:, 0] / [20, 60]
    assert (rise > 1.1).all()
    assert_allclose(eq.totals[1:, 0] / [100, 200], 1 - 0.5 * (rise - 1) if curve == "linear" else rise**-0.5)


def test_a_reserve_costs_the_profit_that_it_displaces():
    eq = semistar.Market(
        demand={"node": ["town", "reserve"], "quantity": [120, 30]},
        supply={"firm": "A", "conduct": 0},
        plants={
            "firm": "A",
            "plant": ["coal", "gas", "spinning"],
            "node": ["town", "town", "reserve"],
            "capacity": 100,
            "marginal_cost": [20, 50, 2],
            "reserve_of": [None, None, "coal"],
        },
    ).solve()
    assert_allclose(eq.prices, [50, 32])
    assert_allclose(eq.to_frames()["dispatch"].set_index("plant").quantity[["coal", "gas"]], [70, 50])


def test_what_is_free_is_built_as_far_as_it_is_used():
    tables = peak_and_base(0)
    tables["plants"]["capital_cost"] = [100, 0]
    eq = semistar.Market(**tables).solve()
    assert eq.built[1] == pytest.approx(eq.quantities[:, 1].max()) and eq.market.check(eq).holds


def test_rows_for_a_period_hold_in_each_scenario_and_costs_of_change_stay_within_one():
    tables = {
        "demand": {
            "node": "town",
            "period": ["a", "b"],
            "intercept": [100, 60],
            "slope": 1,
            "profile": "load",
        },
        "supply": {"firm": "A", "unit_cost": 10, "change_cost": 5, "previous": 10},
    }
    mixed = {
        "scenario": ["x", "y", "x", "y"],
        "probability": 0.5,
        "period": ["a", "a", "b", "b"],
        "load": [1, 2, 1, 2],
    }
    for foresight in ("no", "yes"):
        settings = {"settings": {"foresight": foresight}}
        eq = semistar.Market(**tables, profiles=mixed, **settings).solve()
        alone = [
            semistar.Market(**tables, profiles={"period": ["a", "b"], "load": load}, **settings).solve()
            for load in (1, 2)
        ]
        assert eq.market.periods == ["x: a", "x: b", "y: a", "y: b"] and eq.market.check(eq).holds
        assert_allclose(eq.prices, np.vstack([some.prices for some in alone]))
        assert_allclose(eq.profits, np.vstack([some.profits for some in alone]) / 2)


STORE = {"firm": "A", "storage": "s", "node": "town", "power": 5, "energy": 9}
RULE = {"rule": "r", "kind": "plant", "name": "a", "max": 5}
CELL = {"firm": "A", "converter": "c", "from": "town", "to": "town"}


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        ("profiles", {"probability": [0.25, 0.7]}, "profiles.csv, line 3.*add up to 0.95"),
        ("profiles", {"probability": [-0.25, 1.25]}, "profiles.csv, line 2.*above 0"),
        ("profiles", {"scenario": "high", "period": [1, 2]}, "line 3.*line 2 gives scenario"),
        ("profiles", {"load": [np.inf, 1]}, "demand.csv, line 2.*inf on line 2 of profiles.csv"),
        ("plants", {"capital_cost": [-1, 5]}, "plants.csv, line 2.*pays without end"),
        ("plants", {"capacity": [0, 9], "max_capacity": 5}, "plants.csv, line 3.*below the capacity"),
        ("plants", {"capacity": np.inf}, "plants.csv, line 2.*nothing can be added"),
        ("plants", {"cost_slope": -1}, "line 2.*must not be negative"),
        ("plants", {"capital_cost": None, "min": 3}, "line 2.*above the capacity"),
        ("plants", {"marginal_cost": ["laod", 3]}, 'line 2.*nor a profile.*"load"'),
        ("plants", {"reserve_of": ["b", None]}, 'line 2.*firm "A" has no plant "b"'),
        ("storage", STORE | {"standing_loss": 2}, "storage.csv, line 2.*at most 1"),
        ("storage", STORE | {"power": 0, "capital_cost": 1}, "storage.csv, line 2.*added_energy"),
        ("storage", STORE | {"min_level": 10}, "storage.csv, line 2.*min_level"),
        ("storage", STORE | {"inflow": -9}, "storage.csv, line 2.*level of"),
        ("converters", CELL | {"firm": "C"}, 'converters.csv, line 2.*"C" is not in the supply table'),
        ("converters", CELL | {"capacity": [1, 2]}, "converters.csv, line 3.*adds an end"),
        ("rules", RULE | {"name": "z"}, 'rules.csv, line 2.*"z" is not in the plants table'),
        ("rules", RULE | {"amount": "level"}, "rules.csv, line 2.*only storage"),
        ("rules", RULE | {"max": [1, 2]}, "rules.csv, line 3.*another max"),
        ("rules", RULE | {"max": None}, "rules.csv, line 2.*needs a min or a max"),
        ("rules", RULE | {"lag": 0.5}, "rules.csv, line 2.*whole number"),
        ("rules", RULE | {"max": -1}, 'rules.csv, line 2.*rule "r" cannot hold'),
    ],
)
def test_bad_values_get_their_place_and_cause(table, change, words):
    tables = peak_and_base(1, True)
    tables[table] = tables.get(table, {}) | change
    with pytest.raises(semistar.InputError, match=words):
        semistar.Market(**tables).solve()


def test_an_investment_that_earns_without_end_is_named():
    tables = peak_and_base(0)
    tables["demand"]["slope"] = 0
    eq = semistar.Market(**tables).solve()
    assert not eq.success and "plants.csv, line" in eq.message and "grows without end" in eq.message


def test_names_from_before_the_new_columns_keep_their_meaning(tmp_path):
    semistar.Market(
        demand={"commodity": "oil", "intercept": 100, "slope": 1},
        plants={"firm": "A", "max_capacity": 30, "marginal_cost": 10, "fuel": 2},
        caps={"cap": "fuel", "max": 40},
    ).write(tmp_path / "m")
    (tmp_path / "m/bids.csv").write_text("auction,offer\nmay,3\n")
    with pytest.warns(semistar.InputWarning, match="not read as the bids table"):
        assert semistar.Market.read(tmp_path / "m").solve().totals == pytest.approx([20])
