"""A Cournot market on a grid as a quadratic program: plants, linear demand, lines, stores and a cap."""

from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from quadratic_programs import QuadraticProgram


def incidence(places: np.ndarray, count: int) -> sp.csr_matrix:
    return sp.csr_matrix((np.ones(len(places)), (places, np.arange(len(places)))), (count, len(places)))


def grid_market(folder: Path, hours: int, first_hour: int = 0) -> QuadraticProgram:
    """Each hour has outputs, demands, flows, angles, charges, discharges, levels and firms' sales.

    The profiles repeat if they have too few hours.
    """
    tables = {
        path.stem: pd.read_csv(path, dtype={"node": str, "from": str, "to": str})
        for path in folder.glob("*.csv")
    }
    plants, demand, lines, profiles = (tables[name] for name in ("plants", "demand", "lines", "profiles"))
    stores = tables.get("storage", pd.DataFrame(columns=["firm", "node", "power", "energy", "efficiency"]))
    nodes = pd.Index(pd.unique(np.r_[lines["from"], lines["to"], plants.node, demand.node]))
    firms = pd.Index(tables["supply"].query("conduct > 0").firm)
    profiles = profiles.iloc[(first_hour + np.arange(hours)) % len(profiles)].copy().assign(none=1.0)

    def at_nodes(names: pd.Series) -> sp.csr_matrix:
        return incidence(nodes.get_indexer(names), len(nodes))

    def of_firms(names: pd.Series) -> sp.csr_matrix:
        return sp.csr_matrix(firms.to_numpy()[:, None] == names.to_numpy(), dtype=float)

    def by_hour(*parts: object) -> np.ndarray:
        sizes = map(len, (plants, demand, lines, nodes, stores, stores, stores, firms))
        blocks = [
            np.broadcast_to(np.asarray(part, float), (hours, n)) for part, n in zip(parts, sizes, strict=True)
        ]
        return np.hstack(blocks).ravel()

    ends, one = at_nodes(lines["to"]) - at_nodes(lines["from"]), sp.eye(len(stores))
    has_angle = lines.reactance.notna().to_numpy()
    flow_law = sp.diags(lines.reactance.fillna(0)).tocsr()[has_angle], ends.T.tocsr()[has_angle]
    sites, owners = at_nodes(stores.node), of_firms(stores.firm)
    hour = sp.bmat(
        [
            [at_nodes(plants.node), -at_nodes(demand.node), ends, None, -sites, sites, None, None],
            [None, None, *flow_law, None, None, None, None],
            [of_firms(plants.firm), None, None, None, -owners, owners, None, -sp.eye(len(firms))],
            [None, None, None, None, -one.multiply(stores.efficiency.to_numpy(float)), one, one, None],
        ]
    )
    carried = sp.lil_matrix(hour.shape)
    carried[hour.shape[0] - len(stores) :, -len(firms) - len(stores) : -len(firms)] = -one
    hour_before = sp.csr_matrix((np.ones(hours), (np.arange(hours), np.arange(-1, hours - 1) % hours)))
    rows = sp.kron(sp.eye(hours), hour) + sp.kron(hour_before, carried)
    low, high = np.zeros((2, rows.shape[0]))
    for cap in tables["caps"].itertuples() if "caps" in tables else ():
        rows = sp.vstack([rows, by_hour(plants[cap.cap], *[0] * 7)])
        low, high = np.r_[low, -np.inf], np.r_[high, cap.max * hours / len(tables["profiles"])]

    quantity = demand.quantity.to_numpy() * profiles[demand.profile.fillna("none")].to_numpy()
    softness = quantity * (demand.elasticity / demand.price).to_numpy()
    slope = np.divide(1, softness, out=np.zeros_like(softness), where=softness > 0)
    capacity = plants.capacity.to_numpy() * profiles[plants.profile.fillna("none")].to_numpy()
    _, references = np.unique(connected_components(flow_law[1].T @ flow_law[1])[1], return_index=True)
    angle = np.where(np.isin(np.arange(len(nodes)), references), 0, np.inf)
    rows = sp.csr_matrix(rows)
    rows.eliminate_zeros()
    return QuadraticProgram(
        sp.diags(by_hour(0, slope, 0, 0, 0, 0, 0, 1 / softness.sum(1, keepdims=True))).tocsc(),
        by_hour(plants.marginal_cost, -demand.price * (1 + 1 / demand.elasticity), *[0] * 6),
        *(rows, low, high),
        by_hour(0, 0, -lines.capacity, -angle, 0, 0, 0, -np.inf),
        by_hour(
            capacity,
            np.where(softness > 0, np.inf, 0),
            lines.capacity,
            angle,
            stores.power,
            stores.power,
            stores.energy,
            np.inf,
        ),
    )
