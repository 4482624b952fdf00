"""A dense Newton step, against LAPACK's LU factorisation and solve."""

import statistics

import numpy as np
import scipy.linalg

import semistar
from harness import Run, header, ratio, require_solved, row, summary, timed, times


def compare(size: int) -> None:
    random = np.random.default_rng(0)
    matrix, rhs = np.asfortranarray(random.normal(size=(size, size))), random.normal(size=size)

    def is_right(x: np.ndarray) -> bool:
        return bool(np.abs(matrix @ x - rhs).max() < 1e-8)

    def step() -> Run:
        """No point meets this tolerance, so the certificate adds no factorisation of its own."""
        result = semistar.solve_affine(matrix, -rhs, method="newton", maxiter=1, tol=1e-300, threads=1)
        return Run(result.seconds["linear"], is_right(result.x))

    def lapack() -> np.ndarray:
        return scipy.linalg.lu_solve(
            scipy.linalg.lu_factor(matrix, check_finite=False), rhs, check_finite=False
        )

    ours, theirs = zip(*((step(), timed(lapack, is_right, 1)) for _ in range(7)), strict=True)
    require_solved(ours, "a dense system")
    rate = 2 / 3 * size**3 / statistics.median(run.seconds for run in ours)
    row(size, summary(ours), summary(theirs), times(ratio(ours, theirs)), f"{rate / 1e9:.0f}")


def run(smoke: bool) -> None:
    header("Dense Newton step", "unknowns", "semistar", "LAPACK", "ratio", "our Gflop/s")
    for size in [100] if smoke else [200, 500, 2000]:
        compare(size)
