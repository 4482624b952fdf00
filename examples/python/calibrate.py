"""Finds the unit costs at which a market's equilibrium is the output that was observed."""

import numpy as np
import scipy.optimize

import semistar


def equilibrium(unit_cost: np.ndarray) -> semistar.Equilibrium:
    market = semistar.Market.from_arrays(
        scale=5000, elasticity=1.1, unit_cost=unit_cost, cost_scale=5, cost_elasticity=[1.2, 1.1, 1, 0.9, 0.8]
    )
    return market.solve()


def calibrate(observed: np.ndarray) -> np.ndarray:
    def misfit_and_gradient(unit_cost: np.ndarray) -> tuple[float, np.ndarray]:
        eq = equilibrium(unit_cost)
        error = eq.quantities - observed[:, None]
        gradient, _ = eq.pass_through().reverse(quantities=error)
        return float((error**2).sum() / 2), gradient[:, 0]

    guess = np.full(len(observed), 5.0)
    return scipy.optimize.minimize(misfit_and_gradient, guess, jac=True, method="BFGS", tol=1e-7).x


if __name__ == "__main__":
    # The equilibrium of Murphy, Sherali and Soyster (1982), whose unit costs are 10, 8, 6, 4 and 2.
    print(calibrate(np.array([36.93251082, 41.81814166, 43.70657852, 42.65923974, 39.17895252])).round(4))
