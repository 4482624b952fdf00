"""Coulomb friction, judged by the law itself."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

import semistar
from helpers import shared


def usual_error(W, q, mu, r):
    u = (W @ r + q).reshape(len(mu), -1)
    u[:, 0] += mu * np.linalg.norm(u[:, 1:], axis=1)
    errors = []
    for own, z, m in zip(r.reshape(u.shape), r.reshape(u.shape) - u, mu, strict=True):
        across = np.linalg.norm(z[1:])
        height = max(z[0] + m * across, 0) / (1 + m**2)
        is_inside = across <= m * z[0] and z[0] >= 0
        errors.append(own - (z if is_inside else np.r_[height, m * height * z[1:] / (across or 1)]))
    return np.linalg.norm(errors) / np.linalg.norm(q)


def planted(seed, dimension, contacts=60, bodies=70):
    """More reactions than degrees of freedom, so that they are not unique."""
    random = np.random.default_rng(seed)
    mu = random.uniform(0, 1, contacts) * (random.random(contacts) < 0.9)
    r, u = np.zeros((2, contacts, dimension))
    for k in range(contacts):
        e = random.normal(size=dimension - 1)
        e /= np.linalg.norm(e)
        if k % 3 == 0:
            u[k] = [random.random(), *e]
        else:
            r[k] = random.random() * np.r_[1, mu[k] * e * (1 if k % 3 == 1 else random.random())]
            u[k, 1:] = -e * random.random() * (k % 3 == 1)
    H = random.normal(size=(bodies, r.size)) * (random.random((bodies, r.size)) < 0.1)
    M = scipy.sparse.diags([-1, 3, -1], [-1, 0, 1], (bodies, bodies), dtype=float).toarray()
    v = random.normal(size=bodies)
    return {"M": M, "H": H, "f": M @ v - H @ r.ravel(), "w": u.ravel() - H.T @ v, "mu": mu}


def condensed(M, H, f, w, mu, **_):
    moves = scipy.sparse.linalg.spsolve(scipy.sparse.csc_matrix(M), scipy.sparse.csc_matrix(H))
    return H.T @ moves, moves.T @ f + w, mu


@pytest.mark.parametrize("mass", [1e-12, 1, 1e12])
@pytest.mark.parametrize("speed", [1e-9, 1, 1e9])
def test_three_particles_in_any_units(mass, speed):
    q = speed * np.array([1, 5, 0, -2, 0.3, 0.4, -2, 3, 4])
    r = semistar.solve_contact(np.eye(9) / mass, q, 0.5, x0=np.full(9, 3 * mass * speed))
    assert r.success and r.states.tolist() == ["open", "sticking", "slipping"]
    assert_allclose(r.x / (mass * speed), [0, 0, 0, 2, -0.3, -0.4, 2, -0.6, -0.8], atol=1e-7)
    assert_allclose(r.velocities / speed, [1, 5, 0, 0, 0, 0, 0, 2.4, 3.2], atol=1e-7)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_drawn_problems_in_both_forms(seed, dimension):
    problem = planted(seed, dimension)
    W, q, mu = condensed(**problem)
    local, whole = semistar.solve_contact(W, q, mu), semistar.solve_contact(**problem)
    for r in (local, whole):
        assert r.success and usual_error(W, q, mu, r.x) <= 1e-8
        assert_allclose(r.velocities, W @ r.x + q, atol=1e-10)
    assert_allclose(problem["M"] @ whole.body_velocities, problem["H"] @ whole.x + problem["f"], atol=1e-10)
    assert semistar.solve_contact(W, q, mu, x0=local.x).nit == 0


@pytest.mark.parametrize("unit", [1e-10, 1, 1e10])
@pytest.mark.parametrize("overlap", [1, 1e-5])
def test_a_body_between_walls_that_close_in_has_no_solution(unit, overlap):
    H = np.array([[1, 0, -1, 0], [0, 1, 0, 1]])
    r = semistar.solve_contact(unit * H.T @ H, [-1 - overlap, 1, 1, 1], [0.3, 0.3])
    assert not r.success and np.isfinite(r.x).all()


def test_nothing_to_do_and_limits():
    assert semistar.solve_contact(np.eye(2), [0, 0], 0.5, x0=[1, 0]).x.tolist() == [0, 0]
    assert semistar.solve_contact(np.zeros((0, 0)), [], []).success
    assert semistar.solve_contact(**planted(1, 3), maxiter=2).status == "iteration_limit"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"mu": 0.5}, "give dimension=2 or 3"),
        ({"mu": [1, 1, 1, 1]}, "6 reactions and 4 friction"),
        ({"mu": [1, -1]}, r"mu\[1\] is -1"),
        ({"dimension": 2}, "there are 3 contacts"),
        ({"W": np.eye(5)}, "W is 5×5"),
        ({"W": np.diag([1, 1, np.nan, 1, 1, 1])}, r"W\[2, 2\] is nan"),
        ({"M": np.eye(6)}, "either W and q"),
        ({"method": "fb"}, "only the method auto"),
        ({"W": None, "q": None, "M": np.ones((2, 2)), "H": np.eye(2, 6), "f": [1, 2]}, "M is singular"),
    ],
)
def test_bad_arguments(change, words):
    with pytest.raises((TypeError, ValueError), match=words):
        semistar.solve_contact(**{"W": np.eye(6), "q": np.ones(6), "mu": [1, 1]} | change)


@pytest.mark.parametrize("layout", ["coo", "csc", "csr"])
def test_fclibs_layouts_and_faults(tmp_path, layout):
    h5py = pytest.importorskip("h5py")
    dense, path = np.array([[2.0, 1], [0, 3]]), tmp_path / "p.hdf5"
    W = scipy.sparse.coo_matrix(dense).asformat(layout)
    p, i = (W.col, W.row) if layout == "coo" else (W.indptr, W.indices)
    parts = {
        "m": [2],
        "n": [2],
        "nz": [{"coo": 3, "csc": -1, "csr": -2}[layout]],
        "p": p,
        "i": i,
        "x": W.data,
    }
    with h5py.File(path, "w") as file:
        file.update({f"fclib_local/W/{name}": values for name, values in parts.items()})
        file.update(
            {"fclib_local/vectors/q": [-1.0, 0], "fclib_local/vectors/mu": [1], "fclib_local/spacedim": [2]}
        )
    assert_allclose(semistar.read_fclib(path)["W"].toarray(), dense)
    assert_allclose(semistar.solve_contact(**semistar.read_fclib(path)).x, [0.5, 0], atol=1e-8)
    with h5py.File(path, "a") as file:
        file["fclib_local/W/i"][0] = 7
    with pytest.raises(semistar.InputError, match="fclib_local/W"):
        semistar.read_fclib(path)
    with h5py.File(path, "a") as file:
        file["fclib_local/V/m"] = [2]
    with pytest.raises(semistar.InputError, match="equality constraints"):
        semistar.read_fclib(path)
    path.write_text("no HDF5")
    with pytest.raises(semistar.InputError, match=r"p\.hdf5"):
        semistar.read_fclib(path)


def test_siconoss_problems():
    pytest.importorskip("h5py")
    solved = 0
    for path in shared("contact").glob("*.hdf5"):
        problem = semistar.read_fclib(path)
        r = semistar.solve_contact(**problem, maxiter=1500)
        W, q, mu = condensed(**problem) if "M" in problem else map(problem.get, ("W", "q", "mu"))
        assert not r.success or usual_error(W, q, mu, r.x) <= 1e-8, path.name
        solved += r.success
    assert solved >= 35
