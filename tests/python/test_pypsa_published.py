"""Published PyPSA networks: their known costs, and results that keep PyPSA's constraints."""

import pandas as pd
import pytest

import semistar
from helpers import shared

pypsa = pytest.importorskip("pypsa")
from pypsa_judge import dual_bound, judge  # noqa: E402

pytestmark = pytest.mark.filterwarnings(
    "ignore::FutureWarning", "ignore::DeprecationWarning", "ignore::semistar.InputWarning"
)
PUBLISHED = [
    "ac-dc-meshed",
    "storage-hvdc",
    "stochastic-network",
    "model-energy",
    "base_s_20_elec_nl",
    "network_168_30_nl",
    "scigrid-de",
]


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_networks_reach_their_cost(name):
    network = pypsa.Network(shared(f"pypsa/{name}.nc"))
    market = semistar.Market.from_pypsa(network)
    eq = market.solve()
    eq.to_pypsa(network)
    reference = float(pd.read_csv(shared("pypsa/reference.csv"), index_col=0).cost[name])
    assert network.objective + network.objective_constant == pytest.approx(reference, rel=1e-8)
    assert network.statistics().size > 0
    breach, cost = judge(network)
    assert breach < 1e-10 and cost == pytest.approx(reference, rel=1e-8)
    assert market.check(eq).holds


@pytest.mark.parametrize("step", [50, 10])
def test_some_days_of_the_french_network_pass_the_check_and_leave_no_duality_gap(step):
    network = pypsa.Network(shared("pypsa/france_clusters_50_snapshots_365_period_one_year.nc"))
    network.set_snapshots(network.snapshots[::step])
    network.snapshot_weightings *= step
    market = semistar.Market.from_pypsa(network)
    assert len(market.investments) == 611
    eq = market.solve()
    assert market.check(eq).holds
    eq.to_pypsa(network)
    model = network.optimize.create_model(include_objective_constant=False)
    breach, cost = judge(network, model)
    assert breach < 1e-10 and dual_bound(network, model) == pytest.approx(cost, rel=1e-9)
    network.buses_t.marginal_price.iloc[3] *= 1.001
    assert dual_bound(network, model) < cost * (1 - 1e-7)


def test_the_infeasible_network_is_told_where():
    network = pypsa.Network(shared("pypsa/base_s_4_elec.nc"))
    network.set_snapshots(network.snapshots[:240])
    with pytest.raises(semistar.InputError, match=r'in period "2013-01-.*at node "FR0 0".* cannot be met'):
        semistar.Market.from_pypsa(network).solve()
