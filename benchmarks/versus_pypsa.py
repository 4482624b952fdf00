"""From a PyPSA network to the answer written into it, against PyPSA's own `optimize` with HiGHS."""

import logging
import statistics
import time
import warnings
from collections.abc import Callable
from functools import partial

import pandas as pd
import pypsa

import semistar
from harness import DATA, Run, best, duration, header, ratio, require_solved, row, summary, times

HIGHS_SECONDS = 120


def ours(network: pypsa.Network) -> None:
    semistar.Market.from_pypsa(network).solve(threads=1).to_pypsa(network)


def highs(method: str, network: pypsa.Network) -> None:
    options = {"solver": method, "threads": 1, "time_limit": HIGHS_SECONDS}
    network.optimize(
        solver_options=options, log_to_console=False, include_objective_constant=True, io_api="direct"
    )


def measure(solve: Callable[[pypsa.Network], None], given: pypsa.Network, cost: float | None) -> Run:
    """The median of up to five runs, as many as begin within two seconds."""
    seconds: list[float] = []
    while len(seconds) < 5 and sum(seconds) < 2:
        network = given.copy()
        start = time.perf_counter()
        solve(network)
        seconds.append(time.perf_counter() - start)
    is_right = network.is_solved and (
        cost is None or abs((network.objective + network.objective_constant) / cost - 1) < 1e-7
    )
    return Run(statistics.median(seconds), is_right)


def versus_optimize(smoke: bool) -> None:
    header("PyPSA", "network", "unknowns", "semistar", "simplex", "interior", "ratio to the faster")
    reference = pd.read_csv(DATA / "pypsa/reference.csv", index_col=0)
    costs = pd.to_numeric(reference.cost, errors="coerce").dropna()
    ratios = []
    for name, cost in list(costs.items())[: 1 if smoke else None]:
        network = pypsa.Network(DATA / f"pypsa/{name}.nc")
        own = measure(ours, network, cost)
        require_solved([own], name)
        peers = {method: measure(partial(highs, method), network, cost) for method in ("simplex", "ipm")}
        ratios.append(ratio([own], [best(peers)[1]]))
        cells = (summary([run]) for run in (own, *peers.values()))
        row(name, f"{reference.unknowns[name]:,}", *cells, times(ratios[-1]))
    row("geometric mean", "", "", "", "", times(statistics.geometric_mean(ratios)))


def growth(smoke: bool) -> None:
    header("Ten times the snapshots", "network", "snapshots", "a tenth of them", "all", "factor")
    for name in ("model-energy", "stochastic-network", "base_s_20_elec_nl")[: 1 if smoke else None]:
        whole = pypsa.Network(DATA / f"pypsa/{name}.nc")
        runs = []
        for step in (100, 10) if smoke else (10, 1):
            network = whole.copy()
            network.set_snapshots(whole.snapshots[::step])
            network.snapshot_weightings *= step
            runs.append(measure(ours, network, None))
        require_solved(runs, name)
        cells = (duration(run.seconds) for run in runs)
        row(name, f"{len(network.snapshots):,}", *cells, times(runs[1].seconds / runs[0].seconds))


def run(smoke: bool) -> None:
    logging.disable(logging.WARNING)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        versus_optimize(smoke)
        growth(smoke)
