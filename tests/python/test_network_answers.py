"""Networks' equilibria, against published figures, a quadratic program, closed forms and the plain solver."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import semistar
from helpers import ROOT, shared, three_nodes
from network_oracle import consumption_by_program, draw_network, with_isoelastic_demand, with_tangents


@pytest.mark.parametrize(
    ("capacity", "conduct", "trade", "prices", "outputs", "flow"),
    [
        (np.inf, 0, "pool", [15, 15, 15], [954.457, 0], 318.152),
        (np.inf, 1, "pool", [23.8355] * 3, [392.119, 170.220], 73.966),
        (np.inf, 1, "bilateral", [25, 25, 22.3333], [392.119, 170.220], 73.966),
        (25, 0, "pool", [15, 20, 17.5], [490.504, 353.004], 25),
        (25, 1, "pool", [22.5442, 25.1268, 23.8355], [334.811, 227.528], 25),
        (25, 1, "bilateral", [24.0711, 25.9289, 22.3333], [330.281, 232.058], 25),
    ],
)
def test_the_three_nodes_of_hobbs(capacity, conduct, trade, prices, outputs, flow):
    eq = semistar.Market(**three_nodes(capacity, conduct), settings={"trade": trade}).solve()
    assert_allclose(eq.prices, prices, atol=1e-4)
    assert_allclose(eq.quantities.sum(axis=1), outputs, atol=1e-3)
    assert eq.flows[0] == pytest.approx(flow, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "cap_price"), [("rts-week", [44.5682]), ("germany-grid", [32.7357]), ("rts-year", [])]
)
def test_the_reference_prices_of_real_grids(name, cap_price):
    market = semistar.Market.read(shared(f"networks/{name}"))
    eq = market.solve()
    reference = pd.read_csv(shared(f"networks/{name}.prices.csv"), index_col=0)
    prices = pd.DataFrame(eq.prices, market.periods, market.nodes).loc[reference.index, reference.columns]
    assert_allclose(prices, reference, atol=1e-3, rtol=0)
    assert_allclose(eq.cap_prices[0], cap_price, atol=1e-3)


def real_grid(name):
    names = dict.fromkeys(("node", "from", "to"), str)
    return {path.stem: pd.read_csv(path, dtype=names) for path in shared(f"networks/{name}").glob("*.csv")}


@pytest.mark.parametrize("first", [0, 1400, 3500])
def test_check_judges_weeks_in_which_the_best_plan_of_a_store_is_hard_to_settle(first):
    tables = real_grid("rts-week") | {"profiles": real_grid("rts-year")["profiles"][first : first + 168]}
    market = semistar.Market(**tables)
    assert market.check(market.solve()).holds
    tables["supply"].loc[tables["supply"].firm == "area 1 other", "conduct"] = 0
    verdict = market.check(semistar.Market(**tables).solve())
    gainers = [firm for firm, gain in zip(market.firms, verdict.gains, strict=True) if gain > 1]
    assert not verdict.holds and gainers == ["area 1 other"] and "upper bound" not in verdict.caveat


def test_a_real_grid_whose_isoelastic_prices_come_near_zero():
    tables = real_grid("germany-grid")
    tables["demand"]["curve"], tables["profiles"], tables["caps"]["max"] = (
        "isoelastic",
        tables["profiles"][:6],
        10_000,
    )
    market = semistar.Market(**tables)
    eq = market.solve()
    assert eq.success and eq.prices[eq.totals > 0].min() < 1e-4 and market.check(eq).holds


def assert_matches_program(tables, seed, by_tangents=False):
    eq = semistar.Market(**tables).solve()
    assert eq.success, (seed, eq.message)
    expected = consumption_by_program(with_tangents(tables, eq) if by_tangents else tables)
    assert_allclose(eq.totals, expected, atol=1e-4, err_msg=str(seed))
    assert eq.market.check(eq).holds, seed


def test_drawn_networks_match_a_quadratic_program():
    for seed in range(200):
        assert_matches_program(draw_network(seed), seed)


def test_isoelastic_demand_has_the_answer_of_its_tangents():
    for seed in range(100):
        assert_matches_program(with_isoelastic_demand(draw_network(seed), seed), seed, by_tangents=True)


def test_curved_costs_pass_the_check():
    for seed in range(100):
        tables = draw_network(seed)
        tables["supply"][1] |= {"cost_scale": 4, "cost_elasticity": [0.3, 0.7, 1.5, 3][seed % 4]}
        eq = semistar.Market(**tables).solve()
        assert eq.success and eq.market.check(eq).holds, (seed, eq.message)


@pytest.mark.parametrize("example", ["academic", "demand-shock"])
def test_nodes_without_lines_are_commodities(example):
    tables = {path.stem: pd.read_csv(path) for path in (ROOT / "examples" / example).glob("*.csv")}
    plain = semistar.Market(**tables).solve().to_frames()
    renamed = {name: table.rename(columns={"commodity": "node"}) for name, table in tables.items()}
    eq = semistar.Market(**renamed).solve()
    assert isinstance(eq, semistar.NetworkEquilibrium)
    for name, frame in eq.to_frames().items():
        expected = plain[name].rename(columns={"commodity": "node"})
        pd.testing.assert_frame_equal(frame, expected, check_dtype=False, atol=1e-6, rtol=1e-7)


@pytest.mark.parametrize(
    ("money", "amount", "reactance"), [(1e6, 1e-5, 1e4), (1e-7, 1e8, 1e-9), (1e9, 1e9, 1)]
)
def test_units_do_not_matter(money, amount, reactance):
    tables = {path.stem: pd.read_csv(path) for path in (ROOT / "examples/three-towns").glob("*.csv")}
    expected = semistar.Market(**tables).solve()
    factors = dict.fromkeys(("quantity", "capacity", "power", "energy", "max"), amount)
    factors |= {"price": money, "marginal_cost": money, "reactance": reactance}
    for table in tables.values():
        for column in factors.keys() & set(table):
            table[column] = table[column] * factors[column]
    eq = semistar.Market(**tables).solve()
    assert_allclose(eq.prices / money, expected.prices, rtol=1e-9)
    assert eq.market.check(eq).holds


def test_the_books_of_a_congested_line_by_hand():
    # The price is 100 − 20 in town. The firm expects a slope of 1, so at the coast it needs 10 + 2·3 + 20.
    frames = (
        semistar.Market(
            demand={"node": "town", "intercept": 100, "slope": 1},
            supply={"firm": "A"},
            plants={
                "firm": "A",
                "plant": "p",
                "node": "coast",
                "capacity": 50,
                "marginal_cost": 10,
                "co2": 2,
            },
            lines={"line": "link", "from": "town", "to": "coast", "capacity": 20, "cost": 4},
            caps={"cap": "co2", "price": 3},
            profiles={"period": "day", "hours": 10},
        )
        .solve()
        .to_frames()
    )
    assert_allclose(frames["prices"][["price", "total", "hhi"]], [[80, 20, 1e4], [36, 0, 1e4]])
    assert_allclose(frames["flows"].iloc[0, 2:].astype(float), [-20, 400, 8000])
    assert_allclose(frames["production"].iloc[0, 3:].astype(float), [20, 7200, 3200, 0, 4000])
    assert frames["cap_prices"].iloc[0].tolist() == ["day", "co2", 400, 3]
    assert_allclose(frames["welfare"].iloc[0, 1:].astype(float), [2000, 4000, 8000, 1200, 15200])


def test_welfare_is_the_value_of_consumption_less_all_costs():
    for seed in range(40):
        tables = draw_network(seed)
        tables["demand"] = [row for row in tables["demand"] if "slope" in row]
        tables["supply"] = [{"firm": row["firm"], "conduct": row["conduct"]} for row in tables["supply"]]
        frames = semistar.Market(**tables).solve().to_frames()
        profiles = pd.DataFrame(tables["profiles"])

        def joined(result, table, frames=frames, tables=tables, profiles=profiles):
            keys = [key for key in ("firm", "plant", "node", "line") if key in frames[result]]
            return frames[result].merge(pd.DataFrame(tables[table]), on=keys).merge(profiles, on="period")

        demand, plants, lines = (
            joined("prices", "demand"),
            joined("dispatch", "plants"),
            joined("flows", "lines"),
        )
        slope = demand.slope / demand.load.where(demand.profile.notna(), 1)
        value = demand.hours @ (demand.total * (demand.intercept - slope * demand.total / 2))
        value -= plants.hours @ (plants.quantity * plants.marginal_cost) + lines.hours @ (
            lines.flow.abs() * lines.cost
        )
        if tables["storage"]:
            stores = joined("storage_levels", "storage")
            value -= stores.hours @ (stores.discharge * stores.marginal_cost)
        assert frames["welfare"].welfare.sum() == pytest.approx(value, rel=1e-9), seed


def test_commodities_take_observed_points_contracts_and_welfare():
    demand = {"commodity": "oil", "quantity": 50, "price": 50, "elasticity": -1}  # 100 − t
    plain = semistar.Market(demand, {"firm": "A", "unit_cost": 10}).solve()
    assert type(plain) is semistar.Equilibrium
    assert_allclose(plain.to_frames()["welfare"].iloc[0], [45**2 / 2, 45**2, 0, 0, 1.5 * 45**2])
    hedged = semistar.Market(demand, {"firm": "A", "unit_cost": 10, "contracted": 30}).solve()
    assert_allclose(hedged.prices, [40])  # 100 − t − (t − 30) = 10
    assert "commodity" in hedged.to_frames()["prices"]
    inelastic = semistar.Market(
        demand | {"elasticity": 0.8, "curve": "isoelastic"}, {"firm": ["A", "B"], "unit_cost": 3}
    )
    assert_allclose(inelastic.solve().prices, [3 / (1 - 1 / 1.6)])
    assert inelastic.solve().to_frames()["welfare"][["consumer_surplus", "welfare"]].isna().all(axis=None)


def test_foresight_lets_costs_of_change_look_ahead():
    demand = {"period": [1, 2], "commodity": "oil", "intercept": [50, 100], "slope": 1}
    supply = {"firm": "A", "change_cost": 10, "previous": 25}
    assert_allclose(semistar.Market(demand, supply).solve().totals.ravel(), [25, 45])
    supply["previous"] = 40  # Staying high in the first period saves both a fall and a rise.
    assert_allclose(semistar.Market(demand, supply).solve().totals.ravel(), [30, 45])
    assert_allclose(
        semistar.Market(demand, supply, settings={"foresight": "yes"}).solve().totals.ravel(), [35, 45]
    )


@pytest.mark.parametrize("trade", ["pool", "bilateral"])
@pytest.mark.parametrize("curve", [{"intercept": 150, "slope": 0.2}, {"scale": 9000, "elasticity": 0.9}])
@pytest.mark.parametrize("cap", [{"max": 6000, "over": "all"}, {"price": 9}])
@pytest.mark.filterwarnings("ignore::semistar.DegenerateSolutionWarning")
def test_derivatives_match_finite_differences(trade, curve, cap):
    tables = {path.stem: pd.read_csv(path) for path in (ROOT / "examples/three-towns").glob("*.csv")}
    tables["demand"] = pd.DataFrame({"node": ["Harbour", "Millford", "Capital"], "profile": "load"} | curve)
    tables["lines"]["capacity"], tables["supply"]["contracted"] = [90.0, 400, 300], [40, 0, 0]
    random, level = np.random.default_rng(0), next(iter(curve))
    change = {"unit_cost": random.normal(size=3), "demand": random.normal(size=3) * curve[level] / 100}
    change |= {"capacity": random.normal(size=3), "cap": 5.0}

    def solved(step):
        moved = {
            "supply": tables["supply"].assign(unit_cost=step * change["unit_cost"]),
            "demand": tables["demand"].assign(**{level: curve[level] + step * change["demand"]}),
            "lines": tables["lines"].assign(capacity=tables["lines"].capacity + step * change["capacity"]),
            "caps": {"cap": "co2"}
            | cap
            | {key: cap[key] + step * change["cap"] for key in cap if key != "over"},
        }
        return semistar.Market(**tables | moved | {"settings": {"trade": trade}}).solve(tol=1e-13)

    expected = (solved(1e-4).prices - solved(-1e-4).prices)[3] / 2e-4
    assert solved(0).flows[3, 0] == 90
    derivatives = solved(0).pass_through(period=3)
    change["unit_cost"] = np.tile(change["unit_cost"][:, None], 3)
    assert_allclose(derivatives.forward(**change)[1], expected, atol=1e-6)
    gradients = derivatives.reverse(prices=[1, 2, 3])
    total = sum(np.sum(gradient * step) for gradient, step in zip(gradients, change.values(), strict=True))
    assert total == pytest.approx(expected @ [1, 2, 3], abs=1e-5)


def test_markets_and_results_pickle_and_are_written(tmp_path):
    tables = draw_network(3)
    tables["lines"][0]["line"] = '=1+1;"x"'
    market = semistar.Market(**tables)
    eq = pickle.loads(pickle.dumps(market.solve(compare="competitive")))
    assert eq.market.check(eq).holds and "Market power" in eq.report() and len(eq.history) > eq.nit
    market.write(tmp_path)
    assert '" =1+1;""x"""' in (tmp_path / "lines.csv").read_text()
    again = semistar.Market.read(tmp_path)
    assert again.lines == market.lines
    assert_allclose(again.solve().prices, eq.prices, rtol=0, atol=0)
    eq.write(tmp_path)
    assert again.check(tmp_path).holds and semistar.Market.read(tmp_path).warnings == again.warnings
    with pytest.raises(FileExistsError, match="never overwritten"):
        market.write(tmp_path)


@pytest.mark.parametrize("size", [1e3, np.inf])
def test_a_perfect_store_levels_the_prices_and_does_one_thing_at_a_time(size):
    store = {"firm": "A", "storage": "s", "commodity": "oil", "power": size, "energy": size}
    demand = {"period": [1, 2], "commodity": "oil", "intercept": [50, 100], "slope": 1}
    supply = {"firm": "A", "conduct": 0, "unit_cost": 0, "max": 30}
    frames = semistar.Market(demand, supply, storage=store).solve().to_frames()
    assert_allclose(frames["prices"].price, [45, 45])
    assert_allclose(frames["storage_levels"][["charge", "discharge"]], [[25, 0], [0, 25]], atol=1e-9)
    with pytest.warns(semistar.InputWarning, match="storage links periods, but the market has none"):
        semistar.Market({"commodity": "oil", "intercept": 50, "slope": 1}, supply, storage=store)
