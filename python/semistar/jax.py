"""The solution of 0 ∈ f(x, p) + ∂q(x) as a JAX function of p."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_vector
from ._implicit import BatchSolver
from ._result import Options, native_options
from ._terms import Term, native_term

try:
    import jax
    import jax.numpy as jnp
except ImportError:
    raise ImportError("semistar.jax needs JAX: pip install 'semistar[jax]'") from None

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["solution_map"]


def solution_map(
    f: Callable[..., Any], x0: ArrayLike, term: Term | None = None, **options: Unpack[Options]
) -> Callable[..., jax.Array]:
    """Returns `solution(*parameters, x0=None)`, which works under `grad`, `jacrev`, `jit` and `vmap`.

    A solve that fails gives NaN, as does its gradient, with a `FailedSolveWarning`.

    Args:
        f: A JAX function `f(x, *parameters)`. Each parameter is an array or a tree of them.
        x0: The start, unless a call gives another.
        term: q; zero by default.
        **options: As for `semistar.solve`.
    """
    default_start = as_vector(x0, "x0").copy()
    size = len(default_start)
    native_term(term, size)  # Errors are clearer now than from within compiled code.
    native_options(options, 1)
    solver = BatchSolver(term, options)
    value, slopes = jax.jit(f), jax.jit(jax.jacfwd(f))

    def on_host(work: Callable[..., Array], vectors: list[Any], parameters: tuple[Any, ...]) -> Any:
        leaves, tree = jax.tree.flatten(parameters)
        dtype = vectors[0].dtype

        def bind(own: list[Any]) -> tuple[Any, Any]:
            widened = jax.tree.unflatten(
                tree, [a.astype(float) if jnp.issubdtype(a.dtype, jnp.floating) else a for a in own]
            )
            return lambda x: np.asarray(value(x, *widened)), lambda x: np.asarray(slopes(x, *widened))

        def call(*arrays: Any) -> Any:
            with jax.enable_x64(True):
                return work(bind, *map(np.asarray, arrays)).astype(dtype)

        like = np.empty(size, dtype)
        return jax.pure_callback(call, like, *vectors, *leaves, vmap_method="expand_dims")

    # x depends on the parameters only through f's value there, whose derivative JAX knows.
    @jax.custom_vjp
    def attach(x: Any, value_at_x: Any, parameters: Any) -> Any:
        return x

    def pull_back(saved: tuple[Any, Any], weight: Any) -> tuple[None, Any, None]:
        return None, on_host(solver.adjoints, [weight, saved[0]], saved[1]), None

    attach.defvjp(lambda x, value_at_x, parameters: (x, (x, parameters)), pull_back)

    @jax.jit
    def solve_from(start: Any, parameters: tuple[Any, ...]) -> Any:
        _require_plain(f, start, parameters)
        x = on_host(solver.solutions, [jax.lax.stop_gradient(start)], jax.lax.stop_gradient(parameters))
        return attach(x, f(x, *parameters).astype(x.dtype), parameters)

    def solution(*parameters: Any, x0: Any = None) -> jax.Array:
        start = jnp.asarray(default_start if x0 is None else x0, dtype=float)
        if start.shape != (size,):
            raise ValueError(f"x0 has shape {start.shape}, but must have shape {(size,)}")
        return jnp.asarray(solve_from(start, parameters))

    return solution


def _require_plain(f: Callable[..., Any], x: Any, parameters: tuple[Any, ...]) -> None:
    traced, value = jax.make_jaxpr(f, return_shape=True)(x, *parameters)
    if any(isinstance(constant, jax.core.Tracer) for constant in traced.consts):
        raise TypeError("f uses a traced value from outside; pass that as a parameter")
    if getattr(value, "shape", None) != x.shape:
        raise ValueError(f"f(x) is {value}, but must be one array of shape {x.shape}; for batches, use vmap")
