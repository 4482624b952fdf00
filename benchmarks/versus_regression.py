"""Lasso and ℓ1-logistic regression, against skglm and scikit-learn."""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd
import skglm
import sklearn.datasets
import sklearn.linear_model
from scipy.special import entr, expit

import semistar
from harness import DATA, Run, best, header, ratio, require_solved, row, summary, timed_in_turns, times

Fit = Callable[[np.ndarray, np.ndarray, float, float], np.ndarray]
SYNTHETIC = {"wide": (500, 5000), "tall": (2000, 1500)}


def synthetic(samples: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Neighbouring features correlate by ½, and one in fifty matters."""
    random = np.random.default_rng(0)
    features = np.asfortranarray(random.normal(size=(samples, count)))
    for j in range(1, count):
        features[:, j] = (features[:, j - 1] + np.sqrt(3) * features[:, j]) / 2
    return features, features[:, ::50] @ random.normal(size=count // 50) + random.normal(0, 0.5, samples)


def load(name: str) -> tuple[np.ndarray, np.ndarray]:
    if name in SYNTHETIC:
        return synthetic(*SYNTHETIC[name])
    path = DATA / "regression" / name
    if path.suffix == ".csv":
        table = pd.read_csv(path).to_numpy(float)
        return np.asfortranarray(table[:, 1:]), table[:, 0].copy()
    features, response = sklearn.datasets.load_svmlight_file(str(path))
    return np.asfortranarray(features.toarray()), response


def has_many_features(a: np.ndarray) -> bool:
    """Whether AᵀA costs more to form than it saves."""
    return a.shape[1] > min(len(a), 300)


def gram(a: np.ndarray, weights: np.ndarray | float = 1.0) -> object:
    if has_many_features(a):
        return semistar.DiagonalPlusLowRank(0, a.T, weights=weights)
    return (a.T * weights) @ a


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


def skglm_lasso(a: np.ndarray, y: np.ndarray, weight: float, tol: float) -> np.ndarray:
    return skglm.Lasso(weight, tol=tol, fit_intercept=False).fit(a, y).coef_


def skglm_lasso_restarted(a: np.ndarray, y: np.ndarray, weight: float, tol: float) -> np.ndarray:
    """Its running product of features and weights can drift by more than the gap; a restart renews it."""
    return skglm.Lasso(weight, tol=tol, fit_intercept=False, warm_start=True).fit(a, y).fit(a, y).coef_


def sklearn_lasso(a: np.ndarray, y: np.ndarray, weight: float, tol: float) -> np.ndarray:
    model = sklearn.linear_model.Lasso(
        weight, tol=tol, fit_intercept=False, max_iter=10**6, precompute=not has_many_features(a)
    )
    return model.fit(a, y).coef_


def skglm_logistic(a: np.ndarray, y: np.ndarray, weight: float, tol: float) -> np.ndarray:
    return (
        skglm.SparseLogisticRegression(weight, tol=tol, fit_intercept=False, max_iter=200).fit(a, y).coef_[0]
    )


def sklearn_logistic(a: np.ndarray, y: np.ndarray, weight: float, tol: float) -> np.ndarray:
    model = sklearn.linear_model.LogisticRegression(
        l1_ratio=1,
        C=1 / (weight * len(y)),
        solver="liblinear",
        tol=tol,
        fit_intercept=False,
        random_state=0,
        max_iter=200,  # It stalls at tight tolerances.
    )
    return model.fit(a, y).coef_[0]


# Each solver's ways.
LASSO: dict[str, list[Fit]] = {
    "semistar": [our_lasso],
    "skglm": [skglm_lasso, skglm_lasso_restarted],
    "scikit-learn": [sklearn_lasso],
}
LOGISTIC: dict[str, list[Fit]] = {
    "semistar": [our_logistic],
    "skglm": [skglm_logistic],
    "scikit-learn": [sklearn_logistic],
}


def race(
    solvers: dict[str, list[Fit]],
    problem: tuple[np.ndarray, np.ndarray, float],
    gap: Callable[[np.ndarray], float],
    repeats: int,
) -> dict[str, Run]:
    """Each way gets the loosest tolerance at which it closes the gap, and a warm-up. The quickest counts."""
    entrants = {}
    for fit in chain(*solvers.values()):
        for tol in 10.0 ** np.arange(-4, -15, -1):
            if gap(fit(*problem, tol)) <= 1e-10:
                entrants[fit.__name__] = partial(fit, *problem, tol)
                break
    runs = timed_in_turns(entrants, lambda w: gap(w) <= 1e-10, repeats)
    return {
        name: best({fit.__name__: runs.get(fit.__name__, Run(np.inf, False)) for fit in ways})[1]
        for name, ways in solvers.items()
    }


def run(smoke: bool) -> None:
    warnings.simplefilter("ignore")
    header("Regression", "problem", "share of the critical weight", *LASSO, "ratio to the faster")
    cases = [("lasso", name) for name in ("diabetes.csv", "housing_scale", "bardet.csv", "leukemia.csv")]
    cases += [("logistic", "heart_scale"), ("logistic", "leukemia.csv")]
    cases += product(("lasso", "logistic"), SYNTHETIC)
    for kind, name in cases[:1] if smoke else cases:
        a, y = load(name)
        a = np.array(a, order="F")
        a.flags.writeable = False  # So that semistar need not copy it, as the peers do not.
        y = y if kind == "lasso" else np.where(y > 0, 1.0, -1.0)
        solvers, gap = (LASSO, lasso_gap) if kind == "lasso" else (LOGISTIC, logistic_gap)
        for share in (0.1, 0.01):
            weight = share * np.abs(a.T @ y).max() / len(y) / (1 if kind == "lasso" else 2)
            repeats = 1 if smoke else 3 if name in SYNTHETIC else 15
            runs = race(solvers, (a, y, weight), partial(gap, a, y, weight), repeats)
            cells = [summary([found]) for found in runs.values()]
            ours = runs.pop("semistar")
            require_solved([ours], name)
            row(f"{kind}, {name.removesuffix('.csv')}", share, *cells, times(ratio([ours], [best(runs)[1]])))
