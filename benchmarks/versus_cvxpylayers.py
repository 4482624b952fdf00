"""A batch of quadratic programs and a gradient through them, beside cvxpylayers, both in JAX."""

import cvxpy
import jax
import numpy as np
from cvxpylayers.jax import CvxpyLayer

import semistar
import semistar.jax
from harness import header, ratio, require_solved, row, summary, timed, times

jax.config.update("jax_enable_x64", True)
BATCH = 32


def compare(n: int, m: int) -> None:
    """Minimise |Rx|²/2 + c·x for x ≥ 0 and Ax ≤ b. The solutions and their derivatives are planted."""
    random = np.random.default_rng(n)
    root = np.vstack([random.normal(size=(n, n)) / np.sqrt(n), np.eye(n)])
    hessian, rows = root.T @ root, random.normal(size=(m, n))
    x = np.maximum(random.normal(0.5, 1, n), 0)
    binds, weight = np.arange(m) % 2 == 0, random.normal(size=n)
    limits = rows @ x + ~binds
    costs = (
        random.uniform(0.1, 1, (BATCH, n)) * (x == 0)
        - hessian @ x
        - random.uniform(0.1, 1, (BATCH, m)) * binds @ rows
    )
    active = np.vstack([rows[binds], np.eye(n)[x == 0]])
    system = np.block([[hessian, active.T], [active, np.zeros((len(active),) * 2)]])
    gradient = -np.linalg.solve(system, np.r_[weight, np.zeros(len(active))])[:n]

    term = semistar.Polyhedron(rows, upper=limits, bounds=(0, None))
    ours = jax.vmap(semistar.jax.solution_map(lambda z, c: hessian @ z + c, np.zeros(n), term))
    z, c = cvxpy.Variable(n), cvxpy.Parameter(n)
    program = cvxpy.Problem(
        cvxpy.Minimize(cvxpy.sum_squares(root @ z) / 2 + c @ z), [z >= 0, rows @ z <= limits]
    )
    layer = CvxpyLayer(program, parameters=[c], variables=[z])

    def measure(solutions: object) -> tuple[object, float]:
        slope = jax.grad(lambda c: (solutions(c) @ weight).sum())
        error = np.abs(slope(costs) - gradient).max() / np.abs(gradient).max()
        return timed(lambda: np.asarray(slope(costs)), lambda _: error < 1e-2, 5), error

    mine, my_error = measure(ours)
    require_solved([mine], "a layer")
    settings = [{}, {"eps": 1e-8}, {"solve_method": "Clarabel"}]
    peers = [measure(lambda c, s=s: layer(c, solver_args=s)[0]) for s in settings]
    theirs, their_error = min(peers, key=lambda peer: (not peer[0].solved, peer[0].seconds))
    row(
        n,
        m,
        summary([mine]),
        summary([theirs]),
        times(ratio([mine], [theirs])),
        f"{my_error:.0e}",
        f"{their_error:.0e}",
    )


def run(smoke: bool) -> None:
    header(
        "Differentiable layers",
        "unknowns",
        "rows",
        "semistar",
        "cvxpylayers",
        "lead",
        "our gradient's error",
        "theirs",
    )
    for shape in [(10, 4)] if smoke else [(10, 4), (50, 20)]:
        compare(*shape)
