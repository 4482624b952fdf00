"""A game's equilibrium conditions, derived from its costs by JAX."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ._arrays import Array

try:
    import jax
    import jax.numpy as jnp
except ImportError:
    raise ImportError("games need JAX: pip install 'semistar[jax]'") from None

from ._jaxprs import degree_in_first

# Up to so many unknowns, a call into JAX costs more than a Jacobian, so each value comes with one.
MOST_JOINED = 32


def double_precision() -> Any:
    """JAX computes in single precision unless it is told otherwise."""
    return jax.enable_x64(True)


class GameMap:
    """Compiled functions of z = (x, y), where y has a multiplier for each shared constraint.

    The constraints' values are c(x) = (rows @ x, convex(x)), and player i's Lagrangian is
    cost_i(x) + y @ c(x). The conditions are each Lagrangian's gradient in its player's own part, then -c(x).
    """

    def __init__(
        self,
        costs: Sequence[Callable[..., Any]],
        parts: Sequence[slice],
        rows: Array,
        convex: Callable[..., Any] | None,
    ) -> None:
        self._costs, self._parts, self._rows, self._convex = costs, parts, rows, convex
        self._size = parts[-1].stop
        self._counts: dict[Any, int] = {}
        self._value = _on_arrays(self._conditions)
        self._jacobian = _on_arrays(jax.jacfwd(self._conditions))
        self._both = _on_arrays(self._jacobian_over_value)
        self.deviations = _on_arrays(self._deviations)
        self.own_slopes = _on_arrays(self._own_slopes)
        self._quadratic: dict[Any, list[bool]] = {}

    def bind(self, args: tuple[Any, ...]) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The conditions and their Jacobian, for one solve."""
        if self._size > MOST_JOINED:
            return lambda z: self._value(z, args), lambda z: self._jacobian(z, args)
        both = lru_cache(maxsize=2)(lambda z: self._both(np.frombuffer(z), args))
        return lambda z: both(z.tobytes())[-1], lambda z: both(z.tobytes())[:-1]

    def _jacobian_over_value(self, z: Any, args: tuple[Any, ...]) -> Any:
        jacobian, value = jax.jacfwd(lambda z: (self._conditions(z, args),) * 2, has_aux=True)(z)
        return jnp.vstack([jacobian, value])

    def constraint_count(self, args: tuple[Any, ...]) -> int:
        if self._convex is None:
            return len(self._rows)
        shapes = tuple(np.shape(leaf) for leaf in jax.tree.leaves(args))
        if shapes not in self._counts:
            self._counts[shapes] = jax.eval_shape(self._constraints, np.zeros(self._size), args).size
        return self._counts[shapes]

    def are_quadratic(self, args: tuple[Any, ...]) -> list[bool]:
        """For each player, whether the form of its Lagrangian shows it to be quadratic in its own part."""
        shapes = tuple(np.shape(leaf) for leaf in jax.tree.leaves(args))
        if shapes not in self._quadratic:

            def terms(player: int, own: Any, x: Any, args: tuple[Any, ...]) -> Any:
                part = self._parts[player]
                moved = jnp.concatenate([x[: part.start], own, x[part.stop :]])
                return self._cost(player, moved, args), self._constraints(moved, args)

            x = np.zeros(self._size)
            self._quadratic[shapes] = [
                degree_in_first(partial(terms, i), x[part], x, args) <= 2
                for i, part in enumerate(self._parts)
            ]
        return self._quadratic[shapes]

    def _cost(self, player: int, x: Any, args: tuple[Any, ...]) -> Any:
        cost = jnp.asarray(self._costs[player](x, *args), dtype=float)
        if cost.size != 1:
            raise ValueError(f"the cost of player {player} has shape {cost.shape}, but must be one number")
        return cost.reshape(())

    def _constraints(self, x: Any, args: tuple[Any, ...]) -> Any:
        convex = () if self._convex is None else self._convex(x, *args)
        return jnp.concatenate([self._rows @ x, jnp.ravel(jnp.asarray(convex, dtype=float))])

    def _cost_of_own(self, own: Any, player: int, x: Any, args: tuple[Any, ...]) -> Any:
        part = self._parts[player]
        return self._cost(player, jnp.concatenate([x[: part.start], own, x[part.stop :]]), args)

    def _conditions(self, z: Any, args: tuple[Any, ...]) -> Any:
        x, y = z[: self._size], z[self._size :]
        values, pull_back = jax.vjp(lambda x: self._constraints(x, args), x)
        own = []
        for i, part in enumerate(self._parts):
            cost, gradient = jax.value_and_grad(self._cost_of_own)(x[part], i, x, args)
            own.append(jnp.where(jnp.isfinite(cost), gradient, jnp.nan))  # log(-1) has a finite slope.
        return jnp.concatenate([jnp.concatenate(own) + pull_back(y)[0], -values])

    def _deviations(self, z: Any, points: Any, args: tuple[Any, ...]) -> Any:
        """[0, i, k] is player i's cost if it alone moves to its part of points[k], and [1, i, k] is y @ c."""
        x, y = z[: self._size], z[self._size :]

        def alone(point: Any) -> Any:
            moved = [x.at[part].set(point[part]) for part in self._parts]
            costs = [self._cost(i, deviation, args) for i, deviation in enumerate(moved)]
            charges = jax.vmap(lambda deviation: y @ self._constraints(deviation, args))(jnp.stack(moved))
            return jnp.stack([jnp.stack(costs), charges])

        return jax.vmap(alone, out_axes=-1)(points)

    def _own_slopes(self, z: Any, points: Any, args: tuple[Any, ...]) -> Any:
        """Row k has each player's gradient of its Lagrangian, if it alone moves to its part of points[k]."""
        return jax.grad(lambda moved: self._deviations(z, moved, args).sum())(points)


def _on_arrays(function: Callable[..., Any]) -> Callable[..., Array]:
    compiled = jax.jit(function)
    return lambda *arguments: np.asarray(compiled(*arguments))
