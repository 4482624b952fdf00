"""From a PyPSA network to the answer written into it, against PyPSA's own `optimize` with HiGHS."""

import logging
import statistics
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pypsa
import scipy.sparse as sp

import semistar
from harness import DATA, ROOT, Run, best, duration, header, ratio, require_solved, row, summary, timed, times
from qp_peers import race, tightened
from quadratic_programs import QuadraticProgram

sys.path.append(str(ROOT / "tests/python"))
from pypsa_judge import dual_bound, judge

HIGHS_SECONDS = 120
WITH_INVESTMENT = ("ac-dc-meshed", "storage-hvdc", "model-energy", "stochastic-network", "base_s_20_elec_nl")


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


def linear_program(network: pypsa.Network) -> QuadraticProgram:
    matrices = network.optimize.create_model(include_objective_constant=False).matrices
    low = np.where(matrices.sense == "<", -np.inf, matrices.b)
    high = np.where(matrices.sense == ">", np.inf, matrices.b)
    nothing = sp.csc_matrix((len(matrices.c),) * 2)
    rows = sp.csr_matrix(matrices.A)
    return QuadraticProgram(nothing, matrices.c, rows, low, high, matrices.lb, matrices.ub)


def versus_solvers(smoke: bool) -> None:
    forms = ("fastest, as PyPSA states it", "ratio", "fastest, tightened", "ratio")
    header("Investment, the solve alone", "network", "semistar", *forms)
    costs = pd.read_csv(DATA / "pypsa/reference.csv", index_col=0).cost
    ratios = [[], []]
    for name in WITH_INVESTMENT[: 1 if smoke else None]:
        network = pypsa.Network(DATA / f"pypsa/{name}.nc")

        def is_right(
            eq: semistar.NetworkEquilibrium, name: str = name, into: pypsa.Network = network
        ) -> bool:
            eq.to_pypsa(solved := into.copy())
            return abs((solved.objective + solved.objective_constant) / float(costs[name]) - 1) < 1e-7

        own = timed(partial(semistar.Market.from_pypsa(network).solve, threads=1), is_right, 5)
        require_solved([own], name)
        stated, cells = linear_program(network), []
        for form, program in enumerate((stated, tightened(stated))):
            peer, theirs = best(race(program, float(costs[name]), 3))
            ratios[form].append(ratio([own], [theirs]))
            cells += [f"{peer}, {summary([theirs])}", times(ratios[form][-1])]
        row(name, summary([own]), *cells)
    means = (times(statistics.geometric_mean(of_form)) for of_form in ratios)
    row("geometric mean", "", "", next(means), "", next(means))


def france(smoke: bool) -> None:
    header(
        "France, on two threads", "snapshots", "iterations", "solve", "breach of a constraint", "duality gap"
    )
    network = pypsa.Network(DATA / "pypsa/france_clusters_50_snapshots_365_period_one_year.nc")
    if smoke:
        network.set_snapshots(network.snapshots[::100])
        network.snapshot_weightings *= 100
    market = semistar.Market.from_pypsa(network)
    start = time.perf_counter()
    eq = market.solve(threads=2)
    seconds = time.perf_counter() - start
    require_solved([Run(seconds, eq.success)], "France")
    eq.to_pypsa(network)
    model = network.optimize.create_model(include_objective_constant=False)
    breach, cost = judge(network, model)
    gap = abs(1 - dual_bound(network, model) / cost)
    row(len(network.snapshots), eq.nit, duration(seconds), f"{breach:.0e}", f"{gap:.0e}")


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
        versus_solvers(smoke)
        growth(smoke)
        france(smoke)
