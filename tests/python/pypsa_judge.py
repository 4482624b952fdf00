"""Puts the results that stand in a network into PyPSA's own model of it."""

import numpy as np
import xarray as xr

SERIES = {"Line-s": "p0", "Transformer-s": "p0", "Transformer-phase_shift": "phase_shift_opt"}


def judge(network, model=None):
    """The largest breach of a constraint, as a share of the largest result, and PyPSA's objective there.

    Its own auxiliary variables are in no table, so rows with one are left out, and the objective is NaN.
    """
    model = model or network.optimize.create_model(include_objective_constant=False)
    kinds = [component.name for component in network.components.values()]
    values = np.full(model._xCounter, np.nan)
    for name, variable in model.variables.items():
        kind, _, attribute = name.partition("-")
        if kind not in kinds or "piecewise" in name:
            continue
        attribute = SERIES.get(name, attribute + "_opt" * attribute.endswith("_nom"))
        given = getattr(network.c[kind].da, attribute).sel(name=variable.labels.coords["name"].values)
        given = given.isel({dim: 0 for dim in given.dims if dim not in variable.dims}, drop=True)
        labels = variable.labels.values
        values[labels[labels >= 0]] = xr.DataArray(given).transpose(*variable.dims).values[labels >= 0]
    matrices = model.matrices
    x = values[matrices.vlabels]
    excess = (matrices.A @ x - matrices.b) / np.maximum(abs(matrices.A).max(axis=1).toarray().ravel(), 1e-300)
    excess = np.select([matrices.sense == "<", matrices.sense == ">"], [excess, -excess], abs(excess))
    breach = np.nanmax(np.concatenate([excess, matrices.lb - x, x - matrices.ub])) / np.nanmax(abs(x))
    return breach, matrices.c @ x + (0 if matrices.Q is None else x @ (matrices.Q @ x) / 2)
