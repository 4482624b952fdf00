import pickle
import runpy
import shutil
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import semistar
from helpers import ROOT, TABLE_3, run, snapshot

pd = pytest.importorskip("pandas")


def test_a_market_from_files_frames_or_a_pickle_gives_table_3(academic):
    frames = {path.stem: pd.read_csv(path) for path in academic.iterdir()}
    frames["demand"] = frames["demand"].set_index("commodity")
    frames["supply"]["Notes"] = pd.NA
    frames["supply"]["max"] = np.nan
    read = semistar.Market.read(academic)
    for market in (read, semistar.Market(**frames), pickle.loads(pickle.dumps(read))):
        eq = pickle.loads(pickle.dumps(market.solve()))
        assert eq.success and eq.market.firms[2] == "firm 3"
        assert_allclose(eq.quantities, TABLE_3, atol=1e-8, rtol=0)
        assert_allclose(eq.prices[0], 5000 / TABLE_3[:, 0].sum())
    assert read.solve(start=eq.quantities).nit == 0
    assert read.check(TABLE_3).holds and not read.check(TABLE_3 * 0.99).holds
    assert 'limit "capacity"' in read.check(TABLE_3 * 1.01).breaches[0]
    assert repr(eq).startswith("<Equilibrium of 5 firms, 3 commodities: solved")


@pytest.mark.parametrize("name", ["academic", "demand-shock"])
def test_frames_and_files_equal_those_of_the_command(tmp_path, name):
    market = shutil.copytree(ROOT / "examples" / name, tmp_path / "market")
    firm = semistar.Market.read(market).firms[2]
    (market / "plants.csv").write_text(f"firm,plant,capacity,marginal_cost\n{firm},a,30,0\n{firm},b,99,1\n")
    run("solve", market, "--out", tmp_path / "command", "--compare", "competitive")
    eq = semistar.Market.read(market).solve(compare="competitive")
    eq.write(tmp_path / "python")
    assert "mark-up is" in eq.report() and (eq.competitive_prices < eq.prices).all()
    assert snapshot(tmp_path / "python").keys() == snapshot(tmp_path / "command").keys()
    assert len(eq.to_frames()) == 7
    for table, frame in eq.to_frames().items():
        assert (tmp_path / f"python/{table}.csv").read_text() == (
            tmp_path / f"command/{table}.csv"
        ).read_text()
        written = pd.read_csv(tmp_path / f"command/{table}.csv", dtype={"period": str})
        pd.testing.assert_frame_equal(frame, written, check_dtype=False)
    assert_allclose(eq.profits.sum(), eq.to_frames()["production"].profit.sum())


def test_periods_are_a_first_axis():
    market = semistar.Market.read(ROOT / "examples/demand-shock")
    eq = market.solve()
    assert eq.quantities.shape == (10, 3, 1) and eq.prices.shape == (10, 1) and market.periods[4] == "2034"
    assert_allclose(eq.quantities[4, :, 0], [40, 196 / 3, 232 / 3])
    assert market.check(eq.quantities).holds
    assert_allclose(eq.pass_through(period=4).forward(demand=1)[1], 1 / 3)  # Two firms move.


def test_bad_tables_and_markets_without_an_equilibrium():
    with pytest.raises(semistar.InputError, match=r"supply.csv, line 3, column 2 \(change_cost\): is -1"):
        semistar.Market(
            {"commodity": "oil", "intercept": 9, "slope": 1},
            [{"firm": "A"}, {"firm": "B", "change_cost": -1}],
        )
    with pytest.raises(semistar.InputError, match='did you mean "unit_cost"'):
        semistar.Market.from_arrays(intercept=9, slope=1, unit_costs=[1, 2])
    eq = semistar.Market.from_arrays(scale=9, elasticity=0.5, unit_cost=[1]).solve()
    assert eq.status == "no_equilibrium" and np.isnan(eq.quantities).all()


def test_pass_through_matches_finite_differences():
    rng = np.random.default_rng(1)
    cost, scale, change = rng.uniform(2, 9, (3, 2)), np.array([500.0, 900.0]), rng.normal(size=(3, 2))
    limits = {"firm": "firm 1", "limit": "size", "max": 20, "good 1": 1, "good 2": 2}

    def moved(step):
        arrays = {"scale": scale + step * 50, "unit_cost": cost + step * change}
        return semistar.Market.from_arrays(
            elasticity=1.3, cost_scale=5, cost_elasticity=1.1, limits=limits, **arrays
        ).solve(tol=1e-14)

    response = moved(0).pass_through()
    quantities, prices = response.forward(change, 50)
    assert_allclose(quantities, (moved(1e-5).quantities - moved(-1e-5).quantities) / 2e-5, atol=1e-6)
    assert_allclose(prices, (moved(1e-5).prices - moved(-1e-5).prices) / 2e-5, atol=1e-6)
    by_cost, by_demand = response.reverse(prices=[1, 0])
    assert_allclose((by_cost * change).sum() + 50 * by_demand.sum(), prices[0])


def test_price_takers_with_equal_costs_warn():
    eq = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=[10, 10], conduct=0).solve()
    with pytest.warns(semistar.DegenerateSolutionWarning, match="not locally unique"):
        response = eq.pass_through()
    assert_allclose(response.forward(unit_cost=1)[1], 1, rtol=1e-6)


def test_pandas_is_optional():
    code = "import sys; sys.modules['pandas'] = None; import semistar;"
    code += "print(semistar.Market.from_arrays(intercept=8, slope=1).solve().prices.round(6))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[4.]\n"


@pytest.mark.parametrize(
    ("script", "needs", "output"),
    [
        ("calibrate", "scipy", "[10.  8.  6.  4.  2.]"),
        ("pyomo_market", "pyomo", "{'A': 40.0, 'B': 10.0, 'C': 0.0}"),
    ],
)
def test_example_scripts(capsys, script, needs, output):
    pytest.importorskip(needs)
    runpy.run_path(str(ROOT / f"examples/python/{script}.py"), run_name="__main__")
    assert capsys.readouterr().out.strip() == output


def test_a_sweep_on_a_dask_cluster_equals_the_serial_results():
    distributed = pytest.importorskip("dask.distributed")
    sweep = runpy.run_path(str(ROOT / "examples/python/sweep.py"))
    markets = sweep["scenarios"]()
    with distributed.Client(
        n_workers=2, threads_per_worker=1, processes=True, host="127.0.0.1", dashboard_address=None
    ) as client:
        results = sweep["solve_on"](client, markets)
    assert results[-1].prices[0] > results[0].prices[0]
    for market, result in zip(markets, results, strict=True):
        assert result.success
        assert_array_equal(result.quantities, market.solve().quantities)


def test_frames_keep_numeric_names_and_every_digit():
    owners = [2**60 + 1, 2**60 + 2]  # As doubles they would be one firm.
    demand = pd.DataFrame({"commodity": [2019.0], "intercept": [100 / 3], "slope": [0.1]})
    market = semistar.Market(demand, pd.DataFrame({"firm": owners, "unit_cost": [1 / 7, 1 / 7]}))
    assert list(market.firms) == [str(owner) for owner in owners] and list(market.commodities) == ["2019"]
    assert_allclose(market.solve().quantities, (100 / 3 - 1 / 7) / 0.3, rtol=1e-14)


def test_a_frame_read_below_a_title_finds_its_header(tmp_path):
    (tmp_path / "supply.csv").write_text("Firms in 2024,\nfirm,unit_cost\nA,10\nB,40\n")
    demand = {"commodity": "bread", "intercept": 100, "slope": 1}
    market = semistar.Market(demand, pd.read_csv(tmp_path / "supply.csv"))
    assert_allclose(market.solve().quantities.ravel(), [40, 10])
