"""Puts the results that stand in a network into PyPSA's own model of it."""

import numpy as np
import scipy.sparse as sp
import xarray as xr
from scipy.optimize import milp
from scipy.sparse.csgraph import connected_components

PARTS_AT_ONCE = 50
SERIES = {"Line-s": "p0", "Transformer-s": "p0", "Transformer-phase_shift": "phase_shift_opt"}


def results(network, model):
    """By variable of the model. Its own auxiliary variables are in no table, and are NaN."""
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
    return values[model.matrices.vlabels]


def judge(network, model=None):
    """The largest breach of a constraint, as a share of the largest result, and PyPSA's objective there.

    Rows with an auxiliary variable are left out, and the objective is then NaN.
    """
    model = model or network.optimize.create_model(include_objective_constant=False)
    matrices, x = model.matrices, results(network, model)
    excess = (matrices.A @ x - matrices.b) / np.maximum(abs(matrices.A).max(axis=1).toarray().ravel(), 1e-300)
    excess = np.select([matrices.sense == "<", matrices.sense == ">"], [excess, -excess], abs(excess))
    breach = np.nanmax(np.concatenate([excess, matrices.lb - x, x - matrices.ub])) / np.nanmax(abs(x))
    return breach, matrices.c @ x + (0 if matrices.Q is None else x @ (matrices.Q @ x) / 2)


def dual_bound(network, model):
    """The least cost if nodes trade freely at the network's prices. Only right prices give the optimum.

    Amounts are kept within twice the largest result, or rounding would let a free capacity gain without end.
    """
    matrices = model.matrices
    prices = np.full(model._cCounter, np.nan)
    paid = network.c.buses.da.marginal_price * xr.DataArray(network.snapshot_weightings.objective)
    for name, constraint in model.constraints.items():
        if name.endswith("nodal_balance"):
            labels = constraint.labels
            at_nodes = paid.sel(name=labels.coords["name"].values).transpose(*labels.dims).values
            prices[labels.values[labels.values >= 0]] = at_nodes[labels.values >= 0]
    prices = prices[matrices.clabels]
    kept, prices = np.isnan(prices), np.nan_to_num(prices)
    rows, ends, senses = sp.csr_array(matrices.A)[kept], matrices.b[kept], matrices.sense[kept]
    gains, most = matrices.c - matrices.A.T @ prices, 2 * np.nanmax(abs(results(network, model)))
    # Without the balances, it falls into many small programs.
    _, parts = connected_components(sp.block_array([[None, rows.T], [rows, None]]))
    columns_of, rows_of = np.split(parts // PARTS_AT_ONCE, [len(gains)])
    total = prices @ matrices.b
    for part in np.unique(columns_of):
        j, i = columns_of == part, rows_of == part
        low, high = np.where(senses[i] == "<", -np.inf, ends[i]), np.where(senses[i] == ">", np.inf, ends[i])
        bounds = np.maximum(matrices.lb[j], -most), np.minimum(matrices.ub[j], most)
        found = milp(gains[j], bounds=bounds, constraints=(rows[i][:, j], low, high))
        assert found.success, found.message
        total += found.fun
    return total
