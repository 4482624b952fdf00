"""Lasso and ℓ1-logistic regression, against skglm and scikit-learn."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import skglm
import sklearn.datasets
import sklearn.linear_model
from scipy.special import entr, expit

import semistar
from harness import DATA, Run, best, header, ratio, require_solved, row, summary, timed_in_turns, times

Fit = Callable[[np.ndarray, np.ndarray, float, float], np.ndarray]


def load(name: str) -> tuple[np.ndarray, np.ndarray]:
    path = DATA / "regression" / name
    if path.suffix == ".csv":
        table = pd.read_csv(path).to_numpy(float)
        return np.asfortranarray(table[:, 1:]), table[:, 0].copy()
    features, response = sklearn.datasets.load_svmlight_file(str(path))
    return np.asfortranarray(features.toarray()), response


def gram(a: np.ndarray, weights: np.ndarray | float = 1.0) -> object:
    wide = a.shape[1] > len(a)
    return semistar.DiagonalPlusLowRank(0, a.T, weights=weights) if wide else (a.T * weights) @ a


def our_lasso(a: np.ndarray, y: np.ndarray, weight: float, tol: float) -> np.ndarray:
    return semistar.solve_affine(
        gram(a), -(a.T @ y), semistar.L1(weight * len(y)), tol=tol * len(y), threads=1
    ).x


def our_logistic(a: np.ndarray, y: np.ndarray, weight: float, tol: float) -> np.ndarray:
    def jacobian(w: np.ndarray) -> object:
        chance = expit(a @ w)
        return gram(a, chance * (1 - chance) / len(y))

    def f(w: np.ndarray) -> np.ndarray:
        return a.T @ (-y * expit(-y * (a @ w)) / len(y))

    return semistar.solve(f, np.zeros(a.shape[1]), jacobian, semistar.L1(weight), tol=tol, threads=1).x


def lasso_gap(a: np.ndarray, y: np.ndarray, weight: float, w: np.ndarray) -> float:
    residual = y - a @ w
    dual = residual * min(1, len(y) * weight / np.abs(a.T @ residual).max())
    return (residual @ residual + 2 * len(y) * weight * np.abs(w).sum() - 2 * dual @ y + dual @ dual) / (
        y @ y
    )


def logistic_gap(a: np.ndarray, y: np.ndarray, weight: float, w: np.ndarray) -> float:
    margin = y * (a @ w)
    dual = expit(-margin)
    dual *= min(1, len(y) * weight / np.abs(a.T @ (y * dual)).max())
    return (
        np.mean(np.logaddexp(0, -margin) - entr(dual) - entr(1 - dual)) + weight * np.abs(w).sum()
    ) / np.log(2)


LASSO: dict[str, Fit] = {
    "semistar": our_lasso,
    "skglm": lambda a, y, weight, tol: skglm.Lasso(weight, tol=tol, fit_intercept=False).fit(a, y).coef_,
    "scikit-learn": lambda a, y, weight, tol: (
        sklearn.linear_model.Lasso(
            weight, tol=tol, fit_intercept=False, max_iter=10**6, precompute=len(y) > a.shape[1]
        )
        .fit(a, y)
        .coef_
    ),
}
LOGISTIC: dict[str, Fit] = {
    "semistar": our_logistic,
    "skglm": lambda a, y, weight, tol: (
        skglm.SparseLogisticRegression(weight, tol=tol, fit_intercept=False, max_iter=200).fit(a, y).coef_[0]
    ),
    "scikit-learn": lambda a, y, weight, tol: (
        sklearn.linear_model.LogisticRegression(
            l1_ratio=1,
            C=1 / (weight * len(y)),
            solver="liblinear",
            tol=tol,
            fit_intercept=False,
            random_state=0,
            max_iter=10_000,
        )
        .fit(a, y)
        .coef_[0]
    ),
}


def race(
    fits: dict[str, Callable[[float], np.ndarray]], gap: Callable[[np.ndarray], float], repeats: int
) -> dict[str, Run]:
    """Each solver gets the loosest tolerance at which it closes the gap, and a run to warm up."""
    entrants = {}
    for name, fit in fits.items():
        for tol in 10.0 ** np.arange(-4, -15, -1):
            if gap(fit(tol)) <= 1e-10:
                entrants[name] = partial(fit, tol)
                break
    return dict.fromkeys(fits, Run(np.inf, False)) | timed_in_turns(
        entrants, lambda w: gap(w) <= 1e-10, repeats
    )


def run(smoke: bool) -> None:
    warnings.simplefilter("ignore")
    header("Regression", "problem", "share of the critical weight", *LASSO, "ratio to the faster")
    cases = [("lasso", name) for name in ("diabetes.csv", "housing_scale", "bardet.csv", "leukemia.csv")]
    cases += [("logistic", "heart_scale"), ("logistic", "leukemia.csv")]
    for kind, name in cases[:1] if smoke else cases:
        a, y = load(name)
        y = y if kind == "lasso" else np.where(y > 0, 1.0, -1.0)
        solvers, gap = (LASSO, lasso_gap) if kind == "lasso" else (LOGISTIC, logistic_gap)
        for share in (0.1, 0.01):
            weight = share * np.abs(a.T @ y).max() / len(y) / (1 if kind == "lasso" else 2)
            fits = {label: partial(fit, a, y, weight) for label, fit in solvers.items()}
            runs = race(fits, partial(gap, a, y, weight), 1 if smoke else 15)
            cells = [summary([found]) for found in runs.values()]
            ours = runs.pop("semistar")
            require_solved([ours], name)
            row(f"{kind}, {name.removesuffix('.csv')}", share, *cells, times(ratio([ours], [best(runs)[1]])))
