"""Traffic equilibria in the flows from each origin, against sequential quadratic programming with PIQP."""

import re
import time
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

import semistar
from harness import DATA, duration, header, require_solved, row, summary, timed, times
from quadratic_programs import QuadraticProgram

PEER_SECONDS = 90


class Network:
    """The unknowns are each link's total flow, and then each origin's flow on each link that it may use."""

    def __init__(self, name: str) -> None:
        text = (DATA / f"traffic/{name}_net.tntp").read_text()
        links = np.array([line.split()[:7] for line in text.splitlines() if re.match(r"\s*\d", line)], float)
        tail, head = links[:, :2].T.astype(int) - 1
        self.capacity, _, self.free_time, self.growth, self.power = links[:, 2:].T
        self.best_flows = np.loadtxt(DATA / f"traffic/{name}_flow.tntp", skiprows=1)[:, 2]
        first_through = int(re.findall(r"<FIRST THRU NODE>\s*(\d+)", text)[0]) - 1
        self.count, nodes = len(links), max(tail.max(), head.max()) + 1
        each = np.arange(self.count)
        ends = sp.csc_matrix((np.repeat([-1.0, 1.0], self.count), (np.r_[tail, head], np.r_[each, each])))

        balances, uses, arrivals = [], [], []
        for trips in (DATA / f"traffic/{name}_trips.tntp").read_text().split("Origin")[1:]:
            origin, wanted = int(trips.split()[0]) - 1, np.zeros(nodes)
            for place, amount in re.findall(r"(\d+)\s*:\s*([\d.]+)", trips):
                wanted[int(place) - 1] = float(amount)
            wanted[origin] -= wanted.sum()
            usable = (tail >= first_through) | (tail == origin)
            balances.append(ends[:, usable])
            uses.append(sp.eye(self.count, format="csc")[:, usable])
            arrivals.append(wanted)
        self.rows = sp.bmat([[-sp.eye(self.count), sp.hstack(uses)], [None, sp.block_diag(balances)]], "csr")
        self.sides = np.concatenate([np.zeros(self.count), *arrivals])
        self.size = self.rows.shape[1]

    def cost(self, x: np.ndarray) -> np.ndarray:
        load = np.maximum(x[: self.count], 0) / self.capacity
        return np.r_[self.free_time * (1 + self.growth * load**self.power), np.zeros(self.size - self.count)]

    def slopes(self, x: np.ndarray) -> sp.csc_matrix:
        load = np.maximum(x[: self.count], 0) / self.capacity
        slope = self.free_time * self.growth * self.power * load ** (self.power - 1) / self.capacity
        return sp.csc_matrix((slope, np.diag_indices(self.count)), (self.size, self.size))

    def is_best_known(self, x: np.ndarray) -> bool:
        """Each link's flow, to a millionth of the largest."""
        return bool(np.abs(x[: self.count] - self.best_flows).max() <= 1e-6 * self.best_flows.max())

    def by_semistar(self, **options: object) -> semistar.Result:
        term = semistar.Polyhedron(self.rows, self.sides, self.sides, bounds=(0, None))
        return semistar.solve(self.cost, np.zeros(self.size), self.slopes, term, threads=1, **options)

    def by_piqp(self) -> np.ndarray:
        """It stops as soon as the judge is content, and begins no program once its time is up."""
        x, start = np.zeros(self.size), time.perf_counter()
        model = QuadraticProgram(self.slopes(x), x, self.rows, self.sides, self.sides, x, x + np.inf)
        while not self.is_best_known(x) and time.perf_counter() - start < PEER_SECONDS:
            x = replace(model, curvature=self.slopes(x), cost=self.cost(x) - self.slopes(x) @ x).by_piqp()
        return x


def compare(name: str) -> None:
    network = Network(name)
    ours = timed(network.by_semistar, lambda result: result.success and network.is_best_known(result.x), 1)
    require_solved([ours], name)
    peer = timed(network.by_piqp, network.is_best_known, 1)
    lead = ("", "") if peer.solved else ("unsolved after ", "over ")
    size = f"{network.size:,}, {network.rows.shape[0]:,}"
    row(
        name,
        size,
        summary([ours]),
        lead[0] + duration(peer.seconds),
        lead[1] + times(peer.seconds / ours.seconds),
    )


def run(smoke: bool) -> None:
    header("Traffic", "network", "unknowns, rows", "semistar", "PIQP in sequence", "ratio")
    for name in ["SiouxFalls"] if smoke else ["SiouxFalls", "Anaheim"]:
        compare(name)
