"""Whether any player gains by leaving a point at which the first-order conditions hold.

They suffice if each player's problem is convex. That is tested on probes near and far. A player who fails
the test has a better reply searched for, by descent from the most promising probes.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ._arrays import Array
from ._solve import solve
from ._terms import Blocks, Term, native_term

if TYPE_CHECKING:
    from ._game_map import GameMap

PROBES = 128  # In a batch, for all players at once.
SEARCH_BATCHES = 16

DESCENT_STEPS = 20
ROUNDING = 1e-11  # Of the sizes of a cost's terms.


class Reply(NamedTuple):
    player: int
    strategy: Array
    gain: float


@lru_cache(maxsize=32)
def _pattern(size: int, batch: int) -> tuple[Array, Array, Array]:
    """Each probe's direction and distance, and how far it goes toward the nearest feasible point."""
    random = np.random.default_rng(batch)
    directions = random.normal(size=(PROBES, size))
    directions[1::2] = -directions[::2]
    distances = np.repeat(10 ** random.normal(0, 2.5, PROBES // 2), 2)
    shares = np.where(random.random(PROBES) < 0.5, 1, random.random(PROBES))
    return directions, distances[:, None], shares[:, None]


class BestReplies:
    def __init__(
        self,
        game: GameMap,
        parts: Sequence[slice],
        terms: Sequence[Term],
        multiplier_term: Term,
        z: Array,
        residual: float,
        args: tuple[Any, ...],
    ) -> None:
        self._game, self._parts, self._terms, self._multiplier_term = game, parts, terms, multiplier_term
        self._z, self._x, self._residual, self._args = z, z[: parts[-1].stop], residual, args
        self._starts = [part.start for part in parts]
        own = Blocks([(part.stop - part.start, term) for part, term in zip(parts, terms, strict=True)])
        self._domain = native_term(own, len(self._x))
        self._conditions, self._jacobian = game.bind(args)
        self._gradient = self._conditions(z)[: len(self._x)]
        jacobian = np.nan_to_num(self._jacobian(z), posinf=0, neginf=0)
        self._hessians = [jacobian[part, part] for part in parts]
        sizes = np.abs(self._x)
        self._term_sizes = self._by_player(sizes * (np.abs(jacobian[: len(sizes)]) @ np.abs(z)))
        typical = np.repeat(np.maximum.reduceat(sizes, self._starts), [len(h) for h in self._hessians])
        self._scale = np.where(sizes > 1e-6 * typical, sizes, typical)
        self._scale[self._scale <= 1e3 * residual] = max(sizes.max(), 1)
        self._softest = np.concatenate([_softest_direction(hessian) for hessian in self._hessians])
        self.costs, self.not_convex = self._test_convexity()

    def _by_player(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts, axis=-1).T

    def _probes(self, batch: int) -> Array:
        directions, distances, shares = _pattern(len(self._x), batch)
        moves = directions * self._scale
        moves[::8], moves[1::8] = self._softest * self._scale.max(), -self._softest * self._scale.max()
        nearest = self._domain.nearest((self._x + distances * moves).T).T
        return np.asarray(self._x + shares * (nearest - self._x))

    def _test_convexity(self) -> tuple[Array, list[int]]:
        """A convex Lagrangian lies above its tangent."""
        probes = self._probes(0)
        probes[0] = self._x
        costs, charges = self._game.deviations(self._z, probes, self._args)
        with np.errstate(invalid="ignore"):
            values, steps = costs + charges, (probes - self._x) * self._gradient
            sizes = np.abs(costs) + np.abs(charges)
            noise = sizes + sizes[:, :1] + self._by_player(np.abs(steps)) + self._term_sizes[:, None]
            is_below = values - values[:, :1] - self._by_player(steps) < -ROUNDING * noise
        bends_down = [np.linalg.eigvalsh(h)[0] < -ROUNDING * np.abs(h).max() for h in self._hessians]
        return costs[:, 0], np.flatnonzero(is_below.any(axis=1) | bends_down).tolist()

    def better_reply(self) -> Reply | None:
        if not self.not_convex:
            return None
        batches = [self._probes(batch) for batch in range(SEARCH_BATCHES)]
        values = np.hstack([self._game.deviations(self._z, b, self._args).sum(axis=0) for b in batches])
        for player in self.not_convex:
            if reply := self._search(player, np.vstack(batches)[:, self._parts[player]], values[player]):
                return reply
        return None

    def _search(self, player: int, probes: Array, lagrangians: Array) -> Reply | None:
        part = self._parts[player]
        term = native_term(self._terms[player], part.stop - part.start)
        before = self.costs[player] + term.value(self._x[part])
        values = np.nan_to_num(lagrangians + [term.value(probe) for probe in probes], nan=np.inf)
        distances = np.abs((probes - self._x[part]) / self._scale[part]).max(axis=1)
        # The lowest probe at each order of distance, as the very lowest may lie in the point's own basin.
        rings = np.floor(2 * np.log10(np.clip(np.nan_to_num(distances), 1e-2, 1e2)))
        leaders = {rings[k]: k for k in np.argsort(-values) if values[k] < np.inf}
        replies = []
        for k in leaders.values():
            for strategy in self._descend(player, probes[k]):
                moved = np.tile(self._x, (PROBES, 1))
                moved[:, part] = strategy
                after = self._game.deviations(self._z, moved, self._args)[0, player, 0] + term.value(strategy)
                noise = ROUNDING * (abs(before) + abs(after) + self._term_sizes[player])
                noise += 10 * self._residual * np.abs(strategy - self._x[part]).sum()
                if before - after > noise + 1e-8 * self._term_sizes[player]:
                    replies.append(Reply(player, strategy, before - after))
                    break
        return max(replies, key=lambda reply: reply.gain, default=None)

    def _descend(self, player: int, start: Array) -> list[Array]:
        """Proximal steps on the player's own problem, the last first. All meet the shared constraints."""
        part, size = self._parts[player], len(start)
        own = np.r_[part, len(self._x) : len(self._z)]
        term = Blocks([(size, self._terms[player]), (len(own) - size, self._multiplier_term)])
        is_strategy = np.arange(len(own)) < size

        def whole(v: Array) -> Array:
            z = self._z.copy()
            z[own] = v
            return z

        def slopes(v: Array, centre: Array, pull: float) -> Array:
            return np.asarray(self._jacobian(whole(v))[np.ix_(own, own)] + np.diag(pull * is_strategy))

        def pulled(v: Array, centre: Array, pull: float) -> Array:
            return self._conditions(whole(v))[own] + pull * is_strategy * (v - centre)

        v, points = np.concatenate([start, self._z[len(self._x) :]]), []
        for _ in range(DESCENT_STEPS):
            hessian = slopes(v, v, 0)[:size, :size]
            if not np.isfinite(hessian).all():
                break
            # So strong that the step's problem is convex here, and it at most doubles the way so far.
            reach = max(self._scale[part].max(), np.abs(v[:size] - self._x[part]).max())
            push = np.abs(pulled(v, v, 0)[:size]).max() / reach
            pull = max(-2 * np.linalg.eigvalsh(hessian)[0], 0) + push
            step = solve(pulled, v, slopes, term, args=(v, pull), maxiter=30, threads=1)
            if not step.success:
                break
            points.append(step.x[:size])
            if np.allclose(step.x[:size], v[:size], rtol=0, atol=1e-6 * self._scale[part].min()):
                break
            v = step.x
        return points[::-1]


def _softest_direction(hessian: Array) -> Array:
    return np.ones(1) if len(hessian) == 1 else np.linalg.eigh(hessian)[1][:, 0]
