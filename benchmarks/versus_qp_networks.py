"""Markets on networks from their tables, against PIQP, Clarabel and HiGHS on their quadratic programs."""

import json
import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import semistar
from harness import (
    BUILD,
    DATA,
    ROOT,
    Run,
    best,
    duration,
    header,
    ratio,
    require_solved,
    row,
    summary,
    timed,
    timed_in_turns,
    times,
)
from power_grid import grid_market
from qp_peers import by_clarabel, by_highs, for_clarabel
from quadratic_programs import QuadraticProgram

RAMPS = ROOT / "tests/faults/unsolved/ramps-240-periods"
HIGHS_SECONDS = 20
YEAR_SAMPLE = 61  # The peers take every 61st hour, as the reference does.


def tables_of(name: str) -> dict[str, pd.DataFrame]:
    names = dict.fromkeys(("node", "from", "to"), str)
    return {path.stem: pd.read_csv(path, dtype=names) for path in (DATA / "networks" / name).glob("*.csv")}


def matches_reference(name: str, equilibrium: semistar.Equilibrium) -> bool:
    if not equilibrium.success:
        return False
    market = equilibrium.market
    reference = pd.read_csv(DATA / f"networks/{name}.prices.csv", index_col=0)
    prices = pd.DataFrame(equilibrium.prices, market.periods, market.nodes)
    return bool((prices - reference).abs().max(axis=None) <= 1e-3)


def peers_on(qp: QuadraticProgram, repeats: int, ours: dict[str, object], name: str) -> dict[str, Run]:
    optimum = qp.objective(qp.by_piqp())

    def judge(answer: object) -> bool:
        return (
            qp.is_optimal(answer, optimum)
            if isinstance(answer, np.ndarray)
            else matches_reference(name, answer)
        )

    solvers = ours | {"PIQP": qp.by_piqp, "Clarabel": partial(by_clarabel, for_clarabel(qp))}
    return timed_in_turns(solvers, judge, repeats) | {
        "HiGHS": timed(partial(by_highs, qp, HIGHS_SECONDS), judge, 1)
    }


def print_row(name: str, ours: Run, peers: dict[str, Run]) -> None:
    require_solved([ours], name)
    row(name, *(summary([run]) for run in (ours, *peers.values())), times(ratio([ours], [best(peers)[1]])))


def compare_game(name: str) -> None:
    market = semistar.Market(**tables_of(name))
    qp = grid_market(DATA / "networks" / name, len(market.periods))
    runs = peers_on(qp, 5, {"semistar": partial(market.solve, threads=1)}, name)
    print_row(name, runs.pop("semistar"), runs)


def compare_hours(hours: int) -> None:
    tables = tables_of("rts-year")
    market = semistar.Market(**tables | {"profiles": tables["profiles"][:hours]})
    ours = timed(partial(market.solve, threads=1), partial(matches_reference, "rts-year"), 1)
    sample = [
        peers_on(grid_market(DATA / "networks/rts-year", 1, hour), 3, {}, "")
        for hour in range(0, hours, YEAR_SAMPLE)
    ]
    means = {
        peer: Run(
            float(np.mean([runs[peer].seconds for runs in sample])), all(runs[peer].solved for runs in sample)
        )
        for peer in sample[0]
    }
    print_row("rts-year, for each hour", Run(ours.seconds / hours, ours.solved), means)


def measure_command(what: str, tables: dict[str, pd.DataFrame]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        market, out, memory = (Path(folder, name) for name in ("market", "out", "memory"))
        semistar.Market(**tables).write(market)
        start = time.perf_counter()
        command = [BUILD / "bin/semistar", "solve", market, "--out", out, "--quiet"]
        subprocess.check_call(["time", "-f%M", f"-o{memory}", *command, "--threads=1"])
        seconds, facts = time.perf_counter() - start, json.loads((out / "summary.json").read_text())
        subprocess.check_call([*command, "--threads=2"])
        on_two = json.loads((out / "summary.json").read_text())["solve_seconds"]
        counts = (f"{facts[key]:,}" for key in ("periods", "unknowns", "iterations"))
        row(
            what,
            *counts,
            duration(facts["solve_seconds"]),
            duration(on_two),
            duration(seconds),
            f"{int(memory.read_text()) / 1024:,.0f} MB",
        )


def run(smoke: bool) -> None:
    header("Networks", "market", "semistar", "PIQP", "Clarabel", "HiGHS", "ratio to the fastest")
    for name in () if smoke else ("rts-week", "germany-grid"):
        compare_game(name)
    compare_hours(3 if smoke else 8784)

    header(
        "Long and curved networks",
        "market",
        "periods",
        "unknowns",
        "iterations",
        "solve",
        "on two threads",
        "in all",
        "memory",
    )
    week, year = tables_of("rts-week"), tables_of("rts-year")
    for hours in (3,) if smoke else (878, 8784):
        profiles = {"profiles": year["profiles"][:hours]}
        measure_command("rts-year, hour after hour", year | profiles)
        caps = week["caps"].assign(
            max=week["caps"]["max"] * 0.6 * hours / 168
        )  # July needs more than most weeks.
        measure_command("the same as one game", week | profiles | {"caps": caps})
    for name in () if smoke else ("rts-week", "germany-grid"):
        tables = tables_of(name)
        measure_command(
            f"{name}, isoelastic", tables | {"demand": tables["demand"].assign(curve="isoelastic")}
        )
    ramps = {path.stem: pd.read_csv(path) for path in RAMPS.glob("*.csv")}
    for hours in (3,) if smoke else (24, 240):
        measure_command("ramps on a mesh of 100 nodes", ramps | {"profiles": ramps["profiles"][:hours]})
