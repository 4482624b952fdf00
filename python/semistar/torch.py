"""The solution of 0 ∈ f(x, p) + ∂q(x) as a PyTorch function of p."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_vector
from ._implicit import BatchSolver
from ._result import Options, native_options
from ._terms import Term, native_term

try:
    import torch
except ImportError:
    raise ImportError("semistar.torch needs PyTorch: pip install 'semistar[torch]'") from None

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["solution_map"]


class _OnHost(torch.autograd.Function):
    """Calls a function of NumPy arrays, which under `vmap` all get a leading axis."""

    @staticmethod
    def forward(work: Callable[..., Array], *tensors: Any) -> Any:
        return torch.from_numpy(work(*(t.detach().cpu().numpy() for t in tensors))).to(tensors[0].device)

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
    def forward(adjoints: Callable[..., Array], value_at_x: Any, x: Any, *parameters: Any) -> Any:
        return x.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.adjoints = inputs[0]
        ctx.save_for_backward(*inputs[1:])

    @staticmethod
    def backward(ctx: Any, weight: Any) -> tuple[Any, ...]:
        value_at_x, *problem = ctx.saved_tensors
        # Through this link, any second derivative reaches the refusal above.
        adjoint = _OnHost.apply(ctx.adjoints, weight + 0 * value_at_x, *problem)
        return None, adjoint, *[None] * len(problem)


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
    solver = BatchSolver(term, options)
    slopes = jac or torch.func.jacrev(f)

    def solution(*parameters: Any, x0: Any = None) -> Any:
        given = [p if torch.is_tensor(p) else torch.from_numpy(np.array(p)) for p in parameters]
        wide = [p.double() if p.is_floating_point() else p for p in given]
        device = given[0].device if given else None
        start = torch.as_tensor(default_start if x0 is None else x0, dtype=torch.float64, device=device)
        if start.shape != default_start.shape:
            raise ValueError(f"x0 has shape {tuple(start.shape)}, but must have shape {default_start.shape}")

        def bind(own: list[Any]) -> tuple[Any, Any]:
            tensors = [torch.tensor(array, device=device) for array in own]

            def on_arrays(function: Callable[..., Any]) -> Callable[[Array], Any]:
                return lambda x: function(torch.from_numpy(x).to(device), *tensors).detach().cpu().numpy()

            return on_arrays(f), on_arrays(slopes)

        x = _OnHost.apply(partial(solver.solutions, bind), *(t.detach() for t in (start, *wide)))
        x = _Attach.apply(partial(solver.adjoints, bind), f(x, *wide), x, *(t.detach() for t in wide))
        return x.to(next((p.dtype for p in given if p.is_floating_point()), torch.float64))

    compiled_apart: Callable[..., Any] = torch.compiler.disable(solution)
    return compiled_apart
