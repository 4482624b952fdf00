"""MATPOWER's DC optimal power flow as its manual states it: with angles, in per unit."""

import re

import clarabel
import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog


class DcFlow:
    """The unknowns are outputs, piecewise costs, flows and angles. The cost leaves out constant terms."""

    def __init__(self, path):
        text = re.sub(r"%.*", "", path.read_text())
        self.base = base = float(re.search(r"baseMVA\s*=\s*([\d.]+)", text)[1])
        bus, gen, branch, cost = (
            np.array(
                [
                    row.split()
                    for row in re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.DOTALL)[1].split(";")
                    if row.strip()
                ],
                float,
            )
            for name in ("bus", "gen", "branch", "gencost")
        )
        bus = bus[bus[:, 1] != 4]
        is_on = (gen[:, 7] > 0) & np.isin(gen[:, 0], bus[:, 0])
        gen, cost = gen[is_on], cost[is_on]
        branch = branch[(branch[:, 10] > 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
        place = {number: k for k, number in enumerate(bus[:, 0])}
        n, g, b = len(bus), len(gen), len(branch)

        def at(numbers):
            return sp.csr_array(
                (np.ones(len(numbers)), (np.arange(len(numbers)), [place[k] for k in numbers])),
                (len(numbers), n),
            )

        def rows(count, *blocks):
            return sp.hstack(
                [
                    sp.csr_array((count, width)) if block is None else block
                    for block, width in zip(blocks, (g, g, b, n), strict=True)
                ]
            )

        across = at(branch[:, 0]) - at(branch[:, 1])
        self.balances, self.loads = (
            rows(n, at(gen[:, 0]).T, None, -across.T, None),
            (bus[:, 2] + bus[:, 4]) / base,
        )
        reactance = branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8])
        self.physics, self.shifts = (
            rows(b, None, None, -sp.diags_array(reactance), across),
            np.radians(branch[:, 9]),
        )
        linear, self.curvature = np.zeros(2 * g + b + n), np.zeros(2 * g + b + n)
        above, sides = [sp.csr_array((0, len(linear)))], []
        for k, row in enumerate(cost):
            if row[0] == 2:
                _, linear[k], self.curvature[k] = np.pad(row[4 : 4 + int(row[3])][::-1], (0, 3))[:3] * [
                    0,
                    base,
                    2 * base**2,
                ]
                continue
            x, y = row[4 : 4 + 2 * int(row[3])].reshape(-1, 2).T
            linear[g + k] = 1
            for slope, left, height in zip(np.diff(y) / np.diff(x), x, y, strict=False):
                above.append(sp.csr_array(([slope * base, -1], ([0, 0], [k, g + k])), (1, len(linear))))
                sides.append(slope * left - height)
        for sign, limit in ((1, branch[:, 12]), (-1, branch[:, 11])):
            holds = (abs(limit) < 360) & (branch[:, 11:13] != 0).any(axis=1)
            above.append(sign * rows(b, None, None, None, across).tocsr()[holds])
            sides += list(sign * np.radians(limit[holds]))
        self.linear, self.above, self.sides = linear, sp.vstack(above), np.array(sides)
        rating, room = (
            np.where(branch[:, 5] == 0, np.inf, branch[:, 5]) / base,
            np.where(cost[:, 0] == 1, np.inf, 0),
        )
        angle = np.where(bus[:, 1] == 3, 0, np.inf)
        self.low = np.concatenate([gen[:, 9] / base, -room, -rating, -angle])
        self.high = np.concatenate([gen[:, 8] / base, room, rating, angle])

    def minimum(self, linear, equations, values):
        """The least cost and the equations' prices, or None if nothing is feasible."""
        if (
            not self.curvature.any() and len(self.loads) < 20_000
        ):  # HiGHS takes over ten minutes on the largest.
            found = linprog(
                linear, self.above, self.sides, equations, values, np.c_[self.low, self.high], "highs-ipm"
            )
            assert found.status in (0, 2), found.message
            return (found.fun, found.eqlin.marginals) if found.success else (None, None)
        identity, is_fixed = sp.eye_array(len(linear), format="csr"), self.low == self.high
        has_low, has_high = (np.isfinite(bound) & ~is_fixed for bound in (self.low, self.high))
        matrix = sp.vstack(
            [equations, identity[is_fixed], self.above, identity[has_high], -identity[has_low]]
        )
        sides = np.concatenate(
            [values, self.low[is_fixed], self.sides, self.high[has_high], -self.low[has_low]]
        )
        settings, count = clarabel.DefaultSettings(), len(values) + int(is_fixed.sum())
        settings.verbose, settings.tol_gap_rel, settings.tol_gap_abs, settings.tol_feas = (
            False,
            1e-11,
            1e-11,
            1e-11,
        )
        cones = [clarabel.ZeroConeT(count), clarabel.NonnegativeConeT(len(sides) - count)]
        unit = self.base**2  # Costs near 1 suit it.
        found = clarabel.DefaultSolver(
            sp.csc_matrix(sp.diags_array(self.curvature / unit)),
            linear / unit,
            sp.csc_matrix(matrix),
            sides,
            cones,
            settings,
        ).solve()
        if "PrimalInfeasible" in str(found.status):
            return None, None
        assert str(found.status) in ("Solved", "AlmostSolved"), found.status
        return unit * found.obj_val, -unit * np.array(found.z)[: len(values)]

    def solve(self):
        self.cost, prices = self.minimum(
            self.linear, sp.vstack([self.balances, self.physics]), np.concatenate([self.loads, self.shifts])
        )
        self.prices = None if prices is None else prices[: len(self.loads)] / self.base
        return self

    def bound_at(self, prices):
        """The dual value. It is the least cost just if the prices are right, unique or not."""
        payments = self.base * prices
        return (
            self.minimum(self.linear - self.balances.T @ payments, self.physics, self.shifts)[0]
            + payments @ self.loads
        )
