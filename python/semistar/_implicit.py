"""What semistar.jax and semistar.torch share: solves and their derivatives, for batches of NumPy arrays.

Each array has the same number of leading batch axes, on which a length of 1 stands for all.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ._arrays import Array
from ._result import Options
from ._sensitivity import Sensitivity
from ._solve import solve
from ._terms import Term

# From one problem's parameters to f and its Jacobian, as functions of x.
Binder = Callable[[list[Any]], tuple[Callable[[Array], Any], Callable[[Array], Any]]]


class FailedSolveWarning(RuntimeWarning):
    """A differentiable solve has no solution or no derivative to give, and gives NaN."""


def _entries(shape: tuple[int, ...], arrays: Sequence[Any]) -> Iterator[tuple[tuple[int, ...], list[Any]]]:
    spread = [np.broadcast_to(array, shape + array.shape[len(shape) :]) for array in arrays]
    return ((index, [array[(*index, ...)] for array in spread]) for index in np.ndindex(shape))


def _batch_shape(axes: int, arrays: Sequence[Any]) -> tuple[int, ...]:
    return np.broadcast_shapes(*(array.shape[:axes] for array in arrays))


def _warn(what: str, index: tuple[int, ...], cause: object) -> None:
    where = f" for entry {', '.join(map(str, index))} of the batch" if index else ""
    warnings.warn(f"there is no {what}{where}, so it is NaN: {cause}", FailedSolveWarning, stacklevel=2)


@dataclass(frozen=True)
class BatchSolver:
    term: Term | None
    options: Options

    def solutions(self, bind: Binder, starts: Array, *parameters: Any) -> Array:
        shape = _batch_shape(starts.ndim - 1, [starts, *parameters])
        solutions = np.full((*shape, starts.shape[-1]), np.nan)
        for index, (start, *own) in _entries(shape, [starts, *parameters]):
            if not np.isfinite(start).all():
                _warn("solution", index, "x0 is not finite")
                continue
            f, jacobian = bind(own)
            result = solve(f, start, jacobian, self.term, **self.options)
            if result.success:
                solutions[index] = result.x
            else:
                _warn("solution", index, f"{result.status}: {result.message}")
        return solutions

    def linearised(self, bind: Binder, solutions: Array, *parameters: Any) -> Array:
        """For each problem, f's value at its solution above its Jacobian there."""
        size = solutions.shape[-1]
        linear = np.full((*solutions.shape[:-1], size + 1, size), np.nan)
        for index, (x, *own) in _entries(solutions.shape[:-1], [solutions, *parameters]):
            if np.isfinite(x).all():
                f, jacobian = bind(own)
                linear[index] = np.vstack([f(x.copy()), jacobian(x.copy())])
        return linear

    def adjoints(self, bind: Binder, weights: Array, solutions: Array, *parameters: Any) -> Array:
        """The a for which a @ ∂f/∂p is the gradient of weights @ x. Each problem is factored once."""
        axes = solutions.ndim - 1
        problems = _batch_shape(axes, [solutions, *parameters])
        weights = np.broadcast_to(
            weights, (*np.broadcast_shapes(problems, weights.shape[:axes]), weights.shape[-1])
        )
        adjoints = np.full(weights.shape, np.nan)
        for index, (x, *own) in _entries(problems, [solutions, *parameters]):
            its = tuple(slice(None) if length == 1 else k for k, length in zip(index, problems, strict=True))
            if not np.isfinite(x).all():
                _warn("gradient", index, "the solve failed")
                continue
            f, jacobian = bind(own)
            try:
                columns = Sensitivity(f, x, jacobian, self.term).reverse(weights[its].reshape(-1, len(x)).T)
                adjoints[its] = columns.T.reshape(weights[its].shape)
            except ValueError as error:
                _warn("gradient", index, error)
        return adjoints
