"""Python functions that the C++ side holds, where the garbage collector cannot see them."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_owner: ContextVar[list[Any] | None] = ContextVar("owner", default=None)


@contextmanager
def owned_by(owner: list[Any]) -> Iterator[None]:
    """Within it, callbacks live in `owner`, and C++ only borrows them, so that cycles are freed."""
    token = _owner.set(owner)
    try:
        yield
    finally:
        _owner.reset(token)


def for_native(function: Callable[P, R]) -> Callable[P, R]:
    """What to give to C++ in place of the function."""
    owner = _owner.get()
    if owner is None:
        return function
    owner.append(function)
    reference = weakref.ref(function)

    def borrowed(*args: P.args, **kwargs: P.kwargs) -> R:
        lent = reference()
        assert lent is not None
        return lent(*args, **kwargs)

    return borrowed
