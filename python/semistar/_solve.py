"""Solving a problem that is given by functions or matrices."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, as_vector, compressed_columns
from ._callbacks import for_native
from ._jacobians import native_jacobian
from ._result import Options, Result, make_result, native_options
from ._terms import Box, Term, native_term

if TYPE_CHECKING:
    from typing_extensions import Unpack

Function = Callable[..., ArrayLike]


def native_map(f: Function, jac: Any, jac_sparsity: Any, args: tuple[Any, ...]) -> _core.Map:
    if not callable(f):
        raise TypeError(f"f is {type(f).__name__}, but must be a function")
    if jac is not None and jac_sparsity is not None:
        raise ValueError("jac_sparsity is for finite differences, so it cannot go with jac")
    args = args if isinstance(args, tuple) else (args,)

    def value(x: Array) -> Array:
        return as_vector(f(x, *args), "f(x)")

    def jacobian(x: Array) -> _core.Jacobian:
        is_function = callable(jac) and not hasattr(jac, "matvec")
        return native_jacobian(jac(x, *args) if is_function else jac, len(x))

    if jac_sparsity is not None:
        return _core.pattern_map(for_native(value), compressed_columns(jac_sparsity, "jac_sparsity"))
    return _core.function_map(for_native(value), None if jac is None else for_native(jacobian))


def _solve(f: _core.Map, start: Array, term: Term | None, options: Options) -> Result:
    return make_result(_core.solve(f, native_term(term, len(start)), start, native_options(options, 1e-9)))


def solve(
    f: Function,
    x0: ArrayLike,
    jac: Any = None,
    term: Term | None = None,
    *,
    args: tuple[Any, ...] = (),
    jac_sparsity: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Finds x with 0 ∈ f(x) + ∂q(x).

    Args:
        f: `f(x, *args)` returns a vector, with NaN outside its domain.
        x0: The start.
        jac: `jac(x, *args)` returns an array, a sparse matrix, a `LinearOperator`, `MatrixFree`,
            `DiagonalPlusLowRank` or `DiagonalPlusTotals`; a constant one may be given itself. Without
            it, finite differences.
        term: q; zero by default.
        args: Further arguments of `f` and `jac`.
        jac_sparsity: The Jacobian's pattern, which makes finite differences sparse and few.
        **options: `method` is "auto", "interior", "newton", "heuristic", "hybrid", "fb", "dr", "pm"
            or "agraal";
            `fallback`, for "hybrid", is "fb", "dr" or "pm". `tol` (1e-9) bounds the residual.
            `maxiter` and `time_limit` (seconds) end the solve with its best point. `threads` defaults to
            one for each core. `paper` takes the paper's scalar metric and stopping rule.
            `callback(x, iteration)` sees each iteration, and stops the solve by raising `StopIteration`.

    >>> import numpy as np
    >>> import semistar
    >>> r = semistar.solve(lambda x: x**3 - 9, [1.0], jac=lambda x: np.diag(3 * x**2), term=semistar.L1(1))
    >>> r.success, r.x.round(6)
    (True, array([2.]))
    """
    return _solve(native_map(f, jac, jac_sparsity, args), as_vector(x0, "x0"), term, options)


def solve_affine(
    M: Any, q: ArrayLike, term: Term | None = None, x0: ArrayLike | None = None, **options: Unpack[Options]
) -> Result:
    """As `solve` for f(x) = M @ x + q, with M in any structure. It calls no Python, so it frees the GIL.

    >>> import semistar
    >>> semistar.solve_affine([[2, 0], [0, 1]], [-3, 0.5], semistar.L1(1)).x.round(6)
    array([1., 0.])
    """
    offset = as_vector(q, "q")
    start = np.zeros(len(offset)) if x0 is None else as_vector(x0, "x0")
    return _solve(_core.affine_map(native_jacobian(M, len(offset)), offset), start, term, options)


def solve_lcp(M: Any, q: ArrayLike, x0: ArrayLike | None = None, **options: Unpack[Options]) -> Result:
    """Solves the linear complementarity problem 0 ≤ x ⊥ M @ x + q ≥ 0.

    >>> import semistar
    >>> semistar.solve_lcp([[2, 1], [1, 2]], [-4, 1]).x.round(6)
    array([2., 0.])
    """
    return solve_affine(M, q, Box(0, np.inf), x0, **options)


def solve_mcp(
    f: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    x0: ArrayLike | None = None,
    jac: Any = None,
    *,
    args: tuple[Any, ...] = (),
    jac_sparsity: Any = None,
    **options: Unpack[Options],
) -> Result:
    """Solves the mixed complementarity problem lower ≤ x ≤ upper ⊥ f(x).

    Without `x0`, the bounds give the size, and the start is 1 or the nearest point well within them.

    >>> import semistar
    >>> semistar.solve_mcp(lambda x: x**2 - [4, 25], [0, 0], [3, 3]).x.round(6)
    array([2., 3.])
    """
    if x0 is None:
        low, high = as_vector(lower, "lower"), as_vector(upper, "upper")
        margin = np.minimum(1, (high - low) / 2)
        x0 = np.clip(1, low + margin, high - margin)
    return solve(f, x0, jac, Box(lower, upper), args=args, jac_sparsity=jac_sparsity, **options)


class JacobianCheck(NamedTuple):
    """The entry of a Jacobian that is furthest from central differences."""

    passed: bool
    row: int
    column: int
    given: float
    estimate: float
    message: str


def check_jacobian(f: Function, jac: Any, x: ArrayLike, *, args: tuple[Any, ...] = ()) -> JacobianCheck:
    """Compares `jac` at x with central differences of `f`, and names the worst entry.

    >>> import semistar
    >>> semistar.check_jacobian(lambda x: x**2, lambda x: [[x[0]]], [3.0]).message
    'entry (0, 0) of the Jacobian is 3, but finite differences give 6'
    """
    return JacobianCheck(*native_map(f, jac, None, args).check(as_vector(x, "x")))
