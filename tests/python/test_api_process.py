"""A solve ends when it is told to, and leaves the process fit for more."""

import gc
import multiprocessing
import os
import signal
import threading
import weakref

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

import semistar


def grid_matrix(side):
    line = scipy.sparse.diags([-1.0, 2.1, -1.0], [-1, 0, 1], (side, side))
    plane = scipy.sparse.kronsum(line, line)
    return scipy.sparse.kronsum(plane, line).tocsc()


def solve_on_grid():
    matrix = grid_matrix(16)
    result = semistar.solve_affine(matrix, -np.ones(4096))
    assert result.success and np.abs(matrix @ result.x - 1).max() <= 1e-9
    market = semistar.Market.from_arrays(intercept=100, slope=1, unit_cost=np.full(30_000, 10))
    assert market.solve(threads=2).prices[0] == pytest.approx(10 + 90 / 30_001)


def test_a_fork_after_a_solve():
    solve_on_grid()
    child = multiprocessing.get_context("fork").Process(target=solve_on_grid)
    child.start()
    child.join(120)
    child.kill()
    assert child.exitcode == 0


@pytest.fixture(scope="module")
def endless_first_prox():
    """Its first prox alone takes minutes, so a solve that has no point yet was ended within that."""
    random = np.random.default_rng(0)
    rows = random.standard_normal((5000, 2500))
    term = semistar.Polyhedron(rows, -np.inf, random.uniform(0, 1, 5000))
    return scipy.sparse.identity(2500, format="csc"), 1e3 * random.standard_normal(2500), term


def test_the_time_limit_ends_a_prox(endless_first_prox):
    result = semistar.solve_affine(*endless_first_prox, method="heuristic", time_limit=0.1)
    assert result.status == "time_limit" and result.history == []


def test_ctrl_c_ends_a_prox(endless_first_prox):
    iterations = []
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background starts without it.
    threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        semistar.solve_affine(
            *endless_first_prox, method="heuristic", callback=lambda x, now: iterations.append(now)
        )
    assert iterations == []


def test_a_sensitivity_of_an_objects_own_method_is_collected():
    class Model:
        def __init__(self):
            self.sensitivity = semistar.Sensitivity(self.f, [2.0], self.jac)

        def f(self, x):
            return x**2 - 4

        def slope(self, x):
            return 2 * x

        def jac(self, x):
            return LinearOperator((1, 1), lambda v: self.slope(x) * v, dtype=float)

    model = Model()
    gc.collect()
    assert model.sensitivity.forward([-1.0]) == pytest.approx([0.25])
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
