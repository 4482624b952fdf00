"""PIQP, Clarabel and HiGHS on a quadratic program."""

from functools import partial

import clarabel
import highspy
import numpy as np
import scipy.sparse as sp

from harness import Run, timed
from quadratic_programs import QuadraticProgram

PEERS = ("PIQP", "Clarabel", "HiGHS")
PATIENCE = 3  # A peer is stopped at so many times the best time so far.
MOST_SECONDS = 120


def for_clarabel(qp: QuadraticProgram, seconds: float = np.inf) -> tuple[object, ...]:
    rows = sp.vstack([qp.rows, sp.eye(len(qp.cost))], "csr")
    low, high = np.r_[qp.low, qp.lower], np.r_[qp.high, qp.upper]
    equal = low == high
    above, below = ~equal & np.isfinite(high), ~equal & np.isfinite(low)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, seconds
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    stacked = sp.vstack([rows[equal], rows[above], -rows[below]], "csc")
    return qp.curvature, qp.cost, stacked, np.r_[high[equal], high[above], -low[below]], cones, settings


def by_clarabel(arguments: tuple[object, ...]) -> np.ndarray:
    return np.array(clarabel.DefaultSolver(*arguments).solve().x)


def by_highs(qp: QuadraticProgram, seconds: float, method: str = "choose") -> np.ndarray:
    """The solver that PyPSA calls by default, without the time that PyPSA takes to state the problem."""
    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": float(seconds), "solver": method}
    for option, value in options.items():
        solver.setOptionValue(option, value)
    size, rows, curvature = len(qp.cost), qp.rows, qp.curvature
    solver.addCols(size, qp.cost, qp.lower, qp.upper, 0, [], [], [])
    solver.addRows(len(qp.low), qp.low, qp.high, rows.nnz, rows.indptr, rows.indices, rows.data)
    if curvature.nnz > 0:
        solver.passHessian(size, curvature.nnz, 1, curvature.indptr, curvature.indices, curvature.data)
    solver.run()
    x = np.array(solver.getSolution().col_value)
    return x if len(x) == size else np.full(size, np.nan)


def tightened(qp: QuadraticProgram) -> QuadraticProgram:
    """As an expert would state it: rows with one entry become bounds, and fixed unknowns go."""
    rows = sp.csr_matrix(qp.rows, copy=True)
    rows.eliminate_zeros()
    counts, lower, upper = np.diff(rows.indptr), qp.lower.copy(), qp.upper.copy()
    single = rows[counts == 1]
    ends = np.sort(np.array([qp.low, qp.high])[:, counts == 1] / single.data, axis=0)
    np.maximum.at(lower, single.indices, ends[0])
    np.minimum.at(upper, single.indices, ends[1])
    moves = lower < upper
    fixed = np.where(moves, 0, lower)
    kept = (counts > 1) & (np.diff(rows[:, moves].indptr) > 0)
    return QuadraticProgram(
        qp.curvature[moves][:, moves],
        (qp.cost + qp.curvature @ fixed)[moves],
        rows[kept][:, moves],
        (qp.low - rows @ fixed)[kept],
        (qp.high - rows @ fixed)[kept],
        lower[moves],
        upper[moves],
        qp.objective(fixed),
    )


def race(qp: QuadraticProgram, optimum: float, repeats: int) -> dict[str, Run]:
    """Each of `PEERS`. HiGHS has the better of its simplex and its interior method."""
    judge = partial(qp.is_optimal, optimum=optimum)
    qp.for_piqp  # noqa: B018  Stating it is not timed.
    runs = {"PIQP": timed(qp.by_piqp, judge, repeats)}

    def seconds() -> float:
        return min([MOST_SECONDS] + [0.1 + PATIENCE * run.seconds for run in runs.values() if run.solved])

    runs["Clarabel"] = timed(partial(by_clarabel, for_clarabel(qp, seconds())), judge, 1)
    for method in ("choose",) if qp.curvature.nnz > 0 else ("simplex", "ipm"):
        run = timed(partial(by_highs, qp, seconds(), method), judge, 1)
        runs["HiGHS"] = min(runs.get("HiGHS", run), run, key=lambda run: (not run.solved, run.seconds))
    return runs
