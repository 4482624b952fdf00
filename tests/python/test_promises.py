"""What was written against a release, or stored by it, still works. See tests/released/record.py."""

import json
import pickle
import runpy
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from helpers import ROOT, rows, run, summary

RELEASES = sorted(path.parent for path in ROOT.glob("tests/released/*/interface.json"))
NOISE = 1e-6  # A rent that is 0 is the difference of amounts near 10,000.


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request):
    return request.param


@pytest.fixture(params=[path for path in RELEASES if (path / "network").exists()], ids=lambda path: path.name)
def release_with_networks(request):
    return request.param


def assert_same_tables(folder, stored, noise=None):
    for table in stored.glob("*.csv"):
        lifts = {}
        for now, then in zip(rows(folder / table.name), rows(table), strict=True):
            assert list(now)[: len(then)] == list(then)
            if table.name == "market_power.csv" and (stored / "flows.csv").exists():
                # The releases left out the lines within a zone, which can only add to a firm's power.
                assert float(now["residual_supply_index"]) <= float(then.pop("residual_supply_index")) + 1e-7
                assert all(float(now[name]) >= float(then.pop(name)) for name in ("pivotal", "pivotal_share"))
            if table.name == "storage_levels.csv" and stored.name == "starter_results":
                # Its battery is idle and ends as it began, so it may stay at any level.
                lift = float(now["level"]) - float(then.pop("level"))
                assert lifts.setdefault(now["storage"], lift) == pytest.approx(lift, abs=NOISE)
            for heading, cell in then.items():
                assert now[heading] == cell or float(now[heading]) == pytest.approx(float(cell), 1e-7, noise)
    assert summary(folder).keys() >= summary(stored).keys() and summary(folder)["status"] == "solved"


def test_names_parameters_and_flags_remain(release):
    current = runpy.run_path(ROOT / "tests/released/record.py")["interface"]()
    for name, then in json.loads((release / "interface.json").read_text()).items():
        if name == "PassThrough":  # Its constructor takes an object that only `pass_through` can make.
            continue
        required = {p[0] for p in then if p[2] is None}  # One may gain a default.
        now = [[*p[:2], None] if p[0] in required else p for p in current[name]]
        positional = [p for p in then if p[1].startswith("POSITIONAL")]
        assert now[: len(positional)] == positional and all(p in now for p in then), name
        assert all(p in then or p[2] is not None or p[1].startswith("VAR") for p in now), name


def test_tables_give_the_same_results_in_the_same_columns(release, tmp_path):
    out = shutil.copytree(release / "results", tmp_path / "out")
    assert run("solve", release / "market", "--out", out, "--compare", "competitive").stderr == ""
    assert_same_tables(out, release / "results")


def test_results_can_be_checked_and_resumed(release):
    run("check", release / "market", release / "results")
    run("solve", release / "market", "--start", release / "results/production.csv")


def test_pickles_open_whole(release, tmp_path):
    stored = pickle.loads((release / "objects.pickle").read_bytes())
    assert_allclose(stored["from_arrays"].solve().prices, [50])
    equilibrium = stored["equilibrium"]
    assert_allclose(stored["market"].solve().quantities, equilibrium.quantities, rtol=1e-7)
    assert equilibrium.success and len(equilibrium.history) == equilibrium.nit + 2
    assert (equilibrium.competitive_prices < equilibrium.prices).all() and "mark-up" in equilibrium.report()
    assert equilibrium.pass_through().regularity == "regular"
    equilibrium.write(tmp_path)
    assert_same_tables(tmp_path, release / "results")
    assert not stored["verdict"].holds
    for term, result in stored["terms"]:
        for identity in (np.eye(2), *stored["identities"]):
            assert_allclose(semistar.solve_affine(identity, [-3, -4], term).x, result.x, atol=1e-8)
        assert result.success and result.history[0].step == "start"


@pytest.mark.parametrize("tables", ["network", "starter.xlsx"])
def test_a_network_gives_the_same_results_in_the_same_columns(release_with_networks, tables, tmp_path):
    market = release_with_networks / tables
    stored = market.with_name(f"{market.stem}_results")
    run("check", market, stored)
    out = shutil.copytree(stored, tmp_path / "out")
    run("solve", market, "--out", out, "--compare", "competitive")
    assert_same_tables(out, stored, NOISE)


def test_pickles_of_networks_and_contacts_open_whole(release_with_networks, tmp_path):
    stored = pickle.loads((release_with_networks / "objects.pickle").read_bytes())
    assert_allclose(stored["network"].solve().prices, stored["network_equilibrium"].prices, rtol=1e-7)
    stored["network_equilibrium"].write(tmp_path)
    assert_same_tables(tmp_path, release_with_networks / "network_results", NOISE)
    assert_allclose(stored["contact"].x, [1, -0.5])
