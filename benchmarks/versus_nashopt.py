"""Nash games from JAX costs, beside NashOpt. The answers are planted, and both must come within 1e-6."""

import time
from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from nashopt import GNEP

import semistar
from harness import Run, header, ratio, require_solved, row, summary, times

jax.config.update("jax_enable_x64", True)
Solve = Callable[[], tuple[np.ndarray, float]]  # The answer, and the seconds spent compiling.


def planted(players: int, size: int, rows: int) -> tuple[list[Callable], np.ndarray, np.ndarray, np.ndarray]:
    """Costs that are quadratic plus exponential, on 0 ≤ x ≤ 1, with shared rows of which half bind."""
    random = np.random.default_rng(players)
    n = players * size
    parts = [slice(i * size, (i + 1) * size) for i in range(players)]
    root, skew = random.normal(size=(2, n, n)) / np.sqrt(n)
    for part in parts:
        skew[part, part] = 0
    matrix, shared = root @ root.T + skew - skew.T, random.normal(size=(rows, n))
    x = np.clip(random.uniform(-0.3, 1.3, n), 0, 1)
    prices = random.uniform(0.1, 1, rows) * (np.arange(rows) % 2 == 0)
    offset = (
        random.uniform(0.1, 1, n) * ((x == 0) * 1.0 - (x == 1)) - matrix @ x - np.exp(x) - prices @ shared
    )

    def cost_of(part: slice) -> Callable:
        return lambda z: (
            z[part] @ (matrix[part] @ z - matrix[part, part] @ z[part] / 2 + offset[part])
            + jnp.exp(z[part]).sum()
        )

    return [cost_of(part) for part in parts], shared, shared @ x + (prices == 0), x


def with_and_without_compiling(prepare: Callable[[], Solve], answer: np.ndarray) -> tuple[Run, Run]:
    """The first solve in full, and the median of three more, less the time that they spent compiling."""
    jax.clear_caches()
    runs, start = [], time.perf_counter()
    solve = prepare()
    for is_later in (False, True, True, True):
        x, compiling = solve()
        seconds = time.perf_counter() - start - is_later * compiling
        runs.append(Run(seconds, bool(np.abs(x - answer).max() < 1e-6)))
        start = time.perf_counter()
    return runs[0], sorted(runs[1:], key=lambda run: run.seconds)[1]


def compare(players: int, size: int, rows: int) -> None:
    costs, shared, upper, answer = planted(players, size, rows)
    n = len(answer)
    start = np.full(n, 0.5)

    def ours() -> Solve:
        own = [semistar.Player(cost, size, semistar.Box(0, 1)) for cost in costs]
        game = semistar.Game(own, semistar.Polyhedron(shared, upper=upper))
        return lambda: (game.solve(start).x, 0)

    def theirs(solver: str) -> Solve:
        game = GNEP(
            [size] * players,
            costs,
            lambda x: shared @ x - upper,
            rows,
            np.zeros(n),
            np.ones(n),
            variational=True,
        )

        def solve() -> tuple[np.ndarray, float]:
            found = game.solve(start, solver=solver, verbose=0)
            return np.asarray(found.x), found.stats.jax_jit_time

        return solve

    first, later = with_and_without_compiling(ours, answer)
    require_solved([first, later], "a game")
    peers = [with_and_without_compiling(lambda s=solver: theirs(s), answer) for solver in ("lm", "trf")]
    cells = []
    for run, others in zip((first, later), zip(*peers, strict=True), strict=True):
        quickest = min(others, key=lambda other: (not other.solved, other.seconds))
        cells += [summary([run]), summary([quickest]), times(ratio([run], [quickest]))]
    row(f"{players} × {size}", rows, *cells)


def run(smoke: bool) -> None:
    header(
        "Games",
        "players × unknowns",
        "shared rows",
        "with compiling",
        "NashOpt",
        "lead",
        "without",
        "NashOpt",
        "lead",
    )
    for shape in [(3, 1, 2)] if smoke else [(3, 1, 2), (5, 4, 4), (10, 10, 10)]:
        compare(*shape)
