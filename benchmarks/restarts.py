"""How often the GAMS library's models are solved from other starts and in other units."""

import ctypes
from pathlib import Path

import numpy as np
import scipy.sparse as sp

import petsc_peer
import semistar
from harness import BUILD, DATA, header, row

SOLVERS = ["semistar", "vinewtonssls", "vinewtonrsls"]
ITERATIONS = 300  # For every solver.


class Model:
    """An .nl file as a square problem, with its lifted variables substituted out for every solver."""

    def __init__(self, path: Path) -> None:
        self.bridge = ctypes.CDLL(str(BUILD / "benchmarks/libnl_bridge.so"))
        entries = ctypes.c_int()
        size = self.bridge.nl_open(bytes(path), ctypes.byref(entries))
        self.lower, self.upper, self.start = np.zeros((3, size))
        self.column_start, self.row = np.zeros(size + 1, np.int32), np.zeros(entries.value, np.int32)
        self.bridge.nl_describe(
            *(a.ctypes for a in (self.lower, self.upper, self.start, self.column_start, self.row))
        )
        self.column = np.repeat(np.arange(size), np.diff(self.column_start))

    def solved_by(self, start: np.ndarray, rows: np.ndarray, units: np.ndarray) -> list[bool]:
        """For each solver: whether the natural residual of rows·f(units·y) comes within 1e-6."""

        def f(y: np.ndarray) -> np.ndarray:
            x, value = units * y, np.empty(len(y))
            self.bridge.nl_evaluate(x.ctypes, value.ctypes)
            return rows * value

        def jacobian(y: np.ndarray) -> sp.coo_matrix:
            x, entries = units * y, np.empty(len(self.row))
            self.bridge.nl_jacobian(x.ctypes, entries.ctypes)
            return sp.coo_matrix(
                (rows[self.row] * entries * units[self.column], (self.row, self.column)),
                shape=(len(y), len(y)),
            )

        lower, upper = self.lower / units, self.upper / units
        points = [
            semistar.solve_mcp(
                f, lower, upper, start / units, jacobian, tol=1e-6, maxiter=ITERATIONS, threads=1
            ).x
        ]
        points += [
            petsc_peer.solve(f, jacobian, start / units, lower, upper, method=method, iterations=ITERATIONS)[
                0
            ]
            for method in SOLVERS[1:]
        ]
        return [petsc_peer.natural_residual(y, f(y), lower, upper) <= 1e-6 for y in points]

    def restart(self, seed: int, rescaled: bool) -> list[bool]:
        """Each start value is multiplied by 1/3 to 3, and zeros go to [0, 1]."""
        rng, size = np.random.default_rng([seed, rescaled]), len(self.start)
        start = np.where(self.start == 0, rng.uniform(0, 1, size), self.start * 3 ** rng.uniform(-1, 1, size))
        rows, units = (1e4 if rescaled else 1.0) ** rng.uniform(-1, 1, (2, size))
        return self.solved_by(np.clip(start, self.lower, self.upper), rows, units)


def run(smoke: bool) -> None:
    np.seterr(all="ignore")  # Solvers that diverge overflow.
    count = 1 if smoke else 20
    header(
        f"Restarts: solved in {ITERATIONS} iterations by {' / '.join(SOLVERS)}",
        "model",
        "unknowns",
        "own start",
        f"{count} perturbed",
        f"{count} perturbed and rescaled",
    )
    shares = []
    for path in [DATA / "mcp/oligomcp.nl"] if smoke else sorted((DATA / "mcp").glob("*.nl")):
        model = Model(path)
        ones = np.ones(len(model.start))
        solved = [np.array(model.solved_by(model.start, ones, ones), dtype=int)]
        solved += [
            np.sum([model.restart(seed, rescaled) for seed in range(count)], axis=0)
            for rescaled in (False, True)
        ]
        shares.append(np.array(solved) / [[1], [count], [count]])
        row(path.stem, len(ones), *(" / ".join(map(str, counts)) for counts in solved))
    row(
        "all", "", *(" / ".join(f"{100 * share:.1f} %" for share in kind) for kind in np.mean(shares, axis=0))
    )
