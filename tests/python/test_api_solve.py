import doctest
import importlib
import os
import pickle
import pkgutil
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator

import semistar

WEIGHT = np.array([0.5, 0.2, 0.4, 0.1])
MATRIX = 2 * np.eye(4) + WEIGHT[:, None]
OFFSET = np.array([-3.0, 1.0, -0.5, 2.0])

STRUCTURES = {
    "array": MATRIX,
    "fortran": np.asfortranarray(MATRIX),
    "list": MATRIX.tolist(),
    "csr": scipy.sparse.csr_matrix(MATRIX),
    "dia": scipy.sparse.dia_array(MATRIX),
    "coo with repeats": scipy.sparse.coo_array(
        (np.tile(MATRIX.ravel() / 2, 2), np.tile(np.indices((4, 4)).reshape(2, -1), 2))
    ),
    "operator": aslinearoperator(MATRIX),
    "preconditioned": semistar.MatrixFree(aslinearoperator(MATRIX), lambda v: v / 2),
    "low rank": semistar.DiagonalPlusLowRank(2, WEIGHT, np.ones(4)),
    "weighted": semistar.DiagonalPlusLowRank(2, np.c_[WEIGHT, WEIGHT], np.ones((4, 2)), weights=[3, -2]),
    "strided": np.repeat(MATRIX[::-1], 2, axis=1)[::-1, ::2],
    "packed field": np.rec.fromarrays([np.zeros((4, 4), np.int8), MATRIX])["f1"],
    "totals": semistar.DiagonalPlusTotals(2, WEIGHT),
}


class Sphere(semistar.Term):
    """The unit ball, with its curvature as a matrix."""

    scalar_metric = True

    def value(self, x):
        return 0.0

    def prox(self, target, metric):
        length = np.linalg.norm(target)
        if length <= 1:
            return semistar.Prox(target)
        return semistar.Prox(
            target / length, normals=[target], curvature=metric[0] * (length - 1) * np.eye(len(target))
        )


# Each with its projection of (3, -4, 0, 0), in closed form.
TERMS = [
    (semistar.Zero(), [3, -4, 0, 0]),
    (semistar.Box(-1, [2, 2, 2, 2]), [2, -1, 0, 0]),
    (semistar.L1(0.5, center=[0, 0, 0.2, 1]), [2.5, -3.5, 0.2, 0.5]),
    (semistar.ElasticNet(1, 1), [1, -1.5, 0, 0]),
    (semistar.Polyhedron([1, -1, 0, 0], upper=1), [0, -1, 0, 0]),
    (
        semistar.PiecewiseLinear(
            0, [1], [9], lower=-2, constraints=semistar.Polyhedron(scipy.sparse.eye(1, 4, 3), lower=1)
        ),
        [1, -2, 0, 1],
    ),
    (semistar.Simplex(2), [2, 0, 0, 0]),
    (semistar.EuclideanNorm(1), [2.4, -3.2, 0, 0]),
    (semistar.GroupNorm(2, [0.5, 1]), [2.7, -3.6, 0, 0]),
    (semistar.Ball(1), [0.6, -0.8, 0, 0]),
    (semistar.SecondOrderCone(), [3.5, -3.5, 0, 0]),
    (semistar.SecondOrderCone(0.5), [4, -2, 0, 0]),
    (semistar.Polyhedron([[1, 0, 1, 0]], lower=5, bounds=(-1, [3.5, 9, 9, 9])), [3.5, -1, 1.5, 0]),
    (semistar.Blocks([(2, Sphere()), (2, semistar.Box(1))]), [0.6, -0.8, 1, 1]),
]


def affine(x, offset=OFFSET):
    return MATRIX @ x + offset


@pytest.mark.parametrize(
    "module",
    ["", *(f".{found.name}" for found in pkgutil.iter_modules(semistar.__path__) if found.name != "_core")],
)
def test_the_examples_in_docstrings_hold(module):
    if "torch" in module or "jax" in module or module == "._game_map":
        pytest.importorskip("torch" if "torch" in module else "jax")
    assert doctest.testmod(importlib.import_module("semistar" + module)).failed == 0


@pytest.mark.parametrize("jacobian", STRUCTURES.values(), ids=STRUCTURES)
def test_every_structure_of_jacobian(jacobian):
    for result in (
        semistar.solve(affine, np.ones(4), jac=lambda x: jacobian, term=semistar.Box(0, np.inf)),
        semistar.solve_mcp(affine, np.zeros(4), np.inf, jac=jacobian),
        semistar.solve_lcp(jacobian, OFFSET),
    ):
        assert result.success and result.status == "solved" and len(result.history) == result.nit + 1
        assert_allclose(np.minimum(result.x, affine(result.x)), 0, atol=1e-9)
    assert semistar.check_jacobian(affine, jacobian, np.ones(4)).passed


@pytest.mark.parametrize(("term", "projection"), TERMS, ids=lambda value: type(value).__name__)
def test_every_term_projects_pickles_and_differentiates(term, projection):
    assert semistar.check_term(term, 4, trials=10) == []
    result = semistar.solve(lambda x: x - [3, -4, 0, 0], [0, 0, 0, 0], term=pickle.loads(pickle.dumps(term)))
    assert_allclose(pickle.loads(pickle.dumps(result)).x, projection, atol=1e-8)

    def solution(offset):
        return semistar.solve(affine, np.zeros(4), MATRIX, term, args=(offset,), tol=1e-13)

    expected = np.column_stack(
        [(solution(OFFSET + step).x - solution(OFFSET - step).x) / 2e-5 for step in 1e-5 * np.eye(4)]
    )
    for jacobian in (MATRIX, aslinearoperator(MATRIX)):
        sensitivity = semistar.Sensitivity(affine, solution(OFFSET), jacobian, term)
        assert_allclose(sensitivity.forward(np.eye(4)), expected, atol=1e-6)
        assert_allclose(sensitivity.reverse(WEIGHT), WEIGHT @ expected, atol=1e-6)


@pytest.mark.parametrize("method", ["auto", "newton", "heuristic", "hybrid", "fb", "dr", "pm", "agraal"])
def test_every_method_matches_nonnegative_least_squares(method):
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(20, 5)), rng.normal(size=20)
    assert_allclose(
        semistar.solve_lcp(a.T @ a, -a.T @ b, method=method).x, scipy.optimize.nnls(a, b)[0], atol=1e-8
    )


def test_lists_integers_strides_and_scalars_are_taken_and_never_changed():
    def f(x):
        x -= np.arange(6)[::2]  # Changing the argument must do no harm.
        return x[::-1][::-1]

    start = np.arange(6.0)
    for x0 in ([5, 5, 5], np.array([5, 5, 5], dtype=np.int8), start[::-2], np.ones((3, 1), dtype=np.float32)):
        assert_allclose(semistar.solve(f, x0).x, [0, 2, 4], atol=1e-9)
    assert start.tolist() == [0, 1, 2, 3, 4, 5]
    assert_allclose(semistar.solve(lambda x: float(x[0]) ** 2 - 4, 3, jac=lambda x: 2 * x[0]).x, [2])
    assert_allclose(semistar.solve(lambda x: x**3 - 8, np.ones(500), jac_sparsity=scipy.sparse.eye(500)).x, 2)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"term": semistar.Box([0, 0, 0], 1)}, ValueError, r"lower has shape \(3,\)"),
        ({"term": semistar.L1(-1)}, ValueError, "weight is -1"),
        ({"term": semistar.GroupNorm([1, 2])}, ValueError, "add up to 3, but x has size 4"),
        ({"term": "box"}, TypeError, "must be a semistar.Term"),
        ({"jac": lambda x: np.eye(3)}, ValueError, "the Jacobian is 3×3, but must be 4×4"),
        ({"method": "path"}, ValueError, "must be one of auto"),
        ({"tolerance": 1}, TypeError, "unknown option 'tolerance'"),
        ({"f": lambda x: None}, TypeError, r"f\(x\) is None"),
        ({"f": lambda x: x * 1j}, TypeError, "complex"),
        ({"f": lambda x: x[:2]}, ValueError, r"f\(x\) has size 2"),
        ({"x0": np.ones((2, 2))}, ValueError, "must be a vector"),
    ],
)
def test_bad_arguments_are_named(keywords, error, message):
    with pytest.raises(error, match=message):
        semistar.solve(**{"f": affine, "x0": np.zeros(4)} | keywords)


def test_an_exception_comes_out_unchanged_also_from_threads():
    surprise = ZeroDivisionError("mine")

    def fail(*_):
        raise surprise

    class Failing(semistar.Term):
        prox = fail

    for keywords in (
        {"f": fail},
        {"jac": fail},
        {"callback": fail},
        {"term": semistar.Blocks([(3000, Failing())] * 3)},
    ):
        with pytest.raises(ZeroDivisionError) as caught:
            semistar.solve(
                **{"f": lambda x: x, "x0": np.ones(9000), "jac": scipy.sparse.eye(9000), "threads": 3}
                | keywords
            )
        assert caught.value is surprise


def test_a_callback_sees_iterations_and_stops_the_solve():
    def stop(x, iteration):
        if iteration.number == 2:
            raise StopIteration

    result = semistar.solve(lambda x: x**3 - 1, [100.0], callback=stop)
    assert (result.status, result.success, result.nit) == ("interrupted", False, 2)
    assert "interrupted" in repr(result)


def test_the_gil_is_free_and_ctrl_c_ends_a_solve_without_callbacks(request):
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))  # It runs only if the GIL is free.
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        semistar.solve_affine(np.zeros((300, 300)), np.ones(300), method="fb", maxiter=10**9, time_limit=30)
    timer.join()


def test_threads_solve_at_once():
    with ThreadPoolExecutor(4) as pool:
        roots = pool.map(lambda p: semistar.solve(lambda x: x**2 - p, [1.0]).x[0], range(1, 30))
    assert_allclose(list(roots), np.sqrt(range(1, 30)))


def test_a_degenerate_solution_warns():
    with pytest.warns(semistar.DegenerateSolutionWarning, match="one side"):
        assert semistar.Sensitivity(lambda x: x, [0.0], term=semistar.Box(0)).regularity == "degenerate"
    with pytest.raises(ValueError, match="must be solved"):
        semistar.Sensitivity(affine, semistar.solve(affine, np.ones(4), maxiter=0))


@pytest.mark.parametrize("weights", [[0.5, 2, 0], [1, -0.01, 3]])
@pytest.mark.parametrize("layout", ["C", "F", "strided"])
@pytest.mark.parametrize("writeable", [True, False])
def test_a_weighted_factor_stands_for_its_product(weights, layout, writeable):
    whole = np.array(np.random.default_rng(0).normal(size=(600, 3)), order="F" if layout == "F" else "C")
    whole = whole if layout == "strided" else whole[:300].copy(layout)
    whole.flags.writeable = writeable
    left = whole[::-2] if layout == "strided" else whole
    result = semistar.solve_affine(semistar.DiagonalPlusLowRank(9, left, weights=weights), np.ones(300))
    expected = np.linalg.solve(9 * np.eye(300) + left * weights @ left.T, -np.ones(300))
    assert result.x == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("through_a_view", [False, True])
def test_a_factor_that_can_change_is_copied(order, through_a_view):
    a = np.array(np.random.default_rng(0).normal(size=(20, 60)), order=order)
    y, buffer = a[:, :3].sum(axis=1), a.copy(order)
    given = buffer.view()
    given.flags.writeable = not through_a_view

    def f(w):
        buffer[:] = np.nan
        return a.T @ (a @ w - y)

    def jac(w):
        buffer[:] = a
        return semistar.DiagonalPlusLowRank(0, given.T)

    result = semistar.solve(f, np.zeros(60), jac, semistar.L1(0.5))
    assert result.success
    moved = result.x - f(result.x)
    assert_allclose(result.x, moved - np.clip(moved, -0.5, 0.5), atol=1e-9)


@pytest.mark.parametrize("shape", [(130, 130), (18, 18, 18)])
@pytest.mark.parametrize(("length", "force"), [(1, 1), (1e-60, 1e40), (1e50, 1e-45)])
def test_sweeps_on_a_mesh_work_beyond_the_range_of_single_precision(shape, length, force):
    side = shape[0]
    laplacian = line = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    for _ in shape[1:]:
        laplacian = scipy.sparse.kronsum(laplacian, line, format="csr")
    floor = np.prod(np.sin(7 * (np.indices(shape) + 1) / (side + 1)), axis=0).ravel() - 0.2
    load = np.full(len(floor), 1 / side**2)
    result = semistar.solve_affine(
        laplacian * (force / length), force * load, semistar.Box(length * floor, np.inf), tol=1e-11 * force
    )
    x = result.x / length
    assert result.success
    assert np.abs(np.minimum(x - floor, laplacian @ x + load)).max() < 1e-10
    assert result.history[1].step == "splitting"
    assert result.nit <= 7, "Newton steps alone take a step for each ring of neighbours"
