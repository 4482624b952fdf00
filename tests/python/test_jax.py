import os
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from helpers import ROOT
from implicit_problem import COSTS, MATRIX, TERM, differences, f, reference

jax = pytest.importorskip("jax")
solution_map = pytest.importorskip("semistar.jax").solution_map
solution = solution_map(f, np.ones(4), TERM)


@pytest.mark.parametrize("is_double", [False, True])
def test_derivatives_match_differences_in_either_precision(is_double):
    with jax.enable_x64(is_double):
        x = solution(COSTS, MATRIX)
        by_costs, by_matrix = jax.jit(jax.jacrev(solution, (0, 1)))(COSTS, MATRIX)
    assert x.dtype == (np.float64 if is_double else np.float32) and x[3] == 0
    assert_allclose(x, reference(), atol=1e-8 if is_double else 1e-6)
    assert_allclose(by_costs, differences(reference, COSTS), atol=1e-6)
    assert_allclose(by_matrix, differences(lambda m: reference(COSTS, m), MATRIX), atol=1e-6)


def test_batches_factor_once_for_each_problem(monkeypatch):
    made, original = [], semistar._core.sensitivity
    monkeypatch.setattr(semistar._core, "sensitivity", lambda *a: made.append(1) or original(*a))
    batch = COSTS + np.random.default_rng(1).uniform(0, 1, (2, 3, 4))
    by_tree = solution_map(lambda x, p: f(x, p["costs"], MATRIX), np.ones(4), TERM)
    slopes = np.asarray(jax.jit(jax.vmap(jax.vmap(jax.jacrev(by_tree))))({"costs": batch})["costs"])
    assert len(made) == 6
    for index in np.ndindex(2, 3):
        assert_allclose(slopes[index], differences(reference, batch[index]), atol=1e-6)
    summed = jax.grad(lambda m: jax.vmap(solution, (1, None))(batch[0].T, m)[:, 2].sum())(MATRIX)
    assert_allclose(
        summed, differences(lambda m: sum(reference(c, m) for c in batch[0]), MATRIX)[2], atol=1e-5
    )


def test_a_failed_solve_gives_nan_and_a_warning_for_its_entry_alone():
    root = solution_map(lambda x, p: x**2 - p, [1.0], maxiter=50)
    with pytest.warns(semistar.FailedSolveWarning, match="entry 1 of the batch"):
        x, slope = map(
            np.asarray, jax.jit(jax.vmap(jax.value_and_grad(lambda p: root(p)[0])))(np.array([4.0, -1]))
        )
    assert_allclose([x, slope], [[2, np.nan], [0.25, np.nan]], rtol=1e-6)


def test_a_solution_that_is_not_unique_has_no_gradient():
    line = solution_map(lambda x, p: x.sum() - p + 0 * x, [0.0, 0.0])
    with pytest.warns(semistar.FailedSolveWarning), pytest.warns(semistar.DegenerateSolutionWarning):
        assert np.isnan(jax.grad(lambda p: line(p)[0])(1.0))


def test_what_would_be_wrong_is_refused():
    root = solution_map(lambda x, p: x**2 - p, [1.0])
    with pytest.raises(ValueError, match="JVP"):
        jax.grad(jax.grad(lambda p: root(p)[0]))(4.0)
    with pytest.raises(ValueError, match="use vmap"):
        root(np.ones(3))


def test_f_is_the_function_of_the_moment():
    root = solution_map(lambda x, p: slope * x - p, [0.0])
    slopes = []
    for slope in (1.0, 10.0, np.array([4.0]), np.array([5.0])):  # noqa: B007
        slopes.append(jax.grad(lambda p: root(p)[0])(1.0))
    assert_allclose(slopes, [1, 0.1, 0.25, 0.2], rtol=1e-6)
    assert jax.grad(lambda p: solution_map(lambda x: x**2 - p, [1.0])()[0])(4.0) == pytest.approx(0.25)


@pytest.mark.parametrize("make_key", [jax.random.key, jax.random.PRNGKey])
@pytest.mark.parametrize(
    "draw",
    [
        lambda key: jax.random.normal(key, (2,)),
        lambda key: jax.random.gamma(key, 2.0, (2,)),
        lambda key: 1.0 * jax.random.randint(key, (2,), 0, 1000),
    ],
)
def test_random_numbers_are_those_of_the_callers_precision(draw, make_key):
    root, key = solution_map(lambda x, scale, key: x - scale * draw(key), np.zeros(2)), make_key(0)
    assert_allclose(root(2.0, key), 2 * draw(key), rtol=1e-6)
    assert_allclose(jax.jacrev(root)(2.0, key), draw(key), rtol=1e-6)


@jax.custom_vjp
def doubled(x):
    return 2 * x


doubled.defvjp(lambda x: (2 * x, None), lambda _, weight: (2 * weight,))


@pytest.mark.parametrize(
    "twice",
    [
        doubled,
        jax.checkpoint(lambda x: 2 * jax.nn.relu(x + 9) - 18),
        lambda x: jax.lax.fori_loop(0, 2, lambda _, y: y + x, np.zeros(2, np.float32)),
        lambda x: jax.lax.cond(x[0] > -5, lambda: 2 * x, lambda: x + x),
        lambda x: jax.numpy.linalg.solve(np.eye(2, dtype=np.float32) / 2, x.astype(np.float32)),
        lambda x: x.at[np.arange(2)].add(x),
    ],
)
def test_single_precision_within_f_does_not_stop_the_solve(twice):
    root = solution_map(lambda x, p: twice(x) + x**3 - p, np.zeros(2), tol=1e-12)
    assert_allclose(root(np.array([3.0, 0.625 / 2 + 0.8125])), [1, 0.5], rtol=1e-6)
    assert jax.grad(lambda p: root(p)[0])(np.array([3.0, 1]))[0] == pytest.approx(0.2)


def test_large_problems_on_one_core_do_not_wait_for_each_other():
    script = """if True:
        import os
        os.sched_setaffinity(0, list(os.sched_getaffinity(0))[:1])
        import jax, numpy as np, semistar.jax
        m = np.eye(600) + 1e-3
        x = semistar.jax.solution_map(lambda x, m, p: m @ x - p, np.zeros(600))
        both = lambda p: x(m, p).sum() + x(m, 2 * p).sum()
        print(round(float(jax.jit(jax.vmap(jax.grad(both)))(np.ones((2, 600)))[1, 0]), 3))"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=120, env=os.environ
    )
    assert done.stdout == "1.875\n", done.stderr  # 3 / (1 + 0.6)


def test_the_example_recovers_the_costs():
    example = [sys.executable, ROOT / "examples/python/learn_costs.py"]
    assert subprocess.check_output(example, text=True) == "unit costs: [10. 15. 20. 35.]\n"
