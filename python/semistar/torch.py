"""The solution of 0 ∈ f(x, p) + ∂q(x) as a PyTorch function of p."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_vector
from ._copied_functions import on_copies
from ._implicit import BatchSolver
from ._result import Options, native_options
from ._terms import Term, native_term

try:
    import torch
except ImportError:
    raise ImportError("semistar.torch needs PyTorch: pip install 'semistar[torch]'") from None

from ._torch_function import FixedCall, apart_from_autograd

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["solution_map"]

_ROUNDING = 1e-6  # Of f's terms. Two calls may sum them in another order, as under vmap.


class _OnHost(torch.autograd.Function):
    """Calls a function of NumPy arrays, which under `vmap` all get a leading axis."""

    @staticmethod
    def forward(work: Callable[..., Array], *tensors: Any) -> Any:
        arrays = [t.detach().cpu().numpy() for t in tensors]
        return torch.from_numpy(apart_from_autograd(partial(work, *arrays))).to(tensors[0].device)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        pass

    @staticmethod
    def backward(ctx: Any, weight: Any) -> Any:
        raise NotImplementedError("semistar.torch has no second derivatives")

    @staticmethod
    def vmap(info: Any, axes: Any, work: Callable[..., Array], *tensors: Any) -> tuple[Any, int | None]:
        batched = (
            t[None] if axis is None else t.movedim(axis, 0) for t, axis in zip(tensors, axes[1:], strict=True)
        )
        return _OnHost.apply(work, *batched), 0


class _Attach(torch.autograd.Function):
    """x depends on the parameters only through f's value there, whose derivative PyTorch knows."""

    generate_vmap_rule = True

    @staticmethod
    def forward(solver: BatchSolver, value_at_x: Any, x: Any, linear: Any) -> Any:
        return x.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.solver = inputs[0]
        ctx.save_for_backward(*inputs[1:])

    @staticmethod
    def backward(ctx: Any, weight: Any) -> tuple[Any, ...]:
        value_at_x, x, linear = ctx.saved_tensors

        def adjoint(of: Any) -> Any:
            # Through this link, any second derivative reaches the refusal above.
            return _OnHost.apply(
                partial(ctx.solver.adjoints, _bind_linear), of + 0 * value_at_x, x, x, linear
            )

        try:
            return None, adjoint(weight), None, None
        except NotImplementedError:
            raise
        except RuntimeError:  # The batches of `jacobian(vectorize=True)` cannot leave PyTorch.
            rows = torch.vmap(adjoint)(torch.eye(len(x), dtype=x.dtype, device=x.device))
            return None, weight @ rows, None, None


def _bind_linear(own: list[Any]) -> tuple[Any, Any]:
    """By the backward pass f may read other values, so that takes what the forward pass found."""
    solution, linear = own
    return lambda x: linear[0] + linear[1:] @ (x - solution), lambda x: linear[1:]


def _require_same_value(x: Array, value: Array, linear: Array) -> Array:
    """That f's value for the caller is the one that the solver saw at x."""
    with np.errstate(invalid="ignore"):
        terms = np.abs(value) + (np.abs(linear[..., 1:, :]) * (1 + np.abs(x[..., None, :]))).sum(axis=-1)
        if (np.abs(value - linear[..., 0, :]) > _ROUNDING * terms.max(axis=-1, keepdims=True)).any():
            raise ValueError(
                "f gives two values at one point, so it has no solution; draw its random numbers first, "
                "and pass them as a parameter"
            )
    return np.zeros(terms.shape)


class _SolutionMap:
    """An object and no closure, so that a module that holds one can be copied and saved."""

    def __init__(self, functions: list[Callable[..., Any]], start: Array, solver: BatchSolver) -> None:
        self._given, self._start, self._solver = functions, start, solver
        self._copies: dict[int, Any] = {}

    def _functions(self) -> list[Callable[..., Any]]:
        """f, and perhaps its Jacobian. Only after a deep copy has ended is it known what that copied."""
        if self._copies:
            self._given, self._copies = [on_copies(g, self._copies) for g in self._given], {}
        return self._given

    def __deepcopy__(self, memo: dict[int, Any]) -> _SolutionMap:
        twin = memo[id(self)] = _SolutionMap([], self._start, self._solver)
        twin._given, twin._copies = [copy.deepcopy(g, memo) for g in self._functions()], memo
        return twin

    def __getstate__(self) -> dict[str, Any]:
        self._functions()
        return vars(self)

    def __call__(self, *parameters: Any, x0: Any = None) -> Any:
        return _uncompiled(self, parameters, x0)

    def _solve(self, parameters: tuple[Any, ...], x0: Any) -> Any:
        given = [p if torch.is_tensor(p) else torch.from_numpy(np.array(p)) for p in parameters]
        wide = [p.double() if p.is_floating_point() else p for p in given]
        dtype = next((p.dtype for p in given if p.is_floating_point()), torch.float64)
        device = given[0].device if given else None
        start = torch.as_tensor(self._start if x0 is None else x0, dtype=torch.float64, device=device)
        if start.shape != self._start.shape:
            raise ValueError(f"x0 has shape {tuple(start.shape)}, but must have shape {self._start.shape}")
        f, *jac = self._functions()
        fixed = FixedCall([f, *jac], [start.detach().clone(), *wide], dtype)
        if getattr(fixed.value, "shape", None) != start.shape:
            raise ValueError(f"f(x) must be one tensor of shape {self._start.shape}; for batches, use vmap")

        def bind(own: list[Any]) -> tuple[Any, Any]:
            tensors = [torch.tensor(array, device=device) for array in own]

            def of_x(function: Callable[..., Any]) -> Callable[[Any], Any]:
                return lambda x: fixed.call(function, tensors[len(wide) :], x, *tensors[: len(wide)])

            def on_arrays(function: Callable[[Any], Any]) -> Callable[[Array], Any]:
                return lambda x: function(torch.from_numpy(x).to(device)).detach().cpu().numpy()

            return on_arrays(of_x(f)), on_arrays(of_x(jac[0]) if jac else torch.func.jacrev(of_x(f)))

        def solutions(starts: Array, values: Array, *own: Any) -> Array:
            found = self._solver.solutions(bind, starts, *own)
            if np.isnan(found).any():
                linear = self._solver.linearised(bind, np.broadcast_to(starts, found.shape), *own)
                _require_same_value(starts, values, linear)
            return found

        problem = [(t.double() if t.is_floating_point() else t).detach() for t in (*wide, *fixed.outside)]
        x = _OnHost.apply(solutions, start.detach(), fixed.value.detach(), *problem)
        if not torch.is_grad_enabled() and not fixed.has_drawn:
            return x.to(dtype)
        linear = _OnHost.apply(partial(self._solver.linearised, bind), x, *problem)
        value_at_x = fixed.call(f, [], x, *wide)
        _OnHost.apply(_require_same_value, x, value_at_x.detach(), linear)
        return _Attach.apply(self._solver, value_at_x, x, linear).to(dtype)


_uncompiled: Callable[..., Any] = torch.compiler.disable(_SolutionMap._solve)


def solution_map(
    f: Callable[..., Any],
    x0: ArrayLike,
    term: Term | None = None,
    *,
    jac: Callable[..., Any] | None = None,
    **options: Unpack[Options],
) -> Callable[..., Any]:
    """Returns `solution(*parameters, x0=None)`, which works under autograd, `torch.func` and `torch.vmap`.

    A solve that fails gives NaN, as does its gradient, with a `FailedSolveWarning`.

    Args:
        f: `f(x, *parameters)` of tensors, which it gets in double precision.
        x0: The start, unless a call gives another.
        term: q; zero by default.
        jac: f's Jacobian in x, with the same arguments. It is much quicker than PyTorch's own.
        **options: As for `semistar.solve`.
    """
    default_start = as_vector(x0, "x0").copy()
    native_term(term, len(default_start))
    native_options(options, 1)
    return _SolutionMap([f] if jac is None else [f, jac], default_start, BatchSolver(term, options))
