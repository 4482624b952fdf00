"""Prices after a merger of brands, against pyblp's `compute_prices` and a fixed point in NumPy."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import pyblp

import semistar
from harness import header, ratio, require_solved, row, summary, timed_in_turns, times

ALPHA = 0.5
NESTS = 5
TOLERANCE = 1e-10
MOST_FOR_PYBLP = 1000  # It forms matrices of all pairs of products.


class Brands:
    """Firms of ten products each. The first fifth of the firms merge."""

    def __init__(self, count: int, nesting: float) -> None:
        random = np.random.default_rng(count)
        self.nesting = nesting
        self.firms, self.nests = np.arange(count) // min(10, count // 10), random.integers(NESTS, size=count)
        self.owners = np.where(self.firms <= self.firms[-1] // 5, 0, self.firms)
        self.prices = random.uniform(8, 12, count)
        weights = random.lognormal(0, 1, count)
        self.shares = 0.7 * weights / weights.sum()
        within = self.shares / np.bincount(self.nests, self.shares)[self.nests]
        self.qualities = np.log(self.shares / 0.3) - nesting * np.log(within) + ALPHA * self.prices
        self.costs, _ = self.iterate(self.firms, lambda margins: self.prices)
        self.costs = self.prices - self.costs

    def iterate(self, owners: np.ndarray, prices_of: Callable) -> tuple[np.ndarray, np.ndarray]:
        """Morrow and Skerlos's fixed point in the margins, with sums in place of matrices."""
        keep, cells = 1 - self.nesting, owners * NESTS + self.nests
        margins = self.prices - getattr(self, "costs", self.prices)
        while True:
            prices = prices_of(margins)
            weights = np.exp((self.qualities - ALPHA * prices) / keep)
            sums = np.bincount(self.nests, weights)
            within = weights / sums[self.nests]
            shares = within * (sums**keep / (1 + (sums**keep).sum()))[self.nests]
            better = keep / ALPHA + keep * np.bincount(owners, shares * margins)[owners]
            if self.nesting:
                better += self.nesting * np.bincount(cells, within * margins)[cells]
            if np.abs(better - margins).max() < TOLERANCE:
                return better, prices
            margins = better

    def by_numpy(self) -> np.ndarray:
        return self.iterate(self.owners, lambda margins: self.costs + margins)[1]

    def market(self) -> semistar.Market:
        count = len(self.prices)
        table = {
            "product": np.arange(count),
            "firm": self.firms,
            "nest": self.nests,
            "price": self.prices,
            "share": self.shares,
        }
        table["unit_cost"] = np.where(np.arange(count) == 0, self.costs, np.nan)
        market = semistar.Market(products=table, settings={"nesting": self.nesting})
        return market.merge(*map(str, np.unique(self.firms[self.owners == 0])))

    def by_pyblp(self) -> Callable[[], np.ndarray]:
        table = pd.DataFrame(
            {"market_ids": 0, "firm_ids": self.firms, "prices": self.prices, "shares": self.shares}
        )
        if self.nesting:
            table["nesting_ids"] = self.nests
        simulation = pyblp.Simulation(
            pyblp.Formulation("0 + prices"), table, -ALPHA, xi=self.qualities, rho=self.nesting or None
        )
        results = simulation.replace_endogenous(
            self.prices,
            self.prices,
            pyblp.Iteration("return"),
            compute_gradients=False,
            compute_hessians=False,
        )
        iteration = pyblp.Iteration("simple", {"atol": TOLERANCE})
        return lambda: results.compute_prices(self.owners, costs=self.costs, iteration=iteration).ravel()


def run(smoke: bool) -> None:
    pyblp.options.verbose = False
    header("Mergers of brands", "products", "nesting", "semistar", "pyblp", "ratio", "NumPy", "ratio")
    for count in (30,) if smoke else (30, 300, 1000, 10**5, 10**6):
        for nesting in (0, 0.5):
            brands = Brands(count, nesting)
            market = brands.market()
            solvers = {
                "semistar": lambda market=market: market.solve(threads=1).prices,
                "NumPy": brands.by_numpy,
            }
            if count <= MOST_FOR_PYBLP:
                solvers["pyblp"] = brands.by_pyblp()
            runs = timed_in_turns(
                solvers, partial(np.allclose, brands.by_numpy(), rtol=1e-8, atol=0), 3 if count > 300 else 15
            )
            own = [runs["semistar"]]
            require_solved(own, f"{count} products")
            cells = [
                cell
                for peer in ("pyblp", "NumPy")
                for cell in (
                    (summary([runs[peer]]), times(ratio(own, [runs[peer]]))) if peer in runs else "––"
                )
            ]
            row(f"{count:,}", nesting, summary(own), *cells)
