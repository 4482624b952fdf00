import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar

pypsa = pytest.importorskip("pypsa")
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def draw_grid(seed):
    """Two voltage levels and an island behind a link, with every part that a market takes."""
    random, n = np.random.default_rng(seed), pypsa.Network()
    n.set_snapshots(np.arange("2030-01-01T00", "2030-01-01T06", dtype="datetime64[h]"))
    n.snapshot_weightings.loc[:, :] = np.tile(random.integers(1, 4, (6, 1)), 3)
    n.add("Carrier", ["AC", "gas", "wind"], co2_emissions=[0, 0.2, 0])
    for k, voltage in enumerate([380, 380, 380, 220, 220, 110]):
        n.add("Bus", f"b{k}", v_nom=voltage, x=k, y=k % 2)
        n.add("Load", f"load {k}", bus=f"b{k}", p_set=random.uniform(20, 90, 6))
        n.add("Generator", f"reserve {k}", bus=f"b{k}", p_nom=200, marginal_cost=random.uniform(150, 200))
        cost = random.uniform(20, 60, 6) if k == 1 else random.uniform(20, 60)
        ramp = 0.1 if k % 2 else np.nan
        limits = {"efficiency": random.uniform(0.3, 0.6), "ramp_limit_up": ramp, "ramp_limit_down": ramp}
        n.add("Generator", f"gas {k}", bus=f"b{k}", p_nom=90, marginal_cost=cost, carrier="gas", **limits)
    n.add("Load", "second", bus="b1", p_set=7)
    n.add("Generator", "wind", bus="b0", p_nom=400, p_max_pu=random.uniform(0, 1, 6), carrier="wind")
    n.add("Generator", "retired", bus="b0", p_nom=999, active=False, committable=True)
    for k, (a, b) in enumerate([(0, 1), (1, 2), (0, 2), (3, 4)]):
        n.add(
            "Line", str(k), bus0=f"b{a}", bus1=f"b{b}", x=random.uniform(5, 30), r=1, s_nom=100, s_max_pu=0.7
        )
    n.add("Line", "typed", bus0="b0", bus1="b1", type="Al/St 240/40 4-bundle 380.0", length=90, s_nom=60)
    for k, (a, b) in enumerate([(1, 3), (2, 4)]):
        n.add("Transformer", str(k), bus0=f"b{a}", bus1=f"b{b}", x=0.01, s_nom=70, tap_ratio=1 + 0.1 * k)
    n.add("Link", "both ways", bus0="b0", bus1="b5", p_nom=30, p_min_pu=-0.5)
    n.add("Link", "one way", bus0="b4", bus1="b5", p_nom=20, marginal_cost=2)
    sizes = {"p_nom": 30, "max_hours": 2, "efficiency_store": 0.9, "efficiency_dispatch": 0.8}
    n.add("StorageUnit", "cyclic", bus="b0", cyclic_state_of_charge=True, marginal_cost=1, **sizes)
    n.add("StorageUnit", "filled", bus="b3", state_of_charge_initial=40, **sizes)
    n.add("GlobalConstraint", "co2", sense="<=", constant=500)
    return n


@pytest.mark.parametrize("seed", range(3))
def test_price_takers_with_fixed_demand_reach_the_optimum_of_pypsa(seed):
    network = draw_grid(seed)
    eq = semistar.Market.from_pypsa(network, {"wind": "A", "cyclic": "B"}, 0).solve()
    assert network.optimize(log_to_console=False)[1] == "optimal"
    frames = eq.to_frames()
    assert total_cost(network, eq) == pytest.approx(network.objective, rel=1e-8)
    assert_allclose(eq.prices, network.buses_t.marginal_price, atol=1e-5)
    assert_allclose(eq.cap_prices[0], -network.global_constraints.mu, atol=1e-5)
    assert eq.cap_prices[0, 0] > 0 and frames["flows"].shadow_price.max() > 0


def total_cost(network, eq):
    paid = network.snapshot_weightings.objective @ (eq.prices * eq.totals).sum(axis=1)
    return paid - np.sum(eq.to_frames()["welfare"][["profit", "congestion_rent", "cap_revenue"]].to_numpy())


def with_gap(table, attribute, name, usual, gaps=(1, 4)):
    def change(network):
        values = np.full(6, float(usual))
        values[list(gaps)] = np.nan
        getattr(network, table)[attribute][name] = values

    return change


def weighting(column, factors):
    def change(network):
        network.snapshot_weightings[column] = network.snapshot_weightings[column] * np.array(factors)

    return change


def without_alternating_current(network):
    network.buses.loc["b0", "carrier"] = "electricity"
    network.transformers["r"] = [0.02, 0.005]


CHANGES = {
    "cost": with_gap("generators_t", "marginal_cost", "reserve 2", 170),
    "availability": with_gap("generators_t", "p_max_pu", "wind", 0.1),
    "efficiency": with_gap("generators_t", "efficiency", "wind", 0.5),
    "ramps": lambda n: [
        with_gap("generators_t", f"ramp_limit_{way}", "gas 1", 0.1)(n) for way in ("up", "down")
    ],
    "load": with_gap("loads_t", "p_set", "load 3", 50),
    "rating": with_gap("lines_t", "s_max_pu", "0", 1, range(6)),
    "link": with_gap("links_t", "p_max_pu", "one way", 1, range(6)),
    "generators' weighting": weighting("generators", [1, 2, 0.5, 1, 3, 1]),
    "stores' weighting": weighting("stores", 0.25),
    "carrier": without_alternating_current,
    "rating in time": with_gap("lines_t", "s_max_pu", "0", 0.5),
    "least output": with_gap("generators_t", "p_min_pu", "wind", 0),
    "stores' weighting in time": weighting("stores", [1, 2, 1, 1, 0.5, 1]),
}


@pytest.mark.parametrize("change", CHANGES)
def test_gaps_carriers_and_weightings_mean_what_they_do_to_pypsa(change):
    network = draw_grid(1)
    CHANGES[change](network)
    eq = semistar.Market.from_pypsa(network).solve()
    assert network.optimize(log_to_console=False)[1] == "optimal"
    assert total_cost(network, eq) == pytest.approx(network.objective, rel=1e-8)


def test_a_gap_that_has_no_meaning_is_refused():
    for change in (
        with_gap("links_t", "efficiency", "one way", 1),
        with_gap("generators_t", "efficiency", "gas 2", 0.5),
    ):
        network = draw_grid(1)
        change(network)
        with pytest.raises(semistar.InputError, match="efficiency has a gap"):
            semistar.Market.from_pypsa(network)


def test_the_default_price_is_weighted_by_energy():
    n = pypsa.Network()
    n.set_snapshots(range(2))
    n.snapshot_weightings.loc[:, :] = [[8660] * 3, [100] * 3]
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=[50, 100])
    n.add("Generator", ["base", "peak"], bus="b", p_nom=[80, 100], marginal_cost=[20, 200])
    mean = (8660 * 50 * 20 + 100 * 100 * 200) / (8660 * 50 + 100 * 100)
    consumed = semistar.Market.from_pypsa(n, None, 0.2).solve().totals[0, 0]
    assert consumed == pytest.approx(50 * (1 + 0.2 * (1 - 20 / mean)))


def test_owners_raise_the_prices_of_elastic_demand():
    network = draw_grid(0)
    network.generators["owner"] = np.where(network.generators.carrier == "", "", "Big")
    market = semistar.Market.from_pypsa(network, "owner", 0.3)
    eq = market.solve(compare="competitive")
    assert market.firms == ["fringe", "Big"] and market.check(eq).holds
    assert eq.prices.mean() > 1.05 * eq.competitive_prices.mean()
    at_its_price = semistar.Market.from_pypsa(network, None, 0.3, price=40, curve="isoelastic").solve()
    loads = network.loads_t.p_set["load 0"]
    assert_allclose(at_its_price.totals[:, 0], loads * (at_its_price.prices[:, 0] / 40) ** -0.3)


def test_what_is_not_convex_is_refused_by_name():
    network = draw_grid(0)
    network.add("Generator", "switched", bus="b0", p_nom=9, committable=True)
    network.add("Generator", "modules", bus="b0", p_nom_extendable=True, p_nom_mod=5)
    network.add("Generator", "falling", bus="b0", p_nom=9, marginal_cost={0: 0, 0.5: 20, 1: 10})
    network.add("Link", "concave", bus0="b0", bus1="b1", marginal_cost_quadratic=-1)
    with pytest.raises(semistar.InputError) as refusal:
        semistar.Market.from_pypsa(network, {"wnid": "A"})
    lines = str(refusal.value).splitlines()[1:]
    for words in [
        "Generator 'switched': it is committable, which is not convex; linearized_unit_commitment=True",
        "Generator 'modules': it comes in whole modules",
        "Generator 'falling': its piecewise marginal_cost is not convex",
        "Link 'concave': its marginal_cost_quadratic",
        "owner of 'wnid'",
    ]:
        assert sum(words in line for line in lines) == 1, words
    assert len(lines) == 5
