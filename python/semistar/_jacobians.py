"""The structures that a Jacobian may have."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, as_real, as_vector, broadcast, compressed_columns
from ._callbacks import for_native


@dataclass(frozen=True, eq=False)
class DiagonalPlusLowRank:
    """J = diag(diagonal) + left @ diag(weights) @ right.T, with n×m factors; `right` defaults to `left`.

    The Hessian of a loss on `A @ x` has `left=A.T`, and the loss's second derivatives as `weights`.
    A factor is copied at each call, which `A.flags.writeable = False` spares for such a Hessian.

    >>> import semistar
    >>> semistar.solve_lcp(semistar.DiagonalPlusLowRank(1.0, [1, 1]), [-3, -3]).x.round(6)
    array([1., 1.])
    """

    diagonal: ArrayLike
    left: ArrayLike
    right: ArrayLike | None = None
    weights: ArrayLike = 1.0


@dataclass(frozen=True, eq=False)
class DiagonalPlusTotals:
    """(J @ v)[i] = diagonal[i] * v[i] + weight[i] * v[group == group[i]].sum(), in O(n) memory."""

    diagonal: ArrayLike
    weight: ArrayLike
    group: ArrayLike = 0


@dataclass(frozen=True, eq=False)
class MatrixFree:
    """A `LinearOperator` together with a preconditioner: an operator or function for about J⁻¹v."""

    operator: Any
    preconditioner: Any = None


def _product(function: Callable[[Array], ArrayLike]) -> Callable[[Array], Array]:
    return for_native(lambda v: as_vector(function(v), "a product of the Jacobian"))


def _matrix_free(jacobian: MatrixFree) -> _core.Jacobian:
    operator, inverse = jacobian.operator, jacobian.preconditioner
    return _core.matrix_free(
        _product(operator.matvec),
        _product(lambda v: operator.rmatvec(v)),  # Looked up late: only reverse derivatives need it.
        None if inverse is None else _product(inverse if callable(inverse) else inverse.__matmul__),
    )


def _factor(values: ArrayLike, name: str) -> Array:
    array = as_real(values, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} has shape {array.shape}, but must be n×m")
    return array[:, None] if array.ndim == 1 else array


def _is_read_only(array: Array) -> bool:
    """Also through the arrays of which it is a view."""
    return not array.flags.writeable and (not isinstance(array.base, np.ndarray) or _is_read_only(array.base))


def native_jacobian(jacobian: Any, size: int) -> _core.Jacobian:
    if scipy.sparse.issparse(jacobian):
        return _core.sparse(compressed_columns(jacobian, "the Jacobian"))
    if isinstance(jacobian, DiagonalPlusLowRank):
        left = _factor(jacobian.left, "left")
        right = None if jacobian.right is None else _factor(jacobian.right, "right")
        weights = broadcast(jacobian.weights, left.shape[1], "weights")
        diagonal = broadcast(jacobian.diagonal, size, "diagonal")
        return _core.low_rank(diagonal, left, right, weights, _is_read_only(left))
    if isinstance(jacobian, DiagonalPlusTotals):
        labels, group = np.unique(broadcast(jacobian.group, size, "group"), return_inverse=True)
        diagonal, weight = (
            broadcast(jacobian.diagonal, size, "diagonal"),
            broadcast(jacobian.weight, size, "weight"),
        )
        return _core.totals(diagonal, weight, group.astype(np.int32), len(labels))
    if isinstance(jacobian, MatrixFree):
        return _matrix_free(jacobian)
    if hasattr(jacobian, "matvec"):
        return _matrix_free(MatrixFree(jacobian))
    matrix = np.atleast_2d(as_real(jacobian, "the Jacobian"))
    if matrix.ndim > 2:
        raise ValueError(f"the Jacobian has shape {matrix.shape}, but must be {size}×{size}")
    return _core.dense(matrix)
