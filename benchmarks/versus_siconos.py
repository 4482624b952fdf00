"""Frictional contact, beside Siconos. Both get W in the storage that they want, outside the clock."""

import multiprocessing
import statistics
import sys
import time
import warnings
from typing import Any

import numpy as np
import scipy.sparse

import semistar
from harness import DATA, Run, duration, header, row, summary, timed, times

sys.path.append("/usr/lib/python3/dist-packages")  # Debian's Siconos.
BUDGET = 10.0  # Seconds.
# Each peer's solver in two and in three dimensions.
PEERS = {
    "Gauss–Seidel": ("SICONOS_FRICTION_2D_NSGS", "SICONOS_FRICTION_3D_NSGS"),
    "Alart–Curnier": (None, "SICONOS_FRICTION_3D_NSN_AC"),
    "ADMM": (None, "SICONOS_FRICTION_3D_ADMM"),
}


def local_form(problem: dict[str, Any]) -> tuple[Any, np.ndarray, np.ndarray]:
    if "W" in problem:
        return problem["W"], problem["q"], problem["mu"]
    moves = scipy.sparse.diags(1 / problem["M"].diagonal()) @ problem["H"]  # These files' M is diagonal.
    return (problem["H"].T @ moves).tocsc(), moves.T @ problem["f"] + problem["w"], problem["mu"]


def is_solution(W: Any, q: np.ndarray, mu: np.ndarray, r: np.ndarray) -> bool:
    u = (W @ r + q).reshape(len(mu), -1)
    u[:, 0] += mu * np.linalg.norm(u[:, 1:], axis=1)
    z = r.reshape(u.shape) - u
    across = np.linalg.norm(z[:, 1:], axis=1)
    height = np.maximum(z[:, 0] + mu * across, 0) / (1 + mu**2)
    on_mantle = np.c_[height, (mu * height / np.maximum(across, 1e-300))[:, None] * z[:, 1:]]
    projected = np.where((across <= mu * z[:, 0])[:, None], z, on_mantle)
    return bool(np.linalg.norm(r - projected.ravel()) <= 1e-8 * np.linalg.norm(q))


def siconos_once(solver: str, W: Any, q: np.ndarray, mu: np.ndarray, tolerance: float) -> Run:
    from siconos import numerics

    dimension = len(q) // len(mu)
    with warnings.catch_warnings(action="ignore"):
        matrix = numerics.SBM_from_csparse(dimension, W)[1] if "NSGS" in solver else W
        problem = numerics.FrictionContactProblem(dimension, matrix, q, mu)
    options = numerics.SolverOptions(getattr(numerics, solver))
    options.iparam[0], options.dparam[0] = 10**6, tolerance
    r, u = np.zeros((2, len(q)))
    start = time.perf_counter()
    (numerics.fc3d_driver if dimension == 3 else numerics.fc2d_driver)(problem, r, u, options)
    return Run(time.perf_counter() - start, is_solution(W, q, mu, r))


def siconos(solver: str, W: Any, q: np.ndarray, mu: np.ndarray, budget: float) -> Run:
    """In another process, as it has no time limit. If it stops short of the error, it is asked for less."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        for tolerance in (1e-8, 1e-9, 1e-10, 1e-12):
            try:
                run = pool.apply_async(siconos_once, (solver, W, q, mu, tolerance)).get(budget)
            except multiprocessing.TimeoutError:
                break
            if run.solved and run.seconds < 0.5:  # Once more, now that it is warm.
                return pool.apply(siconos_once, (solver, W, q, mu, tolerance))
            if run.solved:
                return run
    return Run(budget, False)


def run(smoke: bool) -> None:
    budget = 0.3 if smoke else BUDGET
    header("Frictional contact", "problem", "contacts", "semistar", *PEERS)
    solved, pairs = [], {name: [] for name in PEERS}
    for path in sorted((DATA / "contact").glob("*.hdf5"))[: 2 if smoke else None]:
        W, q, mu = local_form(semistar.read_fclib(path))
        ours = timed(
            lambda W=W, q=q, mu=mu: semistar.solve_contact(W, q, mu, time_limit=budget),
            lambda r, W=W, q=q, mu=mu: r.success and is_solution(W, q, mu, r.x),
            repeats=5,
        )
        solved.append(ours.solved)
        if len(mu) < 50:
            continue
        cells = []
        for name, solvers in PEERS.items():
            if solver := solvers[len(q) // len(mu) - 2]:
                pairs[name].append((ours, siconos(solver, W, q, mu, budget)))
            cells.append(summary([pairs[name][-1][1]]) if solver else "–")
        row(path.stem, len(mu), summary([ours]), *cells)
    print(f"\nsemistar solves {sum(solved)} of all {len(solved)}. A failure has had {duration(budget)}.")
    for name, runs in pairs.items():
        ratios = [theirs.seconds / ours.seconds for ours, theirs in runs if ours.solved and theirs.solved]
        successes = sum(theirs.solved for _, theirs in runs)
        lead = times(statistics.geometric_mean(ratios)) if ratios else "–"
        print(f"{name} solves {successes} of {len(runs)}; on those, our lead is {lead}.")
