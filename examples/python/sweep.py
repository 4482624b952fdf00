"""Solves many scenarios on a Dask cluster. Markets and results pickle, so nothing more is needed."""

import numpy as np
from dask.distributed import Client

import semistar


def scenarios() -> list[semistar.Market]:
    """One market for each level of a tax on the first two firms."""
    taxed = np.array([1, 1, 0, 0])
    return [
        semistar.Market.from_arrays(
            scale=[5000, 3000],
            elasticity=1.2,
            unit_cost=[6, 7, 9, 10] + tax * taxed,
            cost_scale=5,
            cost_elasticity=1.1,
        )
        for tax in np.linspace(0, 10, 12)
    ]


def solve_on(client: Client, markets: list[semistar.Market]) -> list[semistar.Equilibrium]:
    return client.gather(client.map(semistar.Market.solve, markets, threads=1))


if __name__ == "__main__":
    # For several machines, give the scheduler's address instead.
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as local:
        for eq in solve_on(local, scenarios()):
            print(eq.prices.round(3))
