"""What can be read off a traced JAX function, and how to run it in double precision."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

# Where only values are wanted, these are plain calls of the function among their parameters.
_CALLS = {
    "jit",
    "pjit",
    "closed_call",
    "core_call",
    "custom_jvp_call",
    "custom_vjp_call",
    "checkpoint",
    "remat2",
}

# Their meaning depends on the width of their operands.
_OF_FIXED_WIDTH = {"bitcast_convert_type", "nextafter", "pure_callback", "io_callback", "ffi_call"}

_LINEAR_NAMES = """add add_any sub neg reduce_sum cumsum slice squeeze reshape transpose rev copy pad
    broadcast_in_dim expand_dims concatenate split stack unstack tile"""
_LINEAR = set(_LINEAR_NAMES.split())

# These are linear in some operands, if the others are constant.
_CONSTANT_OPERANDS = {
    "div": slice(1, 2),
    "select_n": slice(0, 1),
    "gather": slice(1, 2),
    "dynamic_slice": slice(1, None),
    "dynamic_update_slice": slice(2, None),
    "scatter": slice(1, 2),
    "scatter-add": slice(1, 2),
}

Step = Callable[[Any, list[Any]], Sequence[Any]]


def _closed(program: Any) -> Any:
    return program if isinstance(program, ClosedJaxpr) else ClosedJaxpr(program, [])


def _walk(program: Any, inputs: Sequence[Any], step: Step, constant: Callable[[Any], Any]) -> list[Any]:
    """Runs a program with `step(equation, inputs)` in place of each of its primitives."""
    closed = _closed(program)
    jaxpr = closed.jaxpr
    values = dict(
        zip([*jaxpr.constvars, *jaxpr.invars], [*map(constant, closed.consts), *inputs], strict=True)
    )

    def read(atoms: Sequence[Any]) -> list[Any]:
        return [
            constant(np.asarray(a.val, cast(Any, a).aval.dtype)) if isinstance(a, Literal) else values[a]
            for a in atoms
        ]

    for equation in jaxpr.eqns:
        if equation.primitive.name in _CALLS:
            called = equation.params.get("call_jaxpr", equation.params.get("jaxpr"))
            results: Sequence[Any] = _walk(called, read(equation.invars), step, constant)
        else:
            results = step(equation, read(equation.invars))
        values.update(zip(equation.outvars, results, strict=True))
    return read(jaxpr.outvars)


def _wide_type(dtype: Any) -> Any:
    if jnp.issubdtype(dtype, jnp.complexfloating):
        return np.dtype(complex)
    return np.dtype(float) if jnp.issubdtype(dtype, jnp.floating) else dtype


def _widen(value: Any) -> Any:
    return value if value.dtype == _wide_type(value.dtype) else jnp.asarray(value, _wide_type(value.dtype))


def _wide_parameter(value: Any) -> Any:
    if isinstance(value, ClosedJaxpr | Jaxpr):
        shapes = [
            cast(Any, jax.ShapeDtypeStruct)(a.shape, _wide_type(a.dtype)) for a in _closed(value).in_avals
        ]
        traced = jax.make_jaxpr(partial(in_double_precision, value))(*shapes)
        return traced if isinstance(value, ClosedJaxpr) else traced.jaxpr
    if isinstance(value, tuple) and any(isinstance(item, ClosedJaxpr) for item in value):
        items = [_wide_parameter(item) for item in value]
        return type(value)(*items) if hasattr(value, "_fields") else tuple(items)
    return _wide_type(value) if isinstance(value, np.dtype) else value


def _wide_step(equation: Any, inputs: list[Any]) -> Sequence[Any]:
    traced_types, parameters = [atom.aval.dtype for atom in equation.invars], equation.params
    if equation.primitive.name in _OF_FIXED_WIDTH:
        inputs = [v if v.dtype == t else v.astype(t) for v, t in zip(inputs, traced_types, strict=True)]
    elif any(v.dtype != t or t == np.float64 for v, t in zip(inputs, traced_types, strict=True)):
        inputs = [_widen(value) for value in inputs]
        parameters = {name: _wide_parameter(value) for name, value in parameters.items()}
    results = equation.primitive.bind(*inputs, **parameters)
    return list(results) if equation.primitive.multiple_results else [results]


def in_double_precision(program: Any, *inputs: Any) -> list[Any]:
    """The program's values, with all that depends on an input of double precision computed so.

    Tracing the Python function again with wider types could give another function, since random numbers
    and default types change with them. Here the rest is computed as it was traced. JAX's x64 must be on.
    """
    return [_widen(value) for value in _walk(program, inputs, _wide_step, lambda constant: constant)]


def _degree_step(equation: Any, degrees: list[float]) -> Sequence[float]:
    name, degree = equation.primitive.name, max(degrees, default=0)
    if name in ("mul", "dot_general"):
        degree = sum(degrees)
    elif name in ("square", "integer_pow") and equation.params.get("y", 2) > 0:
        degree *= equation.params.get("y", 2)
    elif degree > 0 and name not in _LINEAR:
        is_cast = name == "convert_element_type" and equation.params["new_dtype"] == np.float64
        if not is_cast and any(degrees[_CONSTANT_OPERANDS.get(name, slice(None))]):
            degree = np.inf
    return [degree] * len(equation.outvars)


def degree_in_first(function: Callable[..., Any], *arguments: Any) -> float:
    """A bound on the function's degree as a polynomial in its first argument. Infinite if none is seen."""
    program = jax.make_jaxpr(function)(*arguments)
    degrees = [1] + [0] * (len(program.in_avals) - 1)
    return float(max(_walk(program, degrees, _degree_step, lambda _: 0), default=0))


def uses(program: Any, primitive: str) -> bool:
    def within(value: Any) -> bool:
        if isinstance(value, tuple):
            return any(map(within, value))
        return isinstance(value, ClosedJaxpr | Jaxpr) and uses(value, primitive)

    jaxpr = program.jaxpr if isinstance(program, ClosedJaxpr) else program
    return any(e.primitive.name == primitive or within(tuple(e.params.values())) for e in jaxpr.eqns)


def fingerprint(value: Any) -> Hashable:
    """Equal for programs that compute the same, though each trace makes new objects."""
    if isinstance(value, ClosedJaxpr):
        return fingerprint(value.jaxpr), fingerprint(tuple(value.consts))
    if isinstance(value, Jaxpr):
        return _fingerprint_of_jaxpr(value)
    if isinstance(value, tuple | list):
        return tuple(map(fingerprint, value))
    if isinstance(value, np.ndarray | jax.Array) and not jnp.issubdtype(value.dtype, jax.dtypes.extended):
        return value.shape, value.dtype, np.asarray(value).tobytes()
    try:
        return hash(value), value
    except TypeError:
        return object()  # It equals nothing, which only costs a compilation.


def _fingerprint_of_jaxpr(jaxpr: Any) -> Hashable:
    numbers = {variable: k for k, variable in enumerate([*jaxpr.constvars, *jaxpr.invars])}

    def names(atoms: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(
            (a.aval, np.asarray(a.val).tobytes()) if isinstance(a, Literal) else numbers[a] for a in atoms
        )

    parts: list[Any] = [tuple(variable.aval for variable in numbers)]
    for equation in jaxpr.eqns:
        # A custom derivative is a new object in each trace, so the function itself stands for it.
        is_custom = equation.primitive.name.startswith(("custom_jvp", "custom_vjp"))
        parameters = (equation.params["call_jaxpr"],) if is_custom else tuple(equation.params.items())
        parts.append((equation.primitive, fingerprint(parameters), names(equation.invars)))
        numbers.update({variable: len(numbers) + k for k, variable in enumerate(equation.outvars)})
    return *parts, names(jaxpr.outvars)
