"""PETSc's solvers for lower ≤ x ≤ upper ⊥ f(x), timed without the Python callbacks."""

import glob
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse

# Debian keeps petsc4py outside Python's path.
sys.path += glob.glob("/usr/lib/petscdir/petsc*/*-real/lib/python3/dist-packages")
from petsc4py import PETSc

FACTORS = {"umfpack": "lu", "cholmod": "cholesky"}


def natural_residual(x: np.ndarray, f: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    error = np.abs(np.clip(f, x - upper, x - lower)).max()
    return float(error) if np.isfinite(f).all() and np.isfinite(error) else np.inf


def solve(
    f: Callable[[np.ndarray], np.ndarray],
    jacobian: Callable[[np.ndarray], Any],
    start: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    *,
    method: str = "vinewtonssls",
    package: str = "umfpack",
    tolerance: float = 1e-7,
    iterations: int = 300,
) -> tuple[np.ndarray, float]:
    """Returns the last point and the seconds. The Jacobian's stored pattern must not change."""
    size = len(start)
    pattern = scipy.sparse.coo_matrix(jacobian(start))
    diagonal = np.arange(size)  # PETSc needs it stored.
    places = np.r_[pattern.row, diagonal], np.r_[pattern.col, diagonal]

    def rows_at(x: np.ndarray) -> tuple[np.ndarray, ...]:
        entries = np.r_[scipy.sparse.coo_matrix(jacobian(x)).data, np.zeros(size)]
        rows = scipy.sparse.csr_matrix((entries, places), shape=(size, size))
        return rows.indptr.astype(PETSc.IntType), rows.indices.astype(PETSc.IntType), rows.data

    in_python = 0.0

    def function(_snes: Any, x: Any, out: Any) -> None:
        nonlocal in_python
        began = time.perf_counter()
        out.array[:] = f(x.array_r)
        in_python += time.perf_counter() - began

    def derivative(_snes: Any, x: Any, out: Any, _preconditioner: Any) -> None:
        nonlocal in_python
        began = time.perf_counter()
        out.setValuesCSR(*rows_at(x.array_r))
        out.assemble()
        in_python += time.perf_counter() - began

    def vector(values: np.ndarray) -> Any:
        return PETSc.Vec().createWithArray(np.clip(values, PETSc.NINFINITY, PETSc.INFINITY))

    matrix = PETSc.Mat().createAIJ((size, size), csr=rows_at(start))
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, package == "cholmod")
    x = vector(np.clip(start, lower, upper))
    snes = PETSc.SNES().create()
    snes.setType(method)
    snes.setFunction(function, x.duplicate())
    snes.setJacobian(derivative, matrix)
    snes.setVariableBounds(vector(lower), vector(upper))
    snes.setTolerances(rtol=0, atol=tolerance, stol=0, max_it=iterations)
    snes.setMaxFunctionEvaluations(10**6)
    snes.getKSP().setType("preonly")
    snes.getKSP().getPC().setType(FACTORS[package])
    snes.getKSP().getPC().setFactorSolverType(package)
    began = time.perf_counter()
    try:
        snes.solve(None, x)
    except PETSc.Error:
        x.set(np.nan)
    seconds = time.perf_counter() - began - in_python
    snes.destroy()
    return x.array.copy(), seconds
