"""A week of the German power market, against two interior-point solvers on its quadratic program."""

from types import SimpleNamespace

import clarabel
import numpy as np
import pandas as pd
import piqp
import scipy.sparse as sp

import semistar
from harness import DATA, best, header, ratio, require_solved, row, summary, timed_in_turns, times

FOLDER = DATA / "markets/germany-week"


def quadratic_program(
    demand: pd.DataFrame, supply: pd.DataFrame, plants: pd.DataFrame, limits: pd.DataFrame
) -> SimpleNamespace:
    """The smallest form: all price takers are one owner, and an owner's plants of equal cost are one.

    The unknowns are the plants' outputs, the strategic firms' outputs and the totals, each by hour.
    """
    strategic = list(supply.firm[supply.conduct > 0])
    n, m = len(strategic), len(demand)
    plants = plants.assign(owner=[strategic.index(firm) if firm in strategic else n for firm in plants.firm])
    steps = plants.groupby(["owner", "marginal_cost"]).capacity.sum().reset_index()
    owns, hours = sp.csr_matrix((np.ones(len(steps)), (steps.owner, steps.index))), sp.eye(m)
    outputs, others = len(steps) * m, (n + 1) * m
    ramps = sp.block_diag(
        [sp.csr_matrix(limits[limits.firm == firm].iloc[:, 4:].fillna(0).to_numpy()) for firm in strategic]
    )
    limits = pd.concat([limits[limits.firm == firm] for firm in strategic])
    return SimpleNamespace(
        curvature=sp.diags(np.r_[np.zeros(outputs), np.tile(demand.slope, n + 1)], format="csc"),
        cost=np.r_[np.repeat(steps.marginal_cost, m), np.zeros(n * m), -demand.intercept],
        sums=sp.bmat(
            [
                [sp.kron(owns[:n], hours), -sp.eye(n * m), None],
                [sp.kron(owns[n], hours), sp.kron(np.ones((1, n)), hours), -hours],
            ],
            "csc",
        ),
        ramps=sp.hstack(
            [sp.csr_matrix((len(limits), outputs)), ramps, sp.csr_matrix((len(limits), m))], "csc"
        ),
        ramp_range=(limits["min"].to_numpy(float), limits["max"].to_numpy(float)),
        bounds=(
            np.r_[np.zeros(outputs), np.full(others, -np.inf)],
            np.r_[np.repeat(steps.capacity, m), np.full(others, np.inf)],
        ),
        outputs=outputs,
        prices=lambda x: demand.intercept.to_numpy() - demand.slope.to_numpy() * np.asarray(x)[-m:],
    )


def compare(ramp_share: float, repeats: int) -> None:
    tables = {name: pd.read_csv(FOLDER / f"{name}.csv") for name in ("demand", "supply", "plants", "limits")}
    tables["limits"][["min", "max"]] *= ramp_share
    qp, market = quadratic_program(**tables), semistar.Market(**tables)
    zeros = np.zeros(qp.sums.shape[0])
    pick = sp.eye(qp.outputs, len(qp.cost))
    cone_rows = sp.vstack([qp.sums, qp.ramps, -qp.ramps, pick, -pick], "csc")
    cone_sides = np.r_[
        zeros, qp.ramp_range[1], -qp.ramp_range[0], qp.bounds[1][: qp.outputs], np.zeros(qp.outputs)
    ]
    cones = [clarabel.ZeroConeT(len(zeros)), clarabel.NonnegativeConeT(len(cone_sides) - len(zeros))]

    def by_piqp() -> np.ndarray:
        solver = piqp.SparseSolver()
        solver.setup(qp.curvature, qp.cost, qp.sums, zeros, qp.ramps, *qp.ramp_range, *qp.bounds)
        solver.solve()
        return qp.prices(solver.result.x)

    def by_clarabel(tolerance: float | None = None) -> np.ndarray:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads = False, 1
        if tolerance:
            settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        return qp.prices(
            clarabel.DefaultSolver(qp.curvature, qp.cost, cone_rows, cone_sides, cones, settings).solve().x
        )

    if ramp_share == 1:
        expected = pd.read_csv(DATA / "markets/germany-week.prices.csv").price.to_numpy()
    else:
        expected = by_clarabel(1e-12)

    def judge(prices: np.ndarray) -> bool:
        return bool(np.abs(prices - expected).max() <= 1e-3)

    solvers = {"semistar": lambda: market.solve(threads=1).prices, "PIQP": by_piqp, "Clarabel": by_clarabel}
    peers = timed_in_turns(solvers, judge, repeats)
    ours = peers.pop("semistar")
    require_solved([ours], "the week")
    cells = [summary([run]) for run in (ours, *peers.values())]
    row(ramp_share, *cells, times(ratio([ours], [best(peers)[1]])))


def run(smoke: bool) -> None:
    header("German week", "share of the ramp limits", "semistar", "PIQP", "Clarabel", "ratio to the faster")
    for ramp_share in (1, 0.1) if smoke else (1, 0.3, 0.1, 0.03):
        compare(ramp_share, 1 if smoke else 25 if ramp_share == 1 else 7)
