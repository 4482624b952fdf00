"""The paper's random markets, against PETSc and against the paper's own recipe."""

import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

import petsc_peer
import semistar
from harness import BUILD, Run, header, ratio, require_solved, row, summary, timed, times


class OptimalitySystem:
    """A generated market in x, one multiplier for each kink and each limit, and the totals."""

    def __init__(self, folder: Path) -> None:
        demand, supply, limits = (
            pd.read_csv(folder / f"{name}.csv") for name in ("demand", "supply", "limits")
        )
        self.size, self.m = len(supply), len(demand)
        self.good = np.arange(self.size) % self.m
        self.scale, self.power = demand.scale.to_numpy(), 1 / demand.elasticity.to_numpy()
        self.cost, self.cost_scale = supply.unit_cost.to_numpy(), supply.cost_scale.to_numpy()
        self.exponent = 1 / supply.cost_elasticity.to_numpy()
        self.previous, self.change_cost = supply.previous.to_numpy(), supply.change_cost.to_numpy()
        self.least, self.capacity = supply["min"].to_numpy(float), limits["max"].to_numpy()
        blocks = [rows.iloc[:, 3:].to_numpy() for _, rows in limits.groupby("firm", sort=False)]
        self.rows = sp.block_diag(blocks, format="csr")
        sums = sp.csr_matrix((np.ones(self.size), (self.good, np.arange(self.size))))
        one = sp.eye(self.size)
        self.constant = sp.bmat(
            [
                [None, one, self.rows.T, None],
                [-one, None, None, None],
                [-self.rows, None, None, None],
                [-sums, None, None, sp.eye(self.m)],
            ]
        )

    def judge(self, x: np.ndarray, shadow: np.ndarray) -> bool:
        """The natural residual of all firms' conditions, within 1e-6."""
        total = np.bincount(self.good, x)
        price = ((self.scale / total) ** self.power)[self.good]
        revenue = price * (1 - x * (self.power / total)[self.good])
        gradient = (
            self.cost
            + np.sign(x) * np.abs(x / self.cost_scale) ** self.exponent
            - revenue
            + self.rows.T @ shadow
        )
        away = x - gradient - self.previous
        reply = np.maximum(
            self.least, self.previous + away - np.clip(away, -self.change_cost, self.change_cost)
        )
        return bool(np.abs(np.r_[x - reply, np.minimum(shadow, self.capacity - self.rows @ x)]).max() <= 1e-6)

    def split(self, z: np.ndarray) -> list[np.ndarray]:
        return np.split(z, [self.size, 2 * self.size, len(z) - self.m])

    def prices(self, total: np.ndarray) -> tuple[np.ndarray, ...]:
        """By unknown, with the paper's extension below 0.1."""
        at = np.maximum(total, 0.1)
        price, below = (self.scale / at) ** self.power, total - at
        slope, bend = -self.power * price / at, self.power * (self.power + 1) * price / at**2
        return tuple(
            v[self.good] for v in (price + below * (slope + below * bend / 2), slope + below * bend, bend)
        )

    def f(self, z: np.ndarray) -> np.ndarray:
        x, _, _, total = self.split(z)
        price, slope, _ = self.prices(total)
        smooth = np.hypot(x, 1e-10)
        margin = self.cost + x / smooth * (smooth / self.cost_scale) ** self.exponent - price - x * slope
        return self.constant @ z + np.r_[margin, self.previous, self.capacity, np.zeros(self.m)]

    def jacobian(self, z: np.ndarray) -> sp.coo_matrix:
        x, _, _, total = self.split(z)
        _, slope, bend = self.prices(total)
        smooth = np.hypot(x, 1e-10)
        rising = (
            (smooth / self.cost_scale) ** self.exponent
            / smooth
            * (1 + (self.exponent - 1) * (x / smooth) ** 2)
        )
        own = np.arange(self.size)
        entries = np.r_[self.constant.data, rising - slope, -slope - x * bend]
        places = (
            np.r_[self.constant.row, own, own],
            np.r_[self.constant.col, own, len(z) - self.m + self.good],
        )
        return sp.coo_matrix((entries, places), shape=self.constant.shape)

    def by_petsc(self) -> Run:
        count, free = len(self.capacity), np.full(self.m, np.inf)
        start = np.r_[
            np.full(self.size, 5.0),
            -self.change_cost,
            np.zeros(count),
            np.full(self.m, 5.0 * self.size / self.m),
        ]
        lower = np.r_[self.least, -self.change_cost, np.zeros(count), -free]
        upper = np.r_[np.full(self.size, np.inf), self.change_cost, np.full(count, np.inf), free]
        z, seconds = petsc_peer.solve(self.f, self.jacobian, start, lower, upper)
        x, _, shadow, _ = self.split(z)
        return Run(seconds, self.judge(x, shadow))


def compare(folder: Path, with_recipe: bool) -> list[Run]:
    system, market = OptimalitySystem(folder), semistar.Market.read(folder)

    def judge(eq: semistar.Equilibrium) -> bool:
        return system.judge(eq.quantities.ravel(), eq.to_frames()["shadow_prices"].shadow_price.to_numpy())

    runs = [timed(lambda: market.solve(threads=1), judge, 5), system.by_petsc()]
    if with_recipe:
        lines = subprocess.check_output([BUILD / "bin/paper_recipe", folder], text=True).splitlines()
        runs.append(
            Run(float(lines[0]), system.judge(*(np.array(line.split(), dtype=float) for line in lines[1:])))
        )
    return runs


def run(smoke: bool) -> None:
    header(
        "Random markets",
        "firms, commodities",
        "sign of x",
        "semistar",
        "PETSc",
        "ratio",
        "paper's recipe",
        "ratio",
    )
    np.seterr(all="ignore")  # The points at which peers fail can have no price.
    ratios = []
    for flags in (["--paper"], []):
        for firms, commodities in [(20, 3)] if smoke else [(5, 200), (25, 40), (200, 5)]:
            results = []
            for seed in range(1, 2 if smoke else 11):
                with tempfile.TemporaryDirectory() as folder:
                    sizes = [f"--firms={firms}", f"--commodities={commodities}", f"--seed={seed}"]
                    subprocess.check_output([BUILD / "bin/semistar", "generate", folder, *sizes, *flags])
                    results.append(compare(Path(folder), with_recipe=seed <= 5))
            ours, petsc, recipe = ([runs[k] for runs in results if k < len(runs)] for k in range(3))
            require_solved(ours, "a random market")
            ratios.append(ratio(ours, petsc))
            sign = "free" if flags else "x ≥ 0"
            row(
                f"{firms}, {commodities}",
                sign,
                summary(ours),
                summary(petsc),
                times(ratios[-1]),
                summary(recipe),
                times(ratio(ours[: len(recipe)], recipe)),
            )
    print(f"\nGeometric mean against PETSc: {times(statistics.geometric_mean(ratios))}")
