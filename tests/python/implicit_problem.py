"""A market with limits, and its derivatives by central differences, for the tests of JAX and PyTorch."""

import numpy as np

import semistar

TERM = semistar.Polyhedron([[1, 1, 0, 0]], upper=2.5, bounds=(0, None))
MATRIX = np.eye(4) + 0.3 + 0.2 * np.triu(np.ones((4, 4)), 1)
COSTS = np.array([1.0, 2, 4, 30])


def f(x, costs, matrix):
    return costs - 10 + matrix @ x + 0.1 * x**3


def reference(costs=COSTS, matrix=MATRIX):
    return semistar.solve(f, np.ones(4), term=TERM, args=(costs, matrix), tol=1e-13).x


def differences(function, at):
    steps = 1e-5 * np.eye(at.size).reshape(-1, *at.shape)
    return np.stack([(function(at + h) - function(at - h)) / 2e-5 for h in steps], -1).reshape(-1, *at.shape)
