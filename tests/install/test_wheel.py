"""What a user does first with the wheel. scripts/test-wheel runs this in a bare root."""

import importlib.metadata
import os
import subprocess
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.mpec import Complementarity, complements

import semistar

HERE = Path(__file__).parent


def test_the_root_is_old_and_bare():
    assert os.confstr("CS_GNU_LIBC_VERSION") == "glibc 2.28"
    assert not Path("/usr").exists()


def test_the_package_has_its_types_and_notices():
    names = {file.name for file in importlib.metadata.files("semistar")}
    assert {"py.typed", "_core.pyi", "_core.abi3.so", "LICENSE", "eigen.txt", "highway.txt"} <= names


def test_the_papers_market():
    assert semistar.Market.read(HERE / "academic").solve().quantities[0, 0] == pytest.approx(54.40933378)


def test_a_network_market_through_a_workbook(tmp_path):
    market, results = HERE / "three-towns", tmp_path / "résultats.xlsx"
    subprocess.run(["semistar", "solve", market, "--out", results], check=True)
    subprocess.run(["semistar", "check", market, results], check=True)


def test_a_pyomo_model():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=1)
    model.pair = Complementarity(expr=complements(model.x >= 0, pyo.exp(model.x) - 2 >= 0))
    pyo.assert_optimal_termination(pyo.SolverFactory("semistar").solve(model))
    assert pyo.value(model.x) == pytest.approx(0.69314718, abs=1e-6)
