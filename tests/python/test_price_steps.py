"""Grids that are large enough for steps on prices alone, against a quadratic program in angles."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import semistar
from helpers import ROOT
from network_oracle import draw_network, with_isoelastic_demand
from test_network_answers import assert_matches_program


def draw_mesh(seed):
    """A drawn network of up to 45 nodes, without the kinks and the trade that those steps leave alone."""
    tables = draw_network(seed, most_nodes=45)
    tables["settings"]["trade"] = "pool"
    for line in tables["lines"]:
        line["cost"] = 0
    for row in tables["supply"]:
        row.pop("change_cost", None)
    return tables


def hours(count, **changes):
    """A ring of 40 nodes with chords, hour after hour."""
    random = np.random.default_rng(1)
    nodes = range(40)
    return {
        "demand": [{"node": f"n{n}", "intercept": 90 + n, "slope": 2, "profile": "load"} for n in nodes],
        "plants": [
            {"firm": f"f{n % 3}", "plant": f"p{n}", "node": f"n{n}", "capacity": 90, "marginal_cost": n}
            for n in nodes[::2]
        ],
        "lines": [
            {"line": f"l{n}+{k}", "from": f"n{n}", "to": f"n{(n + k) % 40}", "capacity": 15, "reactance": k}
            for n in nodes
            for k in (1, 3)[: 1 + n % 2]
        ],
        "profiles": [{"period": f"t{t}", "load": random.uniform(0.5, 1.5)} for t in range(count)],
    } | changes


def test_drawn_meshes_match_a_quadratic_program():
    for seed in (*range(60), 2740):  # The last has an island where all is 0.
        assert_matches_program(draw_mesh(seed), seed)


def test_isoelastic_meshes_have_the_answer_of_their_tangents():
    for seed in range(30):
        assert_matches_program(with_isoelastic_demand(draw_mesh(seed), seed), seed, by_tangents=True)


@pytest.mark.parametrize("has_reactances", [True, False], ids=["few prices", "all prices"])
@pytest.mark.filterwarnings("ignore::semistar.DegenerateSolutionWarning")
def test_derivatives_match_finite_differences(has_reactances):
    change = np.random.default_rng(0).normal(size=40)

    def solved(step):
        tables = hours(2)
        for row, by in zip(tables["demand"], change, strict=True):
            row["intercept"] += step * by
        for line in () if has_reactances else tables["lines"]:
            del line["reactance"]
        return semistar.Market(**tables).solve()

    expected = (solved(1e-4).prices - solved(-1e-4).prices)[1] / 2e-4
    assert np.abs(expected).max() > 0.01
    assert_allclose(solved(0).pass_through(period=1).forward(demand=change)[1], expected, atol=1e-6)


@pytest.mark.parametrize("change_cost", [0, 2])
def test_threads_across_hours_give_the_same_bits(change_cost):
    supply = [
        {"firm": f"f{f}", "period": f"t{t}", "change_cost": change_cost * (t >= 45)}
        for t in range(100)
        for f in range(3)
    ]
    market = semistar.Market(**hours(100, supply=supply, settings={"foresight": "no"}))
    one = market.solve(threads=1)
    assert one.success and market.check(one).holds
    for options in ({"threads": 2}, {"threads": 5}, {"threads": 2, "callback": lambda *_: True}):
        other = market.solve(**options)
        assert_array_equal(other.prices, one.prices)
        assert_array_equal(other.quantities, one.quantities)


@pytest.mark.parametrize("threads", [1, 3])
def test_the_first_hour_that_cannot_be_served_is_named(threads):
    tables = hours(100)
    tables["demand"][1] = {"node": "n1", "quantity": 10, "profile": "peak"}
    for t, row in enumerate(tables["profiles"]):
        row["peak"] = 100 if t in (57, 80) else 1
    with pytest.raises(semistar.InputError, match='period "t57"'):
        semistar.Market(**tables).solve(threads=threads)


def test_ramps_over_many_hours_pass_the_check():
    folder = ROOT / "tests/faults/unsolved/ramps-240-periods"
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    market = semistar.Market(**tables | {"profiles": tables["profiles"][:48]})
    eq = market.solve()
    assert eq.success and market.check(eq).holds
