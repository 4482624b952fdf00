"""Derivatives of a solution with respect to the parameters of f."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, as_real, as_vector
from ._callbacks import owned_by
from ._result import Result
from ._solve import Function, native_map
from ._terms import Term, native_term


class DegenerateSolutionWarning(RuntimeWarning):
    """A solution's derivatives are one-sided, or need not exist."""


def warn_unless_regular(regularity: str, stacklevel: int) -> None:
    reasons = {
        "degenerate": "it is about to leave or reach a kink, so derivatives hold on one side at most",
        "singular": "it is not locally unique, so derivatives need not exist",
    }
    if regularity in reasons:
        warnings.warn(
            f"the solution is {regularity}: {reasons[regularity]}", DegenerateSolutionWarning, stacklevel + 1
        )


class Sensitivity:
    """Forward and reverse derivatives of a solution x(p), from one factorisation.

    The arguments are those of `solve`, with its result in place of the start. At a solution that is
    not regular it issues a `DegenerateSolutionWarning`.

    >>> import semistar
    >>> f = lambda x, p: x**2 - p
    >>> r = semistar.solve(f, [1.0], args=(4.0,))
    >>> semistar.Sensitivity(f, r, args=(4.0,)).forward([-1.0]).round(6)  # ∂f/∂p = -1, and x = √p.
    array([0.25])

    Attributes:
        regularity: "regular", "degenerate" (one-sided) or "singular" (not locally unique).
    """

    def __init__(
        self,
        f: Function,
        solution: Result | ArrayLike,
        jac: Any = None,
        term: Term | None = None,
        *,
        args: tuple[Any, ...] = (),
        jac_sparsity: Any = None,
    ) -> None:
        if isinstance(solution, Result) and not solution.success:
            raise ValueError(f"the result has status {solution.status}, but must be solved")
        x = as_vector(solution.x if isinstance(solution, Result) else solution, "solution")
        self._callbacks: list[Any] = []
        with owned_by(self._callbacks):
            problem = native_map(f, jac, jac_sparsity, args), native_term(term, len(x))
            self._native = _core.sensitivity(*problem, x)
        self._lock = threading.Lock()  # The factorisation has buffers, and runs without the GIL.
        self.regularity: str = self._native.regularity()
        warn_unless_regular(self.regularity, 2)

    def forward(self, df: ArrayLike) -> Array:
        """dx for the change df = (∂f/∂p) @ dp. Given the matrix ∂f/∂p, it returns ∂x/∂p."""
        return self._by_columns(self._native.forward, df, "df")

    def reverse(self, weight: ArrayLike) -> Array:
        """The vector a for which a @ (∂f/∂p) is the gradient of weight @ x(p)."""
        return self._by_columns(self._native.reverse, weight, "weight")

    def _by_columns(self, product: Callable[[Array], Array], values: ArrayLike, name: str) -> Array:
        array = as_real(values, name)
        with self._lock:
            if array.ndim == 2:
                return np.column_stack([product(as_vector(column, name)) for column in array.T])
            return product(as_vector(array, name))

    def __repr__(self) -> str:
        return f"<Sensitivity at a {self.regularity} solution>"
