"""What goes into a solve besides the problem, and what comes out."""

import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypedDict

import numpy as np

from ._arrays import Array


class Iteration(NamedTuple):
    """One line of a history. `step` says what led to the iterate, and `merit` is √(uᵀΓu)."""

    number: int
    step: str
    step_length: float
    residual: float
    merit: float
    seconds: float


class Options(TypedDict, total=False):
    """The keywords of every solve; `semistar.solve` describes them."""

    method: str
    fallback: str
    tol: float | None
    maxiter: int | None
    time_limit: float | None
    threads: int
    paper: bool
    callback: Callable[[Array, Iteration], object] | None


def native_options(options: Options, default_tol: float) -> dict[str, Any]:
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown option {name!r}; the options are {', '.join(Options.__annotations__)}")
    callback, tol = options.get("callback"), options.get("tol")
    maxiter, time_limit = options.get("maxiter"), options.get("time_limit")

    def go_on(now: tuple[Any, ...], x: Array) -> bool:
        assert callback is not None
        try:
            callback(x, Iteration(*now))
        except StopIteration:
            return False
        return True

    return {
        "method": str(options.get("method", "auto")),
        "fallback": str(options.get("fallback", "pm")),
        "tol": default_tol if tol is None else float(tol),
        "maxiter": None if maxiter is None else int(np.clip(maxiter, -1e9, 2e9)),
        "time_limit": np.inf if time_limit is None else float(time_limit),
        "threads": operator.index(options.get("threads", 0)),
        "paper": bool(options.get("paper", False)),
        "callback": None if callback is None else go_on,
    }


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a solve.

    Attributes:
        x: The solution, or else the feasible point with the least residual.
        status: "solved", or why not, such as "iteration_limit".
        message: The same in a sentence.
        residual: The largest entry of an element of f(x) + ∂q(x).
        multipliers: Of a polyhedron's rows: positive at an upper end, negative at a lower.
        nit: The number of iterations.
        history: The start, then each iteration.
        seconds: Time by phase.
    """

    x: Array
    status: str
    message: str
    residual: float
    multipliers: Array
    nit: int
    history: list[Iteration] = field(repr=False)
    seconds: dict[str, float] = field(repr=False)

    @property
    def success(self) -> bool:
        """Whether x is certified as a solution."""
        return self.status == "solved"

    def __repr__(self) -> str:
        x = np.array2string(self.x, threshold=8, prefix="      x: ")
        lines = {
            "success": self.success,
            "status": self.status,
            "message": self.message,
            "nit": self.nit,
            "x": x,
        }
        return "\n".join(f"{name:>7}: {value}" for name, value in lines.items())


def result_fields(fields: dict[str, Any]) -> dict[str, Any]:
    return fields | {"history": list(map(Iteration._make, fields["history"]))}


def make_result(fields: dict[str, Any]) -> Result:
    return Result(**result_fields(fields))
