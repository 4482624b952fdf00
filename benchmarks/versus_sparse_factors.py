"""One sparse system, with its ordering and analysis, against the solvers that PETSc and SciPy have."""

import lzma
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

import semistar
from harness import DATA, ROOT, header, require_solved, row, summary, timed_in_turns
from petsc_peer import PETSc
from power_grid import grid_market
from restarts import Model
from traffic import Network


def mesh(side: int, dimensions: int, drift: float) -> sp.csc_matrix:
    line = matrix = sp.diags([-1 - drift, 2.0, -1 + drift], [-1, 0, 1], shape=(side, side))
    for _ in range(dimensions - 1):
        matrix = sp.kronsum(matrix, line)
    return matrix.tocsc()


def on_a_path(rows: sp.csr_matrix) -> sp.csc_matrix:
    """A system as the middle of an interior path has it."""
    stiffness = 10 ** np.random.default_rng(0).uniform(-3, 3, rows.shape[1])
    return sp.bmat([[sp.diags(stiffness), rows.T], [rows, -1e-6 * sp.eye(rows.shape[0])]], "csc")


def trade_jacobian() -> sp.csc_matrix:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trade.nl")
        path.write_bytes(lzma.decompress((ROOT / "tests/faults/nl/trade-model.nl.xz").read_bytes()))
        model = Model(path)
    entries = np.empty(len(model.row))
    model.bridge.nl_jacobian(model.start.ctypes, entries.ctypes)
    matrix = sp.csc_matrix((entries, model.row, model.column_start))
    return (matrix + 1e-8 * sp.eye(len(model.start))).tocsc()


def systems(smoke: bool) -> Iterator[tuple[str, sp.csc_matrix, bool]]:
    yield "plane mesh", mesh(20 if smoke else 400, 2, 0), True
    yield "solid mesh, not symmetric", mesh(5 if smoke else 30, 3, 0.5), False
    if smoke:
        return
    yield "power grid", on_a_path(grid_market(DATA / "networks/rts-week", 168).rows), True
    yield "traffic", on_a_path(Network("Anaheim").rows), True
    yield "trade model, not symmetric", trade_jacobian(), False


def by_petsc(
    matrix: sp.csc_matrix, rhs: np.ndarray, package: str, is_symmetric: bool
) -> Callable[[], np.ndarray]:
    rows = matrix.tocsr()
    operator = PETSc.Mat().createAIJ(rows.shape, csr=(rows.indptr, rows.indices, rows.data))
    operator.setOption(PETSc.Mat.Option.SYMMETRIC, is_symmetric)

    def solve() -> np.ndarray:
        factor, x = PETSc.PC().create(), np.zeros(len(rhs))
        factor.setType("cholesky" if is_symmetric else "lu")
        factor.setFactorSolverType(package)
        factor.setOperators(operator)
        try:
            factor.apply(PETSc.Vec().createWithArray(rhs), PETSc.Vec().createWithArray(x))
        except PETSc.Error:
            x[:] = np.nan
        factor.destroy()
        return x

    return solve


def compare(name: str, matrix: sp.csc_matrix, is_symmetric: bool, repeats: int) -> None:
    rhs = matrix @ np.random.default_rng(1).uniform(1, 2, matrix.shape[0])
    runs = timed_in_turns(
        {
            "semistar": lambda: (
                semistar.solve_affine(matrix, -rhs, method="newton", maxiter=1, tol=1e-300, threads=1).x
            ),
            "SuperLU": lambda: splu(matrix, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(rhs),
            "MUMPS": by_petsc(matrix, rhs, "mumps", is_symmetric),
            "SuiteSparse": by_petsc(matrix, rhs, "cholmod" if is_symmetric else "umfpack", is_symmetric),
        }
        | ({"splu": lambda: splu(matrix).solve(rhs)} if name.startswith("trade") else {}),
        lambda x: bool(np.abs(matrix @ x - rhs).max() <= 1e-8 * np.abs(rhs).max()),
        repeats,
    )
    require_solved([runs["semistar"]], name)
    row(name, f"{len(rhs):,}", *(summary([run]) for run in runs.values()), *[""] * (5 - len(runs)))


def run(smoke: bool) -> None:
    header(
        "Sparse factorisations",
        "system",
        "unknowns",
        "semistar",
        "SuperLU",
        "MUMPS",
        "SuiteSparse",
        "SuperLU's defaults",
    )
    for system in systems(smoke):
        compare(*system, 1 if smoke else 3)
