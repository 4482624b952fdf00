"""Convex quadratic programs in the forms that semistar and PIQP take, and a judge of their answers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import piqp
import scipy.sparse as sp

import semistar


@dataclass
class QuadraticProgram:
    """Minimise ½xᵀ·curvature·x + costᵀx + constant, with low ≤ rows·x ≤ high and lower ≤ x ≤ upper."""

    curvature: sp.csc_matrix
    cost: np.ndarray
    rows: sp.csr_matrix
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    constant: float = 0

    def objective(self, x: np.ndarray) -> float:
        return float(x @ (self.curvature @ x) / 2 + self.cost @ x + self.constant)

    def is_optimal(self, x: np.ndarray, optimum: float) -> bool:
        """To 1e-6 in the objective, and in each row beside its terms."""
        sums, terms = self.rows @ x, 1 + abs(self.rows) @ np.abs(x)
        return bool(
            (np.maximum(self.low - sums, sums - self.high) <= 1e-6 * terms).all()
            and (np.maximum(self.lower - x, x - self.upper) <= 1e-6 * (1 + np.abs(x))).all()
            and abs(self.objective(x) - optimum) <= 1e-6 * max(1, abs(optimum))
        )

    @cached_property
    def polyhedron(self) -> tuple[Any, ...]:
        """The arguments of `solve_affine`, with the bounds as further rows."""
        rows = sp.vstack([self.rows, sp.eye(len(self.cost))], "csc")
        return (
            self.curvature,
            self.cost,
            semistar.Polyhedron(rows, np.r_[self.low, self.lower], np.r_[self.high, self.upper]),
        )

    @cached_property
    def box(self) -> tuple[Any, ...]:
        """The same for the optimality conditions, with a multiplier for each equation and finite side."""
        equal = self.low == self.high
        above, below = ~equal & np.isfinite(self.high), ~equal & np.isfinite(self.low)
        rows = sp.vstack([self.rows[equal], self.rows[above], -self.rows[below]])
        offset = np.r_[self.cost, self.high[equal], self.high[above], -self.low[below]]
        lower = np.r_[self.lower, np.full(equal.sum(), -np.inf), np.zeros(above.sum() + below.sum())]
        upper = np.r_[self.upper, np.full(rows.shape[0], np.inf)]
        return sp.bmat([[self.curvature, rows.T], [-rows, None]], "csc"), offset, semistar.Box(lower, upper)

    @cached_property
    def for_piqp(self) -> tuple[Any, ...]:
        equal = self.low == self.high
        sides = self.rows[~equal].tocsc(), self.low[~equal], self.high[~equal]
        return (
            self.curvature,
            self.cost,
            self.rows[equal].tocsc(),
            self.high[equal],
            *sides,
            self.lower,
            self.upper,
        )

    def by_semistar(self, form: tuple[Any, ...], **options: Any) -> np.ndarray:
        """NaN unless it is solved."""
        result = semistar.solve_affine(*form, threads=1, **options)
        return result.x[: len(self.cost)] if result.success else np.full(len(self.cost), np.nan)

    def by_piqp(self) -> np.ndarray:
        solver = piqp.SparseSolver()
        solver.setup(*self.for_piqp)
        solver.solve()
        return np.array(solver.result.x)
