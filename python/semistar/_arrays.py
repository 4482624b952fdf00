"""Turns what users pass into the arrays that the C++ side takes."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int32]


def as_real(values: ArrayLike, name: str) -> Array:
    """An array of doubles. Masked entries are NaN.

    NumPy alone would drop imaginary parts and masks, and take None for NaN.
    """
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.aligned:
        return values
    if values is None or np.iscomplexobj(values):
        raise TypeError(f"{name} is {'None' if values is None else 'complex'}, but must be real numbers")
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be real numbers: {error}") from error
    return array if array.flags.aligned else array.copy()  # A field of packed records is not.


def as_vector(values: ArrayLike, name: str) -> Array:
    """A contiguous vector, also from a scalar, a row or a column."""
    array = as_real(values, name)
    if array.ndim > 1 and sum(length != 1 for length in array.shape) > 1:
        raise ValueError(f"{name} has shape {array.shape}, but must be a vector")
    return np.ascontiguousarray(array).reshape(-1)


def broadcast(values: ArrayLike, shape: int | tuple[int, ...], name: str) -> Array:
    wanted = (shape,) if isinstance(shape, int) else shape
    if type(values) is float:  # The checks below would be much of a small problem's time.
        result = np.empty(wanted)
        result.fill(values)
        return result
    array = as_real(values, name)
    try:
        if array.ndim > len(wanted):  # Assignment would drop leading axes of length 1.
            raise ValueError
        result = np.empty(wanted)
        result[...] = array
        return result
    except ValueError:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be a scalar or have shape {wanted}"
        ) from None


def compressed_columns(matrix: Any, name: str) -> tuple[int, Indices, Indices, Array]:
    """A dense or sparse matrix in canonical compressed-column form. The caller's is not changed."""
    if not scipy.sparse.issparse(matrix):
        columns = scipy.sparse.csc_matrix(np.atleast_2d(as_real(matrix, name)))
    else:
        columns = matrix.tocsc() if matrix.ndim == 2 else scipy.sparse.csc_matrix(matrix)
    if not columns.has_canonical_format:
        columns = columns.copy()
        columns.sum_duplicates()
    return (
        columns.shape[0],
        columns.indptr.astype(np.int32, copy=False),
        columns.indices.astype(np.int32, copy=False),
        as_real(columns.data, name),
    )
