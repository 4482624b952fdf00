"""`copy.deepcopy` shares functions, so a copied object's lambda would go on reading the original."""

from functools import partial
from types import CellType, FunctionType, MethodType
from typing import Any


def on_copies(value: Any, copies: dict[int, Any]) -> Any:
    """The value with all that it refers to replaced by its copy, where the memo of a deep copy has one."""
    if id(value) in copies:
        return copies[id(value)]
    copies[id(value)] = value  # It may refer to itself.
    copies.setdefault(id(copies), []).append(value)  # Its id must stay its own.
    parts = _parts_of(value)
    new = [on_copies(part, copies) for part in parts]
    if any(a is not b for a, b in zip(parts, new, strict=True)):
        copies[id(value)] = _rebuilt(value, new)
    return copies[id(value)]


def _parts_of(value: Any) -> list[Any]:
    if isinstance(value, FunctionType):
        return [value.__defaults__, value.__kwdefaults__, value.__closure__]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, CellType):
        return [] if value == CellType() else [value.cell_contents]
    if type(value) is dict:
        return list(value.values())
    return list(value) if type(value) in (list, tuple) else []


def _rebuilt(value: Any, parts: list[Any]) -> Any:
    if isinstance(value, FunctionType):
        function = FunctionType(value.__code__, value.__globals__, value.__name__, parts[0], parts[2])
        function.__kwdefaults__ = parts[1]
        return function
    if isinstance(value, partial):
        return partial(parts[0], *parts[1], **parts[2])
    if isinstance(value, MethodType | CellType):
        return type(value)(*parts)
    return dict(zip(value, parts, strict=True)) if type(value) is dict else type(value)(parts)
