"""Maros and Mészáros's quadratic programs, against PIQP."""

import statistics

import numpy as np
import pandas as pd
import scipy.io
import scipy.sparse as sp

from harness import DATA, Run, header, ratio, row, summary, timed_in_turns, times
from quadratic_programs import QuadraticProgram


def load(name: str) -> QuadraticProgram:
    data = scipy.io.loadmat(DATA / f"qp/{name}.mat")
    low, high = (data[key].ravel().astype(float) for key in "lu")
    low[low <= -1e19], high[high >= 1e19] = -np.inf, np.inf
    count = len(low) - data["P"].shape[0]  # The last rows are the bounds.
    return QuadraticProgram(
        sp.csc_matrix(data["P"], dtype=float),
        data["q"].ravel().astype(float),
        sp.csr_matrix(data["A"], dtype=float)[:count],
        *(low[:count], high[:count], low[count:], high[count:]),
        float(data["r"].item()),
    )


def compare(name: str, optimum: float, repeats: int) -> dict[str, Run]:
    qp = load(name)
    polyhedron, box, _ = qp.polyhedron, qp.box, qp.for_piqp
    solvers = {
        "polyhedron": lambda: qp.by_semistar(polyhedron),
        "box": lambda: qp.by_semistar(box),
        "PIQP": qp.by_piqp,
    }
    runs = timed_in_turns(solvers, lambda x: qp.is_optimal(x, optimum), repeats)
    ratios = (times(ratio([runs[form]], [runs["PIQP"]])) for form in ("polyhedron", "box"))
    row(name, f"{len(qp.cost)}, {len(qp.low)}", *(summary([run]) for run in runs.values()), *ratios)
    return runs


def run(smoke: bool) -> None:
    header(
        "Quadratic programs",
        "problem",
        "unknowns, rows",
        "as a polyhedron",
        "as a box",
        "PIQP",
        "ratio, polyhedron",
        "ratio, box",
    )
    optima = pd.read_csv(DATA / "qp/optima.csv").to_numpy()
    results = [compare(name, optimum, 1 if smoke else 9) for name, optimum in optima[: 2 if smoke else None]]
    means = []
    for form in ("polyhedron", "box"):
        ratios = [ratio([runs[form]], [runs["PIQP"]]) for runs in results]
        means.append(times(statistics.geometric_mean(r for r in ratios if not np.isnan(r))))
    counts = (f"{sum(runs[name].solved for runs in results)} solved" for name in results[0])
    row("all", "", *counts, *means)
