"""Nash games, stated by the players' costs."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ._arrays import Array, as_real, as_vector, broadcast
from ._best_replies import BestReplies
from ._result import Iteration, Options, Result
from ._solve import solve
from ._terms import Blocks, PiecewiseLinear, Polyhedron, Term, Zero, native_term

if TYPE_CHECKING:
    from typing_extensions import Unpack

MOST_ATTEMPTS = 4  # Each starts from a better reply to the stationary point that the last one found.


@dataclass(frozen=True, eq=False)
class Player:
    """One who chooses `size` unknowns so as to minimise `cost(x, *args)` + `term`.

    Attributes:
        cost: A smooth JAX function of all players' unknowns, which follow each other in x.
        size: How many of them are this player's.
        term: Bounds, kinks or any other convex term on those, such as `Box(0, 10)`.
    """

    cost: Callable[..., Any]
    size: int = 1
    term: Term | None = None


@dataclass(frozen=True, eq=False, repr=False)
class GameResult(Result):
    """A `Result` whose `multipliers` are those of the shared constraints: the linear ones, then the convex.

    The status "not_an_equilibrium" marks a stationary point at which a player has a better reply.

    Attributes:
        strategies: Each player's part of x.
        costs: Each player's cost there, without its term.
    """

    strategies: list[Array]
    costs: Array


class Game:
    """A game that is compiled once, for many solves with other `args`. See `solve_game`."""

    def __init__(
        self,
        players: Sequence[Player],
        shared: Polyhedron | None = None,
        convex: Callable[..., Any] | None = None,
    ) -> None:
        from ._game_map import GameMap  # Only now is JAX needed.

        if not players or not all(isinstance(player, Player) for player in players):
            raise TypeError("players must be a list of one semistar.Player or more")
        sizes = [operator.index(player.size) for player in players]
        if min(sizes) < 1:
            raise ValueError(f"player {np.argmin(sizes)} has size {min(sizes)}, but must have 1 or more")
        self._parts = [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]
        self._terms = [Zero() if player.term is None else player.term for player in players]
        self._size = sum(sizes)
        self._own_terms = Blocks(list(zip(sizes, self._terms, strict=True)))
        rows, self._lower, self._upper = _shared_rows(shared, self._size)
        self._map = GameMap([player.cost for player in players], self._parts, rows, convex)

    def solve(
        self, x0: ArrayLike | None = None, *, args: tuple[Any, ...] = (), **options: Unpack[Options]
    ) -> GameResult:
        """The arguments are those of `solve_game`."""
        from ._game_map import double_precision

        args = args if isinstance(args, tuple) else (args,)
        start = np.ones(self._size) if x0 is None else as_vector(x0, "x0")
        if len(start) != self._size:
            raise ValueError(f"x0 has size {len(start)}, but the players' sizes add up to {self._size}")
        if callback := options.get("callback"):

            def see_strategies(z: Array, now: Iteration) -> object:
                return callback(z[: self._size], now)

            options["callback"] = see_strategies
        with double_precision():
            return self._solve(start, args, options)

    def _solve(self, start: Array, args: tuple[Any, ...], options: Options) -> GameResult:
        count = self._map.constraint_count(args)
        ends = np.full(count, -np.inf), np.zeros(count)
        ends[0][: len(self._lower)], ends[1][: len(self._upper)] = self._lower, self._upper
        multiplier_term = self._multiplier_term(*ends)
        term = Blocks([*self._own_terms.blocks, (count, multiplier_term)]) if count else self._own_terms
        conditions, jacobian = self._map.bind(args)
        refuted = None
        for _ in range(MOST_ATTEMPTS):
            z0 = np.concatenate([start, np.zeros(count)])
            found = solve(conditions, z0, jacobian, term, **options)
            if not found.success:
                costs = self._map.deviations(found.x, found.x[None, : self._size], args)[0, :, 0]
                return refuted or self._result(found, costs)
            replies = BestReplies(
                self._map, self._parts, self._terms, multiplier_term, ends, found.x, found.residual, args
            )
            reply = replies.better_reply()
            if reply is None:
                return self._result(replace(found, message=found.message + _caveat(replies)), replies.costs)
            message = (
                f"the point is stationary, but player {reply.player} gains {reply.gain:.3g} by moving to "
                f"{np.array2string(reply.strategy, precision=6, threshold=8)}"
            )
            refuted = self._result(
                replace(found, status="not_an_equilibrium", message=message), replies.costs
            )
            start = found.x[: self._size].copy()
            start[self._parts[reply.player]] = reply.strategy
        assert refuted is not None
        return refuted

    def _multiplier_term(self, lower: Array, upper: Array) -> Term:
        """upper·y for y ≥ 0 and lower·y for y ≤ 0, whose slope is what the constraint's value must be."""
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        left = np.where(has_lower, lower, np.where(has_upper, upper, 0))
        jumps = np.where(has_upper, upper, left) - left
        least, most = np.where(has_lower, -np.inf, 0), np.where(has_upper, np.inf, 0)
        return PiecewiseLinear(left, [0], jumps[:, None], least, most)

    def _result(self, found: Result, costs: Array) -> GameResult:
        x = found.x[: self._size]
        multipliers = found.x[self._size :] if found.success else np.zeros(0)
        fields: dict[str, Any] = vars(found) | {"x": x, "multipliers": multipliers}
        return GameResult(**fields, strategies=[x[part] for part in self._parts], costs=np.array(costs))


def _caveat(replies: BestReplies) -> str:
    if not replies.unproved:
        return "; each player's problem is quadratic and convex, so none has a better reply"
    seen = f"the problems of players {replies.not_convex} are not convex" if replies.not_convex else ""
    unknown = [player for player in replies.unproved if player not in replies.not_convex]
    unseen = f"the problems of players {unknown} are not known to be convex" if unknown else ""
    doubts = " and ".join(filter(None, [seen, unseen]))
    return f"; the point is stationary, and a search found no better reply, but there is no proof: {doubts}"


def _shared_rows(shared: Polyhedron | None, size: int) -> tuple[Array, Array, Array]:
    if shared is None:
        return np.zeros((0, size)), np.zeros(0), np.zeros(0)
    if not isinstance(shared, Polyhedron):
        raise TypeError("shared must be a semistar.Polyhedron; give a function of x as convex")
    if shared.bounds is not None:
        raise ValueError("shared cannot have bounds; give each player its own as a term, such as Box(0, 10)")
    native_term(shared, size)  # It refuses wrong sizes and ends.
    given = shared.rows.toarray() if scipy.sparse.issparse(shared.rows) else shared.rows
    rows = np.array(np.atleast_2d(as_real(given, "rows")))
    return rows, broadcast(shared.lower, len(rows), "lower"), broadcast(shared.upper, len(rows), "upper")


def solve_game(
    players: Sequence[Player],
    x0: ArrayLike | None = None,
    *,
    shared: Polyhedron | None = None,
    convex: Callable[..., Any] | None = None,
    args: tuple[Any, ...] = (),
    **options: Unpack[Options],
) -> GameResult:
    """Finds a Nash equilibrium in which all players face the same price for each shared constraint.

    That is the variational equilibrium. It needs JAX, which derives the conditions from the costs.

    Args:
        players: In the order of their unknowns in x.
        x0: The start; 1 by default.
        shared: Linear constraints on x that bind all players.
        convex: A JAX function `convex(x, *args)` whose values must all be at most 0.
        args: Further arguments of the costs and of `convex`: numbers, arrays or trees of them.
        **options: As for `solve`.
    """
    return Game(players, shared, convex).solve(x0, args=args, **options)
