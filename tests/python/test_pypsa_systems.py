"""Drawn PyPSA networks with each feature, against PyPSA's own optimum and constraints."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar

pypsa = pytest.importorskip("pypsa")
from pypsa_judge import judge  # noqa: E402

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore::semistar.InputWarning"
)


def system(random, years=()):
    """A triangle with hydrogen and heat, where load can be shed and power be wasted."""
    n = pypsa.Network()
    n.set_snapshots(range(6))
    if years:
        n.investment_periods = list(years)
        n.investment_period_weightings.loc[:, :] = [[9, 10], [6, 10], [2, 5]][: len(years)]
    count = len(n.snapshots)
    n.snapshot_weightings.loc[:, :] = np.tile(random.integers(1, 4, (count, 1)), 3)
    n.add("Carrier", ["AC", "gas", "wind", "H2", "heat"], co2_emissions=[0, 0.2, 0, 0, 0])
    n.add("Bus", ["a", "b", "c", "h2", "heat"], v_nom=100, carrier=["AC", "AC", "AC", "H2", "heat"])
    for bus in n.buses.index:
        n.add("Load", bus, bus=bus, p_set=random.uniform(20, 90, count))
        n.add(
            "Generator", f"shed {bus}", bus=bus, p_nom=1e5, sign=1e-3, marginal_cost=random.uniform(0.3, 0.4)
        )
        n.add("Generator", f"waste {bus}", bus=bus, p_nom=500, sign=-1, marginal_cost=random.uniform(5, 9))
    grows = {"p_nom_extendable": True}
    n.add(
        "Generator",
        "wind",
        bus="a",
        carrier="wind",
        p_max_pu=random.uniform(0, 1, count),
        capital_cost=90,
        p_nom=20,
        **grows,
    )
    n.add(
        "Generator",
        "gas",
        bus="b",
        carrier="gas",
        p_nom=150,
        efficiency=0.5,
        marginal_cost=random.uniform(30, 60, count),
    )
    n.add(
        "Generator",
        "new gas",
        bus="c",
        carrier="gas",
        efficiency=0.6,
        marginal_cost=35,
        capital_cost=150,
        p_nom_min=10,
        p_nom_max=90,
        **grows,
    )
    n.add(
        "Line",
        ["ab", "bc"],
        bus0=["a", "b"],
        bus1=["b", "c"],
        x=[10, 20],
        s_nom=40,
        length=50,
        carrier="AC",
        s_nom_extendable=[True, False],
        capital_cost=40,
    )
    n.add("Transformer", "ca", bus0="c", bus1="a", x=0.1, s_nom=60)
    n.add(
        "Link",
        "cell",
        bus0="a",
        bus1="h2",
        bus2="heat",
        efficiency=0.7,
        efficiency2=random.uniform(0.1, 0.2, count),
        capital_cost=60,
        **grows,
    )
    n.add("Link", "pump", bus0="b", bus1="heat", efficiency=random.uniform(2, 3, count), p_nom=20)
    n.add(
        "Link",
        "cable",
        bus0="a",
        bus1="c",
        efficiency=0.97,
        capital_cost=50,
        length=80,
        carrier="AC",
        **grows,
    )
    n.add("Store", "tank", bus="h2", e_nom_extendable=True, e_cyclic=True, capital_cost=5, standing_loss=0.01)
    n.add(
        "StorageUnit",
        "battery",
        bus="a",
        max_hours=3,
        efficiency_store=0.9,
        efficiency_dispatch=0.95,
        capital_cost=70,
        cyclic_state_of_charge=True,
        **grows,
    )
    n.add(
        "StorageUnit",
        "dam",
        bus="c",
        p_nom=25,
        p_min_pu=0,
        efficiency_store=0,
        max_hours=4,
        inflow=random.uniform(0, 40, count),
        state_of_charge_initial=30,
    )
    return n


def setting(kind, name, **values):
    def change(n):
        for attribute, value in values.items():
            if isinstance(value, list):
                n.c[kind].dynamic[attribute][name] = np.resize(np.array(value, float), len(n.snapshots))
            else:
                n.c[kind].static.loc[name, attribute] = value

    return change


def adding(kind, name, **values):
    return lambda n: n.add(kind, name, **values)


def limit(kind, carrier, sense, constant, **more):
    return adding(
        "GlobalConstraint",
        f"{kind} {carrier}",
        type=kind,
        carrier_attribute=carrier,
        sense=sense,
        constant=constant,
        **more,
    )


def scenarios(n):
    n.set_scenarios({"calm": 0.3, "dear": 0.5, "cold": 0.2})
    n.generators_t.p_max_pu["calm", "wind"] *= 0.4
    n.generators_t.marginal_cost["dear", "gas"] *= 2
    n.loads_t.p_set *= np.random.default_rng(0).uniform(0.9, 1.1, n.loads_t.p_set.shape)  # For unique prices.
    n.generators.loc[("dear", "new gas"), ["marginal_cost", "capital_cost"]] = [80, 170]
    n.links.loc[("cold", "pump"), "p_nom"] = 12
    n.storage_units.loc[("cold", "dam"), "state_of_charge_initial"] = 5


NAN = np.nan
SWITCHED = {
    "committable": True,
    "p_min_pu": 0.4,
    "min_up_time": 3,
    "min_down_time": 2,
    "stand_by_cost": 90,
    "start_up_cost": 400,
    "ramp_limit_up": 0.3,
    "ramp_limit_start_up": 0.5,
}
ATMOSPHERE = [
    adding("Carrier", "co2", co2_emissions=-1),
    adding("Bus", "air", carrier="co2"),
    adding("Store", "air", bus="air", e_nom=np.inf, e_min_pu=-1),
    adding("Link", "boiler", bus0="b", bus1="heat", bus2="air", efficiency=2.5, efficiency2=0.3, p_nom=50),
]
AGES = [
    setting("Generator", "gas", build_year=2000, lifetime=35),
    setting("Generator", "wind", build_year=2030, lifetime=15),
    adding(
        "Generator",
        "later wind",
        bus="a",
        carrier="wind",
        p_max_pu=0.5,
        p_nom_extendable=True,
        capital_cost=70,
        build_year=2040,
    ),
    setting("Line", "bc", build_year=2040),
    setting("Link", "cable", build_year=2030, lifetime=20),
    setting("StorageUnit", "battery", build_year=2040, cyclic_state_of_charge_per_period=True),
    setting("StorageUnit", "dam", state_of_charge_initial_per_period=True),
    setting("Store", "tank", build_year=2020, lifetime=25),
]
CASES = {
    "plain": [],
    "least outputs": [
        setting("Generator", "new gas", p_min_pu=0.5),
        setting("Generator", "gas", p_min_pu=[0.1, -0.2]),
        setting("Link", "pump", p_min_pu=0.3),
    ],
    "quadratic costs": [
        setting(kind, name, marginal_cost_quadratic=0.2)
        for kind, name in (("Generator", "gas"), ("Link", "cable"), ("Store", "tank"), ("StorageUnit", "dam"))
    ],
    "costs of storage": [
        setting("StorageUnit", "dam", spill_cost=3, marginal_cost_storage=0.4, inflow=[90, 0, -2]),
        setting("Store", "tank", marginal_cost=[1, 3], marginal_cost_storage=0.1),
    ],
    "set values": [
        setting("Generator", "gas", p_set=[NAN, 30]),
        setting("Link", "cable", p_set=[5, NAN, NAN]),
        setting("StorageUnit", "dam", state_of_charge_set=[NAN, NAN, 35], inflow=[30]),
        setting("StorageUnit", "battery", p_store_set=[NAN, 4, NAN], p_set=[2, NAN, NAN]),
        setting("Store", "tank", e_set=[NAN, 9, NAN]),
        setting("Generator", "wind", p_nom_set=55),
    ],
    "ramps": [
        setting("Generator", "gas", ramp_limit_up=0.1, ramp_limit_down=[0.2, NAN], p_init=10),
        setting("Generator", "new gas", ramp_limit_up=0.1, ramp_limit_down=0.1),
        setting("Link", "cell", ramp_limit_down=0.05),
    ],
    "sums of energy": [
        setting("Generator", "gas", e_sum_max=300),
        setting("Generator", "shed a", e_sum_min=2e4),
    ],
    "bounds of stores": [
        setting("Store", "tank", e_min_pu=[0.2, 0.4], e_max_pu=[0.9, 0.7, 1], e_cyclic=False, e_initial=9),
        setting(
            "StorageUnit",
            "battery",
            p_min_pu=[-0.5, -0.2],
            p_max_pu=[1, 0.3],
            efficiency_dispatch=[0.9, 0.7],
            standing_loss=0.02,
        ),
    ],
    "phase shifts": [setting("Transformer", "ca", phase_shift=[3, -2]), setting("Line", "ab", v_ang_max=2)],
    "chosen phase shifts": [
        setting("Transformer", "ca", phase_shift_min=-1, phase_shift_max=6, v_ang_max=5),
        setting("Line", "bc", x=0),
    ],
    "processes and delays": [
        adding(
            "Process",
            "plant",
            bus0="h2",
            bus1="c",
            bus2="heat",
            rate0=-2,
            rate1=1,
            rate2=0.6,
            p_nom=30,
            delay2=3,
        ),
        setting("Link", "cable", delay=2, cyclic_delay=False),
    ],
    "two-way links": [
        adding("Link", "both", bus0="b", bus1="h2", p_min_pu=-0.8, efficiency=0.9, marginal_cost=2, p_nom=30),
        adding("Link", "free", bus0="a", bus1="b", p_min_pu=-1, p_nom_extendable=True),
    ],
    "overnight costs": [
        setting("Generator", "wind", overnight_cost=9e5, discount_rate=0.07, lifetime=25, fom_cost=8)
    ],
    "piecewise costs": [
        adding("Generator", "steps", bus="a", p_nom=90, marginal_cost={0: 0, 0.3: 9, 0.6: 30, 1: 200}),
        adding(
            "Generator",
            "sites",
            bus="b",
            p_nom_extendable=True,
            capital_cost={0: 0, 20: 100, 50: 300, 900: 2000},
        ),
    ],
    "cap": [limit("primary_energy", "co2_emissions", "<=", 300)],
    "atmosphere": [*ATMOSPHERE, limit("primary_energy", "co2_emissions", "==", 350)],
    "operational limits": [
        limit("operational_limit", "gas", ">=", 2400),
        setting("StorageUnit", "dam", carrier="H2"),
        limit("operational_limit", "H2", "<=", 5),
    ],
    "limits on capacity": [
        limit("tech_capacity_expansion_limit", "wind", "<=", 70),
        limit("tech_capacity_expansion_limit", "gas", "==", 33, bus="c"),
        limit("transmission_volume_expansion_limit", "AC", "<=", 900),
        setting("Bus", "h2", nom_max_H2=4),
    ],
    "cost of transmission": [limit("transmission_expansion_cost_limit", "AC, DC", "<=", 800)],
    "commitment": [
        setting("Generator", "gas", **SWITCHED),
        setting("Link", "pump", **SWITCHED, up_time_before=0, down_time_before=1),
    ],
    "tightened commitment": [
        setting(
            "Generator",
            "gas",
            **SWITCHED,
            shut_down_cost=400,
            ramp_limit_down=0.2,
            ramp_limit_shut_down=0.6,
            p_init=70,
        )
    ],
    "commitment of what is built": [setting("Generator", "new gas", **SWITCHED)],
    "scenarios": [
        limit("primary_energy", "co2_emissions", "<=", 300),
        limit("transmission_volume_expansion_limit", "AC", "<=", 900),
        scenarios,
    ],
    "risk": [scenarios, lambda n: n.set_risk_preference(alpha=0.6, omega=0.7)],
    "years": AGES,
    "years with limits": [
        *AGES,
        limit("primary_energy", "co2_emissions", "<=", 900, investment_period=2040),
        setting("Carrier", "wind", max_growth=40, max_relative_growth=0.5),
        limit("transmission_expansion_cost_limit", "AC", "<=", 9e3),
        setting("Generator", "gas", ramp_limit_up=0.1, ramp_limit_down=0.1),
    ],
    "years with scenarios": [*AGES, scenarios],
}


def compare(case, seed):
    network = system(np.random.default_rng(seed), (2030, 2040, 2050) if case.startswith("years") else ())
    for change in CASES[case]:
        change(network)
    network = network.copy()  # It mends the names of the indices, which setting a column may drop.
    relaxed = {"linearized_unit_commitment": True} if "commitment" in case else {}
    options = relaxed | {"multi_investment_periods": network.has_investment_periods}
    theirs, market = network.copy(), semistar.Market.from_pypsa(network, {"cell": "A", "gas": "B"}, **relaxed)
    eq = pickle.loads(pickle.dumps(market.solve()))
    eq.to_pypsa(network)
    assert (
        theirs.optimize(log_to_console=False, include_objective_constant=False, io_api="direct", **options)[1]
        == "optimal"
    )
    ours = network.objective + network.objective_constant
    # On a quadratic cost HiGHS stops short. A feasible point that costs less is the better answer.
    assert (
        ours < theirs.objective
        if case == "quadratic costs"
        else ours == pytest.approx(theirs.objective, rel=1e-7)
    )
    breach, cost = judge(network, theirs.model)
    assert breach < 1e-10
    assert case in ("risk", "piecewise costs") or cost == pytest.approx(ours, rel=1e-10)
    assert market.check(eq).holds
    return network, theirs


@pytest.mark.parametrize("case", CASES)
def test_each_feature_has_the_optimum_of_pypsa(case):
    compare(case, 0)


@pytest.mark.parametrize("case", ["cap", "atmosphere", "scenarios", "years"])
def test_results_stand_where_pypsa_puts_its_own(case):
    ours, theirs = compare(case, 1)
    for kind, series in [
        ("Bus", "marginal_price"),
        ("Bus", "p"),
        ("Generator", "p"),
        ("Load", "p"),
        ("Link", "p1"),
        ("Link", "p2"),
        ("Line", "p1"),
    ]:
        # At a price of 0, wind may as well be stored as spilt. Then the dispatch is not unique.
        if (
            case in ("scenarios", "years")
            and kind in ("Bus", "Generator", "Line")
            and series != "marginal_price"
        ):
            continue

        expected = theirs.c[kind].dynamic[series]
        assert_allclose(ours.c[kind].dynamic[series][expected.columns], expected, atol=1e-5, err_msg=series)
    assert_allclose(ours.global_constraints.mu, theirs.global_constraints.mu, atol=1e-6)
    assert_allclose(ours.statistics.opex(), theirs.statistics.opex(), rtol=1e-6)
    with pytest.raises(ValueError, match="did not come from this network"):
        semistar.Market.from_pypsa(ours).solve().to_pypsa(system(np.random.default_rng(0), (2030, 2040)))


def test_demand_bids_make_a_cournot_market():
    n = pypsa.Network()
    n.add("Bus", "b")
    n.add("Generator", ["one", "two"], bus="b", p_nom=1e3, marginal_cost=[10, 40])
    n.add("Generator", "demand", bus="b", sign=-1, p_nom=100, marginal_cost=-100, marginal_cost_quadratic=0.5)
    semistar.Market.from_pypsa(n, {"one": "A", "two": "B"}).solve().to_pypsa(n)
    assert_allclose(n.generators_t.p.iloc[0], [40, 10, 50])
    assert n.buses_t.marginal_price.iloc[0, 0] == pytest.approx(50)


def test_anchored_demand_gives_back_the_dispatch_and_owners_build_less():
    network = system(np.random.default_rng(2))
    fixed = semistar.Market.from_pypsa(network).solve()
    owners = {"wind": "A", "gas": "A", "new gas": "B"}
    takers = semistar.Market.from_pypsa(network, owners, 0.3, price="competitive", conduct=0).solve()
    assert_allclose(takers.totals, fixed.totals, atol=1e-7)
    eq = semistar.Market.from_pypsa(network, owners, 0.3, price="competitive").solve()
    eq.to_pypsa(network)
    assert (
        network.generators.p_nom_opt["wind"] < 0.9 * fixed.built[fixed.market.investments.index("plant wind")]
    )
    network.loads_t.p_set = network.loads_t.p
    assert judge(network)[0] < 1e-10
