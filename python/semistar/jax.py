"""The solution of 0 ∈ f(x, p) + ∂q(x) as a JAX function of p."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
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

from ._jaxprs import fingerprint, in_double_precision, uses

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["solution_map"]

_MOST_COMPILED = 16  # Forms of f for each map. Each new number that f reads from outside makes one.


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
    compiled: dict[Hashable, Callable[..., Any]] = {}

    def solution(*parameters: Any, x0: Any = None) -> jax.Array:
        start = jnp.asarray(default_start if x0 is None else x0, dtype=float)
        if start.shape != (size,):
            raise ValueError(f"x0 has shape {start.shape}, but must have shape {(size,)}")
        # JAX would take an earlier trace of f itself, though what f reads may have changed since.
        traced, value = jax.make_jaxpr(lambda *given: f(*given), return_shape=True)(start, *parameters)
        if getattr(value, "shape", None) != start.shape:
            raise ValueError(
                f"f(x) is {value}, but must be one array of shape {(size,)}; for batches, use vmap"
            )
        key = fingerprint(traced.jaxpr)
        compiled[key] = run = compiled.pop(key, None) or jax.jit(partial(_solve, solver, traced.jaxpr))
        if len(compiled) > _MOST_COMPILED:
            del compiled[next(iter(compiled))]
        return jnp.asarray(run(start, *traced.consts, *jax.tree.leaves(parameters)))

    return solution


def _solve(solver: BatchSolver, jaxpr: Any, start: Any, *given: Any) -> Any:
    """`given` has the arrays that the traced f reads from outside, and then its parameters."""
    kinds = [jax.random.key_impl(a) if jnp.issubdtype(a.dtype, jax.dtypes.prng_key) else None for a in given]
    arrays = [a if kind is None else jax.random.key_data(a) for a, kind in zip(given, kinds, strict=True)]

    def f(x: Any, *own: Any) -> Any:
        keyed = [
            a if kind is None else jax.random.wrap_key_data(a, impl=kind)
            for a, kind in zip(own, kinds, strict=True)
        ]
        outside = len(jaxpr.constvars)
        return jax.core.eval_jaxpr(jaxpr, keyed[:outside], x, *keyed[outside:])[0]

    jacobian = jax.jacrev if uses(jaxpr, "custom_vjp_call") else jax.jacfwd
    value, slopes = (
        jax.jit(partial(in_double_precision, jax.make_jaxpr(g)(start, *arrays))) for g in (f, jacobian(f))
    )

    def bind(own: list[Any]) -> tuple[Any, Any]:
        return lambda x: np.asarray(value(x, *own)[0]), lambda x: np.asarray(slopes(x, *own)[0])

    def on_host(work: Callable[..., Array], *inputs: Any) -> Any:
        def call(*on_cpu: Any) -> Any:
            with jax.enable_x64(True):
                return work(bind, *map(np.asarray, on_cpu)).astype(like.dtype)

        return jax.pure_callback(call, like, *inputs, vmap_method="expand_dims")

    # x depends on the arrays only through f's value there, whose derivative JAX knows.
    @jax.custom_vjp
    def attach(x: Any, value_at_x: Any, own: Any) -> Any:
        return x

    def pull_back(saved: tuple[Any, Any], weight: Any) -> tuple[None, Any, None]:
        return None, on_host(solver.adjoints, weight, saved[0], *saved[1]), None

    attach.defvjp(lambda x, value_at_x, own: (x, (x, own)), pull_back)
    like = np.empty(start.shape, start.dtype)
    x = on_host(solver.solutions, *jax.lax.stop_gradient([start, *arrays]))
    return attach(x, f(x, *arrays).astype(x.dtype), arrays)
