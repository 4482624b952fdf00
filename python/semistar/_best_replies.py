"""Whether any player gains by leaving a point at which the first-order conditions hold.

They suffice if a player's problem is convex, which is known only where it is quadratic. For every other
player a better reply is searched for: at probes near and far, along rays, and by descent from far starts.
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
FAR_STARTS = 16  # Descents that run side by side. Each tries PROBES / FAR_STARTS lengths of step at once.
FAR_STEPS = 12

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
    """The players' own problems at one point.

    Attributes:
        costs: Each player's at the point.
        unproved: The players whose problems are not known to be convex.
        not_convex: Those among them whose problems were seen not to be, once `better_reply` has run.
    """

    def __init__(
        self,
        game: GameMap,
        parts: Sequence[slice],
        terms: Sequence[Term],
        multiplier_term: Term,
        ends: tuple[Array, Array],
        z: Array,
        residual: float,
        args: tuple[Any, ...],
    ) -> None:
        self._game, self._parts, self._terms, self._multiplier_term = game, parts, terms, multiplier_term
        self._z, self._x, self._residual, self._args = z, z[: parts[-1].stop], residual, args
        self._ends = ends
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
        self.costs, self._charges = game.deviations(z, np.tile(self._x, (PROBES, 1)), args)[:, :, 0]
        self._bends_down = np.array(
            [np.linalg.eigvalsh(h)[0] < -ROUNDING * np.abs(h).max() for h in self._hessians]
        )
        self.unproved: list[int] = np.flatnonzero(
            self._bends_down | ~np.array(game.are_quadratic(args))
        ).tolist()
        self.not_convex: list[int] = []

    def _by_player(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts, axis=-1).T

    def _probes(self, batch: int) -> Array:
        directions, distances, shares = _pattern(len(self._x), batch)
        moves = directions * self._scale
        moves[::8], moves[1::8] = self._softest * self._scale.max(), -self._softest * self._scale.max()
        nearest = self._nearest(self._x + distances * moves)
        return np.asarray(self._x + shares * (nearest - self._x))

    def _nearest(self, points: Array) -> Array:
        return np.asarray(self._domain.nearest(points.T).T)

    def _rays(self) -> list[Array]:
        """Batches along which a player moves all its unknowns together, or only one of them."""
        distances = np.geomspace(1e-2, 1e5, PROBES // 2)
        steps = np.concatenate([distances, -distances])[:, None]
        typical = self._spread(np.maximum.reduceat(self._scale, self._starts))
        directions = [typical, np.where(self._x == 0, self._scale, self._x)]
        place = np.concatenate([np.arange(len(hessian)) for hessian in self._hessians])
        if place.any():
            directions += [self._scale * (place == k) for k in range(min(place.max() + 1, SEARCH_BATCHES))]
        return [self._nearest(self._x + steps * direction) for direction in directions]

    def _spread(self, by_player: Any) -> Any:
        return np.repeat(by_player, [len(hessian) for hessian in self._hessians], axis=-1)

    def _far_descents(self, starts: Array) -> Array:
        """The last batch of projected gradient steps, which all players take from all starts at once."""
        tries = PROBES // FAR_STARTS
        lengths = np.tile(np.append(0, np.geomspace(1e-3, 1, tries - 1)), FAR_STARTS)[:, None]
        points = np.repeat(starts, tries, axis=0)
        for _ in range(FAR_STEPS):
            slopes = np.nan_to_num(self._game.own_slopes(self._z, points, self._args)) * self._scale
            steepest = self._spread(np.maximum.reduceat(np.abs(slopes), self._starts, axis=1))
            away = np.maximum.reduceat(np.abs(points - self._x) / self._scale, self._starts, axis=1)
            moves = (
                self._spread(np.maximum(away, 1)) * self._scale * slopes / np.where(steepest > 0, steepest, 1)
            )
            trials = self._nearest(points - lengths * moves)
            values = np.nan_to_num(self._game.deviations(self._z, trials, self._args).sum(axis=0), nan=np.inf)
            best = (
                values.reshape(-1, FAR_STARTS, tries).argmin(axis=2).T
                + tries * np.arange(FAR_STARTS)[:, None]
            )
            points = np.repeat(np.take_along_axis(trials, self._spread(best), axis=0), tries, axis=0)
        return points

    def _is_below_tangent(self, probes: Array, costs: Array, charges: Array) -> Array:
        """A convex Lagrangian never is."""
        with np.errstate(invalid="ignore"):
            steps = (probes - self._x) * self._gradient
            rise = costs + charges - (self.costs + self._charges)[:, None] - self._by_player(steps)
            at_x = np.abs(self.costs) + np.abs(self._charges) + self._term_sizes
            noise = np.abs(costs) + np.abs(charges) + self._by_player(np.abs(steps)) + at_x[:, None]
            return np.asarray((rise < -ROUNDING * noise).any(axis=1))

    def better_reply(self) -> Reply | None:
        if not self.unproved:
            return None
        batches = [*map(self._probes, range(SEARCH_BATCHES)), *self._rays()]
        distances = np.abs((batches[0] - self._x) / self._scale).max(axis=1)
        farther = np.argsort(distances)[PROBES // 2 :: PROBES // 2 // FAR_STARTS]
        batches.append(self._far_descents(batches[0][farther]))
        probes = np.vstack(batches)
        costs, charges = np.concatenate(
            [self._game.deviations(self._z, b, self._args) for b in batches], axis=2
        )
        # Where the Lagrangian is above its tangent, a point is no better reply.
        is_suspect = self._is_below_tangent(probes, costs, charges) | self._bends_down
        self.not_convex = [player for player in self.unproved if is_suspect[player]]
        for player in self.not_convex:
            if reply := self._search(player, probes[:, self._parts[player]], costs[player] + charges[player]):
                return reply
        return None

    def _is_allowed(self, player: int, strategy: Array) -> bool:
        z = self._z.copy()
        z[self._parts[player]] = strategy
        values = -self._conditions(z)[len(self._x) :]
        return bool(((values >= self._ends[0]) & (values <= self._ends[1])).all())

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
            # Descent may leave a probe that is better, as on the far side of a step in the cost.
            for strategy in self._descend(player, probes[k]) + [probes[k]] * self._is_allowed(
                player, probes[k]
            ):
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
