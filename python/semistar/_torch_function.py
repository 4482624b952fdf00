"""Holds a PyTorch function to what it was at one call, so that a solver can call it many times."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import torch

R = TypeVar("R")

_NARROW = (torch.float32, torch.float16, torch.bfloat16)
_CASTS = (torch.Tensor.float, torch.Tensor.to, torch.Tensor.type, torch.Tensor.type_as)
_DRAWS = (torch.rand, torch.randn, torch.rand_like, torch.randn_like)


def _each_tensor(change: Callable[[Any], Any], value: Any) -> Any:
    if isinstance(value, torch.Tensor):
        return change(value)
    if type(value) in (list, tuple):
        return type(value)(_each_tensor(change, item) for item in value)
    return {key: _each_tensor(change, item) for key, item in value.items()} if type(value) is dict else value


def _is_plain(tensor: Any) -> bool:
    """Those of `torch.func` and of inference mode cannot take part in another differentiation."""
    try:
        tensor.data_ptr()
    except RuntimeError:
        return bool(tensor.layout != torch.strided)
    return not tensor.is_inference()


class _Widening(torch.overrides.TorchFunctionMode):
    """Within it all is computed in double precision, and with stand-ins for some tensors."""

    def __init__(self, dtype: Any, stand_ins: dict[int, Any]) -> None:
        super().__init__()
        self.dtype, self.stand_ins = dtype, stand_ins
        self.has_widened = False

    def widen(self, tensor: Any) -> Any:
        if tensor.dtype not in _NARROW:
            return tensor
        self.has_widened = True
        return tensor.double()

    def take(self, tensor: Any) -> Any:
        return self.widen(self.stand_ins.get(id(tensor), tensor))

    def give(self, tensor: Any) -> Any:
        return self.widen(tensor)

    def __torch_function__(self, function: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        args, kwargs = _each_tensor(self.take, (args, kwargs or {}))
        if function in _DRAWS and self.dtype in _NARROW:  # One seed gives other numbers in another type.
            kwargs = kwargs | {"dtype": self.dtype}
        result = function(*args, **kwargs)
        if function in _CASTS and getattr(result, "dtype", None) in _NARROW and args[0].is_floating_point():
            self.has_widened = True
            result = args[0].to(result.device)
        return _each_tensor(self.give, result)


class _Survey(_Widening):
    """Also finds the tensors that a function reads from outside, where they need stand-ins."""

    def __init__(self, dtype: Any, own: Sequence[Any]) -> None:
        super().__init__(dtype, {})
        self.seen = {id(tensor): tensor for tensor in own}
        self.outside: list[Any] = []

    def take(self, tensor: Any) -> Any:
        if id(tensor) not in self.seen and not _is_plain(tensor):
            self.outside.append(tensor)
        self.seen[id(tensor)] = tensor
        return self.widen(tensor)

    def give(self, tensor: Any) -> Any:
        wide = self.widen(tensor)
        self.seen[id(wide)] = wide
        return wide


class FixedCall:
    """The random state, the precision and the tensors with which `functions` are called now.

    Attributes:
        outside: Tensors that they read, and for which a solver's calls need plain stand-ins.
        value: The first function's, at the arguments.
        has_drawn: Whether they draw random numbers, which each later call then draws again.
    """

    def __init__(self, functions: Sequence[Callable[..., Any]], arguments: Sequence[Any], dtype: Any) -> None:
        self._dtype, self._device = dtype, arguments[0].device
        self._first_state = self._random_state()
        survey = _Survey(dtype, arguments)
        with torch.no_grad(), survey:
            self.value = functions[0](*arguments)
            for other in functions[1:]:
                other(*arguments)
        self.outside = survey.outside
        self._has_widened = survey.has_widened
        self.has_drawn = not all(map(torch.equal, self._first_state, self._random_state()))

    def _generators(self) -> list[Any]:
        on_device = [] if self._device.type == "cpu" else [torch.get_device_module(self._device)]
        return [torch, *on_device]

    def _random_state(self) -> list[Any]:
        return [generator.get_rng_state() for generator in self._generators()]

    def call(self, function: Callable[..., Any], stand_ins: Sequence[Any], *arguments: Any) -> Any:
        """Without stand-ins, the function reads the tensors themselves."""
        if self.has_drawn:
            for generator, state in zip(self._generators(), self._first_state, strict=True):
                generator.set_rng_state(state)
        if not (stand_ins or self._has_widened):
            return function(*arguments)
        with _Widening(self._dtype, dict(zip(map(id, self.outside), stand_ins, strict=False))):
            return function(*arguments)


@contextmanager
def _ordinary_mode() -> Iterator[None]:
    with torch.inference_mode(False), torch.no_grad():
        yield


def apart_from_autograd(work: Callable[[], R]) -> R:
    """Runs work that takes derivatives of its own, whatever mode the caller is in."""
    try:
        with torch.autograd.graph.disable_saved_tensors_hooks("semistar differentiates f by itself"):
            pass
    except RuntimeError:  # The hooks of `checkpoint` cannot be set aside, but belong to this thread.
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(lambda: apart_from_autograd(work)).result()
    with _ordinary_mode():
        return work()
