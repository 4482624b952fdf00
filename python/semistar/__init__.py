"""Variational inequalities 0 ∈ f(x) + ∂q(x), complementarity problems and market equilibria.

>>> import numpy as np
>>> import semistar
>>> semistar.solve(lambda x: x**2 - 4, [3.0], term=semistar.Box(0, np.inf)).x.round(6)
array([2.])
"""

from ._contact import ContactResult, solve_contact
from ._core import InputError
from ._core import version as __version__
from ._equilibrium import Equilibrium
from ._fclib import read_fclib
from ._game import Game, GameResult, Player, solve_game
from ._implicit import FailedSolveWarning
from ._jacobians import DiagonalPlusLowRank, DiagonalPlusTotals, MatrixFree
from ._market import ConductFit, InputWarning, Market, Verdict
from ._network import NetworkEquilibrium
from ._pass_through import NetworkPassThrough, PassThrough
from ._result import Iteration, Result
from ._sensitivity import DegenerateSolutionWarning, Sensitivity
from ._solve import JacobianCheck, check_jacobian, solve, solve_affine, solve_lcp, solve_mcp
from ._terms import (
    L1,
    Ball,
    Blocks,
    Box,
    ElasticNet,
    EuclideanNorm,
    GroupNorm,
    PiecewiseLinear,
    Polyhedron,
    Prox,
    SecondOrderCone,
    Simplex,
    Term,
    Zero,
    check_term,
)

__all__ = [
    "L1",
    "Ball",
    "Blocks",
    "Box",
    "ConductFit",
    "ContactResult",
    "DegenerateSolutionWarning",
    "DiagonalPlusLowRank",
    "DiagonalPlusTotals",
    "ElasticNet",
    "Equilibrium",
    "EuclideanNorm",
    "FailedSolveWarning",
    "Game",
    "GameResult",
    "GroupNorm",
    "InputError",
    "InputWarning",
    "Iteration",
    "JacobianCheck",
    "Market",
    "MatrixFree",
    "NetworkEquilibrium",
    "NetworkPassThrough",
    "PassThrough",
    "PiecewiseLinear",
    "Player",
    "Polyhedron",
    "Prox",
    "Result",
    "SecondOrderCone",
    "Sensitivity",
    "Simplex",
    "Term",
    "Verdict",
    "Zero",
    "__version__",
    "check_jacobian",
    "check_term",
    "read_fclib",
    "solve",
    "solve_affine",
    "solve_contact",
    "solve_game",
    "solve_lcp",
    "solve_mcp",
]
