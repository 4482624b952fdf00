"""Contact with Coulomb friction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _core
from ._arrays import Array, as_real, as_vector, compressed_columns
from ._result import Options, Result, native_options, result_fields

if TYPE_CHECKING:
    from typing_extensions import Unpack

_STATES = np.array(["open", "sticking", "slipping"])


@dataclass(frozen=True, eq=False, repr=False)
class ContactResult(Result):
    """A `Result` whose `x` holds the reactions, and whose `residual` is the relative error.

    Attributes:
        velocities: u, in the order of the reactions.
        states: "open", "sticking" or "slipping" for each contact.
        body_velocities: v, for the global form; else empty.
    """

    velocities: Array
    states: NDArray[np.str_]
    body_velocities: Array


def _coefficients(mu: ArrayLike, size: int, dimension: int | None) -> Array:
    if dimension is not None and (dimension not in (2, 3) or size % dimension):
        raise ValueError(f"dimension is {dimension}, but must be 2 or 3 and divide the {size} reactions")
    given = as_real(mu, "mu")
    if given.ndim > 0:
        if dimension is not None and given.size * dimension != size:
            raise ValueError(f"mu has size {given.size}, but there are {size // dimension} contacts")
        return as_vector(given, "mu")
    if dimension is None and (size % 2 == 0) == (size % 3 == 0):
        raise ValueError(
            f"{size} reactions and one mu do not tell the contacts' dimension; give dimension=2 or 3, "
            "or a mu for each contact"
        )
    return np.full(size // (dimension or 2 + size % 2), given)


def solve_contact(
    W: Any = None,
    q: ArrayLike | None = None,
    mu: ArrayLike | None = None,
    *,
    M: Any = None,
    H: Any = None,
    f: ArrayLike | None = None,
    w: ArrayLike | None = None,
    x0: ArrayLike | None = None,
    dimension: int | None = None,
    **options: Unpack[Options],
) -> ContactResult:
    """Finds the reactions r of contacts with Coulomb friction, in two or three dimensions.

    Each contact has its normal entry first, then the tangential ones. Give either form of the velocities u.

    Args:
        W, q: The local form u = W @ r + q, with a dense or sparse W.
        mu: A friction coefficient for each contact, or one for all.
        M, H, f, w: The global form M @ v = H @ r + f and u = H.T @ v + w; w defaults to 0.
        x0: Reactions to start from, such as those of the last time step.
        dimension: 2 or 3, where one `mu` for all leaves it open.
        **options: `tol` (1e-8) bounds the relative error. `maxiter`, `time_limit` and `callback` are as for
            `solve`.

    >>> import numpy as np
    >>> import semistar
    >>> r = semistar.solve_contact(np.eye(3), [-2, 3, 0], [0.5])
    >>> r.x.round(6) + 0, r.velocities.round(6) + 0, r.states.tolist()
    (array([ 2., -1.,  0.]), array([0., 2., 0.]), ['slipping'])
    """
    if mu is None:
        raise TypeError("mu, the friction coefficient, is missing")
    start = np.zeros(0) if x0 is None else as_vector(x0, "x0")
    keywords = native_options(options, 1e-8)
    if W is not None and q is not None and all(part is None for part in (M, H, f, w)):
        free = as_vector(q, "q")
        friction = _coefficients(mu, len(free), dimension)
        fields = _core.solve_local_contact(compressed_columns(W, "W"), free, friction, start, keywords)
    elif M is not None and H is not None and f is not None and W is None and q is None:
        contacts = compressed_columns(H, "H")
        size = len(contacts[1]) - 1
        offset = np.zeros(size) if w is None else as_vector(w, "w")
        friction = _coefficients(mu, size, dimension)
        fields = _core.solve_global_contact(
            compressed_columns(M, "M"), contacts, as_vector(f, "f"), offset, friction, start, keywords
        )
    else:
        raise TypeError("give either W and q, or M, H, f and perhaps w")
    return ContactResult(**result_fields(fields) | {"states": _STATES[fields["states"]]})
