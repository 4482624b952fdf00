"""MCPLIB's obstacle problem, against both of PETSc's solvers with direct solves."""

import numpy as np
import scipy.sparse as sp

import petsc_peer
import semistar
from harness import Run, best, header, ratio, require_solved, row, summary, timed, times


def run(smoke: bool) -> None:
    side = 30 if smoke else 500
    h = 1 / (side + 1)
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    laplacian, load = sp.kronsum(line, line, format="csr"), np.full(side * side, h * h)
    s = np.outer(np.sin(9.2 * h * np.arange(1, side + 1)), np.sin(9.3 * h * np.arange(1, side + 1))).ravel()
    lower, upper = s**3, s**2 + 0.2
    start = np.maximum(lower, 0)

    def f(v: np.ndarray) -> np.ndarray:
        return laplacian @ v - load

    def judge(v: np.ndarray) -> bool:
        return petsc_peer.natural_residual(v, f(v), lower, upper) <= 1e-9

    ours = timed(
        lambda: semistar.solve_affine(laplacian, -load, semistar.Box(lower, upper), start, threads=1).x,
        judge,
        3,
    )
    require_solved([ours], "the obstacle problem")
    peers = {}
    for method, package in [
        ("vinewtonrsls", "cholmod"),
        ("vinewtonrsls", "umfpack"),
        ("vinewtonssls", "umfpack"),
    ]:
        v, seconds = petsc_peer.solve(
            f, lambda _: laplacian, start, lower, upper, method=method, package=package, tolerance=1e-9
        )
        peers[f"{method}, {package}"] = Run(seconds, judge(v))
    header(f"Obstacle, {side * side:,} unknowns", "semistar", *peers, "ratio to the fastest")
    row(
        summary([ours]), *(summary([peer]) for peer in peers.values()), times(ratio([ours], [best(peers)[1]]))
    )
