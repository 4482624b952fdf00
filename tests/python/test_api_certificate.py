"""What is called solved is a solution, in any units, and what is one is called solved."""

import numpy as np
import pytest
import scipy.sparse
from numpy import exp, inf
from numpy.testing import assert_allclose

import semistar
from semistar import Polyhedron, solve, solve_affine

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
UNITS = [(1, 1), (1e-10, 1), (1e10, 1), (1, 1e-8), (1, 1e8), (1e-7, 1e7)]


def restated(f, row, unit):
    return lambda x: row * f(x / unit)


@pytest.mark.parametrize(("row", "unit"), UNITS)
@pytest.mark.parametrize(
    ("f", "start", "root"),
    [
        (lambda x: x * exp(-x * x), 1, 0),
        (lambda x: 1e-12 * (x**2 - 4), 9, 2),
        (lambda x: np.ma.log(x) - 1, 30, np.e),
        (lambda x: exp(x) - 100, 0.5, np.log(100)),
        (lambda x: exp(-x) - 1e-20, 1, np.log(1e20)),
        (lambda x: x**2 - 2, 1, np.sqrt(2)),
    ],
)
def test_simple_roots(f, start, root, row, unit):
    r = solve(restated(f, row, unit), [start * unit])
    assert r.success and r.x[0] / unit == pytest.approx(root, rel=1e-7, abs=1e-9), r


@pytest.mark.parametrize(("row", "unit"), UNITS)
@pytest.mark.parametrize(
    ("f", "root"),
    [(lambda x: (x - 2) ** 2, 2), (lambda x: x**2, 0), (lambda x: x**3, 0), (lambda x: x * x - 4 * x + 4, 2)],
)
def test_multiple_roots(f, root, row, unit):
    r = solve(restated(f, row, unit), [5.0 * unit])
    assert r.success and r.x[0] / unit == pytest.approx(root, abs=1e-4), r


def test_solutions_that_are_not_unique():
    r = solve(lambda x: np.full(2, x.sum() - 3), [7.0, 9.0])
    assert r.success and r.x.sum() == pytest.approx(3, abs=1e-9)
    r = solve(lambda x: np.maximum(x - 1, 0) ** 2, [4.0])
    assert r.success and r.x[0] <= 1 + 1e-4
    assert solve(lambda x: 0 * x, [4.0]).success


@pytest.mark.parametrize(("row", "unit"), UNITS)
@pytest.mark.parametrize(
    "f",
    [
        lambda x: exp(-x),
        lambda x: 1 / x,
        lambda x: np.tanh(x) - 1,
        lambda x: exp(-x * x),
        lambda x: np.sin(x) + 2,
        lambda x: x * x + 1e-12,
    ],
)
def test_no_root(f, row, unit):
    r = solve(restated(f, row, unit), [1.0 * unit], maxiter=1500)
    assert not r.success, r
    assert "not finite" not in r.message


def test_a_runaway_is_named():
    r = solve(lambda x: np.array([x[0] - 1, -1 / x[1]]), [3.0, 1.0], term=semistar.Box(0.5, inf))
    assert r.status == "diverged" and "ran away: x[1]" in r.message


def test_rounding_may_set_the_limit_and_else_the_tolerance_holds():
    r = solve(lambda x: 1e10 * (x**2 - 2), [1.0])
    assert r.success and r.residual > 1e-9 and "rounding set that limit" in r.message
    assert r.x[0] == pytest.approx(np.sqrt(2), rel=1e-15)
    r = solve(lambda x: 1e4 * (x**3 - 2), [1.0])
    assert r.success and abs(1e4 * (r.x[0] ** 3 - 2)) <= 1e-9 and "rounding" not in r.message


@pytest.mark.parametrize(
    ("offset", "rows", "lower", "upper", "solution"),
    [
        ([1e8, 0], [[-2e-8, 2e8], [-1e-8, -1e8]], [0, -inf], [0, -1], [5e7, 5e-9]),
        (
            [0, 0],
            [[1e-6, -2e6], [2e-6, -1e6], [1e-6, 0]],
            [-6, -inf, -inf],
            [-6, -5, -1],
            [-4e6 / 3, 7e-6 / 3],
        ),
        (
            [0, 0, 0],
            [[1e-4, 0, 1e4], [0, 0, -1e4], [1e-4, 2e-4, -1e4]],
            [1, 1, -inf],
            [1, 1, 2],
            [2e4, -5e3, -1e-4],
        ),
    ],
)
def test_polyhedra_in_uneven_units(offset, rows, lower, upper, solution):
    r = solve_affine(np.eye(len(offset)), offset, Polyhedron(rows, lower, upper), tol=1e-6)
    assert r.success, r
    assert_allclose(r.x, solution, rtol=1e-9)


def test_an_empty_sparse_matrix():
    r = solve_affine(scipy.sparse.csc_matrix((2, 2)), [1, 2], semistar.Simplex())
    assert r.success and r.x.tolist() == [1, 0]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_differences_follow_the_units(unit):
    sensitivity = semistar.Sensitivity(lambda x: (x / unit) ** 2 - 4, [2 * unit])
    assert sensitivity.regularity == "regular"
    assert_allclose(sensitivity.forward([-1]), unit / 4, rtol=1e-6)
