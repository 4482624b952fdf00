"""What all comparisons share: paths, timing, and the table of results."""

import math
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build/release"
DATA = ROOT.parent / "shared/data"


@dataclass(frozen=True)
class Run:
    """One solver on one problem. `solved` is the verdict of the comparison's own judge."""

    seconds: float
    solved: bool


def timed(solve: Callable[[], Any], judge: Callable[[Any], bool], repeats: int) -> Run:
    """The median of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        answer = solve()
        times.append(time.perf_counter() - start)
    return Run(statistics.median(times), judge(answer))


def timed_in_turns(
    solvers: dict[str, Callable[[], Any]], judge: Callable[[Any], bool], repeats: int
) -> dict[str, Run]:
    """The solvers take turns, so that a slow spell of the machine hits them alike."""
    turns = [{name: timed(solve, judge, 1) for name, solve in solvers.items()} for _ in range(repeats)]
    return {
        name: Run(
            statistics.median(turn[name].seconds for turn in turns), all(turn[name].solved for turn in turns)
        )
        for name in solvers
    }


def best(runs: dict[str, Run]) -> tuple[str, Run]:
    """The fastest of the peers that solved the problem."""
    return min(runs.items(), key=lambda item: (not item[1].solved, item[1].seconds))


def header(title: str, *columns: str) -> None:
    print(f"\n### {title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}", flush=True)


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def summary(runs: Sequence[Run]) -> str:
    """The median time of the successes; failures count as failures, not as time."""
    times = [run.seconds for run in runs if run.solved]
    if not times:
        return "failed" if len(runs) == 1 else f"all {len(runs)} failed"
    failures = len(runs) - len(times)
    return duration(statistics.median(times)) + (f", {failures} of {len(runs)} failed" if failures else "")


def ratio(ours: Sequence[Run], theirs: Sequence[Run]) -> float:
    """The median, over the problems that both solved, of their time over ours."""
    ratios = [b.seconds / a.seconds for a, b in zip(ours, theirs, strict=True) if a.solved and b.solved]
    return statistics.median(ratios) if ratios else math.nan


def times(factor: float) -> str:
    return "–" if math.isnan(factor) else f"{factor:.0f}×" if factor >= 10 else f"{factor:.2g}×"


def require_solved(runs: Sequence[Run], what: str) -> None:
    if not all(run.solved for run in runs):
        raise SystemExit(f"semistar did not solve {what}")
