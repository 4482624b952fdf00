"""The convex part q of 0 ∈ f(x) + ∂q(x). Scalars broadcast to the size of the problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, Indices, as_real, as_vector, broadcast, compressed_columns
from ._callbacks import for_native


@dataclass(frozen=True, eq=False)
class Prox:
    """What `Term.prox` returns: the minimiser, and the tangent space and curvature of q there.

    Attributes:
        point: The minimiser.
        fixed: A mask or the indices of the coordinates on a kink or bound.
        normals: Rows to which the tangent space is orthogonal; independent on the other coordinates.
        curvature: The Hessian of q on the tangent space: a scalar, a diagonal or a symmetric matrix.
    """

    point: ArrayLike
    fixed: ArrayLike = ()
    normals: ArrayLike = ()
    curvature: ArrayLike = 0.0

    def _flatten(self, size: int) -> tuple[Any, ...]:
        fixed = np.atleast_1d(self.fixed)
        indices = np.arange(size)[fixed].tolist() if fixed.size else []
        normals = as_real(self.normals, "normals").reshape(-1, size)
        curvature = as_real(self.curvature, "curvature")
        weights, directions = np.zeros(0), np.zeros((size, 0))
        if curvature.ndim == 2:
            weights, directions = np.linalg.eigh(broadcast(curvature, (size, size), "curvature"))
            weights[np.abs(weights) <= 1e-14 * np.abs(weights).max()] = 0
            curvature = np.zeros(size)
        return (
            as_vector(self.point, "point"),
            indices,
            normals,
            broadcast(curvature, size, "curvature"),
            directions,
            weights,
        )


class Term:
    """A convex term. Derive from it for your own, and test that with `check_term`.

    >>> import numpy as np
    >>> import semistar
    >>> class Nonnegative(semistar.Term):
    ...     def value(self, x):
    ...         return 0.0
    ...     def prox(self, target, metric):
    ...         return semistar.Prox(np.maximum(target, 0), fixed=target <= 0)
    >>> semistar.check_term(Nonnegative(), 3)
    []
    >>> semistar.solve(lambda x: x - [1, -1], [5, 5], term=Nonnegative()).x.round(6)
    array([1., 0.])
    """

    scalar_metric: ClassVar[bool] = False
    """Set it if `prox` needs all entries of the metric equal, as a norm does."""

    def prox(self, target: Array, metric: Array) -> Prox:
        """Minimises sum(metric * (z - target)**2) / 2 + q(z). Override it in your own term."""
        raise NotImplementedError(f"{type(self).__name__} does not define prox in Python")

    def value(self, x: Array) -> float:
        """q(x) on its domain, up to a constant. Only `check_term` needs it."""
        raise NotImplementedError(f"{type(self).__name__} does not define value in Python")

    def _native(self, size: int) -> _core.Term:
        def prox(target: Array, metric: Array) -> tuple[Any, ...]:
            found = self.prox(target, metric)
            if not isinstance(found, Prox):
                raise TypeError(f"prox returned {type(found).__name__}, but must return a semistar.Prox")
            return found._flatten(size)

        return _core.python_term(
            size, for_native(prox), for_native(lambda x: float(self.value(x))), self.scalar_metric
        )


@dataclass(frozen=True, eq=False)
class Zero(Term):
    """q = 0: the problem is the equation f(x) = 0."""

    def _native(self, size: int) -> _core.Term:
        return Box()._native(size)


@dataclass(frozen=True, eq=False)
class Box(Term):
    """lower ≤ x ≤ upper."""

    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf

    def _native(self, size: int) -> _core.Term:
        return _core.box(broadcast(self.lower, size, "lower"), broadcast(self.upper, size, "upper"))


def _ends(box: Box, size: int) -> tuple[Array, Array]:
    return broadcast(box.lower, size, "the lower bound"), broadcast(box.upper, size, "the upper bound")


def _as_box(bounds: Any) -> Box:
    if bounds is None or isinstance(bounds, Box):
        return bounds or Box()
    # SciPy takes a list of one pair for each unknown, which for two unknowns would look like ours.
    if not isinstance(bounds, tuple) or len(bounds) != 2 or any(isinstance(end, tuple) for end in bounds):
        raise TypeError(
            "bounds must be a Box, or one tuple (lower, upper) of numbers, lists or arrays for all unknowns"
        )
    lower, upper = bounds
    return Box(-np.inf if lower is None else lower, np.inf if upper is None else upper)


@dataclass(frozen=True, eq=False)
class L1(Term):
    """sum(weight * abs(x - center)).

    >>> import semistar
    >>> semistar.solve(lambda x: x - [2.0, 0.3], [0, 0], term=semistar.L1(0.5)).x.round(6)
    array([1.5, 0. ])
    """

    weight: ArrayLike = 1.0
    center: ArrayLike = 0.0

    def _native(self, size: int) -> _core.Term:
        return _core.l1(broadcast(self.weight, size, "weight"), broadcast(self.center, size, "center"))


@dataclass(frozen=True, eq=False)
class ElasticNet(Term):
    """sum(l1 * abs(x) + l2 * x**2 / 2)."""

    l1: ArrayLike
    l2: ArrayLike

    def _native(self, size: int) -> _core.Term:
        return _core.elastic_net(broadcast(self.l1, size, "l1"), broadcast(self.l2, size, "l2"))


@dataclass(frozen=True, eq=False)
class Polyhedron(Term):
    """lower ≤ rows @ x ≤ upper, with dense or sparse rows. The result has a multiplier for each.

    `bounds` is a pair of a lower and an upper bound on x itself, or a `Box`. None stands for no bound.

    >>> import semistar
    >>> term = semistar.Polyhedron([[1, 1]], upper=1, bounds=(0, None))
    >>> semistar.solve(lambda x: x - [3, 1], [0, 0], term=term).x.round(6)
    array([1., 0.])
    """

    rows: Any
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    bounds: tuple[ArrayLike | None, ArrayLike | None] | Box | None = None

    def _native(self, size: int) -> _core.Term:
        lower, upper = _ends(_as_box(self.bounds), size)
        no_kinks = np.empty((size, 0))
        return _core.piecewise_linear(lower, upper, np.zeros(size), no_kinks, no_kinks, *self._rows())

    def _rows(self) -> tuple[tuple[int, Indices, Indices, Array], Array, Array]:
        rows = compressed_columns(self.rows, "rows")
        count = rows[0]
        return (
            rows,
            broadcast(self.lower, count, "the rows' lower"),
            broadcast(self.upper, count, "the rows' upper"),
        )


@dataclass(frozen=True, eq=False)
class PiecewiseLinear(Term):
    """A convex piecewise-linear cost on each coordinate, within bounds and optionally a polyhedron.

    The slope is `slope` left of all kinks, and rises by `jumps[..., k]` at `kinks[..., k]`. Both have
    a row for each coordinate, or one for all.

    >>> import semistar
    >>> steps = semistar.PiecewiseLinear(slope=1, kinks=[2], jumps=[5], lower=0)
    >>> semistar.solve(lambda x: x - 4, [0], term=steps).x
    array([2.])
    """

    slope: ArrayLike = 0.0
    kinks: ArrayLike = ()
    jumps: ArrayLike = ()
    lower: ArrayLike = -np.inf
    upper: ArrayLike = np.inf
    constraints: Polyhedron | None = None

    def _native(self, size: int) -> _core.Term:
        shape = (size, np.atleast_1d(self.kinks).shape[-1])
        constraints = self.constraints or Polyhedron(np.zeros((0, size)))
        lower, upper = _ends(_as_box(constraints.bounds), size)
        return _core.piecewise_linear(
            np.maximum(broadcast(self.lower, size, "lower"), lower),
            np.minimum(broadcast(self.upper, size, "upper"), upper),
            broadcast(self.slope, size, "slope"),
            broadcast(self.kinks, shape, "kinks"),
            broadcast(self.jumps, shape, "jumps"),
            *constraints._rows(),
        )


@dataclass(frozen=True, eq=False)
class Simplex(Term):
    """x ≥ 0 and sum(x) = total."""

    total: float = 1.0

    def _native(self, size: int) -> _core.Term:
        return _core.simplex(size, float(self.total))


@dataclass(frozen=True, eq=False)
class EuclideanNorm(Term):
    """weight * norm(x)."""

    weight: float = 1.0

    def _native(self, size: int) -> _core.Term:
        return GroupNorm([size], self.weight)._native(size)


def _require_total(sizes: Sequence[int], size: int) -> None:
    if sum(sizes) != size:
        raise ValueError(f"the sizes add up to {sum(sizes)}, but x has size {size}")


@dataclass(frozen=True, eq=False)
class GroupNorm(Term):
    """The sum of weight[k] * norm(group k), for consecutive groups of these sizes, or all of one size."""

    sizes: int | Sequence[int]
    weight: ArrayLike = 1.0

    def _native(self, size: int) -> _core.Term:
        given = np.asarray(self.sizes)
        sizes = given.tolist() if given.ndim else [int(given)] * (size // max(1, int(given)))
        _require_total(sizes, size)
        return _core.group_norm(sizes, broadcast(self.weight, len(sizes), "weight"))


@dataclass(frozen=True, eq=False)
class Ball(Term):
    """norm(x - center) ≤ radius."""

    radius: float = 1.0
    center: ArrayLike = 0.0

    def _native(self, size: int) -> _core.Term:
        return _core.ball(broadcast(self.center, size, "center"), float(self.radius))


@dataclass(frozen=True, eq=False)
class SecondOrderCone(Term):
    """norm(x[1:]) ≤ aperture * x[0]."""

    aperture: float = 1.0

    def _native(self, size: int) -> _core.Term:
        return _core.second_order_cone(size, float(self.aperture))


@dataclass(frozen=True, eq=False)
class Blocks(Term):
    """Terms on consecutive blocks of x, as pairs of a size and a term.

    >>> import semistar
    >>> term = semistar.Blocks([(1, semistar.Box(0, 1)), (2, semistar.Simplex())])
    >>> semistar.solve(lambda x: x - 3, [0, 0, 0], term=term).x.round(6)
    array([1. , 0.5, 0.5])
    """

    blocks: Sequence[tuple[int, Term]]

    def _native(self, size: int) -> _core.Term:
        _require_total([length for length, _ in self.blocks], size)
        return _core.block_sum([native_term(term, length) for length, term in self.blocks])


def native_term(term: Term | None, size: int) -> _core.Term:
    if not isinstance(term, Term | None):
        raise TypeError(f"term is {term!r}, but must be a semistar.Term such as Box(0, np.inf)")
    return (Zero() if term is None else term)._native(size)


def check_term(term: Term, size: int, *, trials: int = 100, seed: int = 1, scale: float = 1.0) -> list[str]:
    """Tests a term's prox and subspace at random points of about this scale, and exactly at its kinks.

    Returns a sentence for each kind of fault, so an empty list is a pass.
    """
    return native_term(term, size).check(trials, seed, scale)
