"""Nash games from costs, against published and planted equilibria."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from semistar import L1, Ball, Box, Player, Polyhedron, Simplex

jnp = pytest.importorskip("jax.numpy")
POSITIVE = Box(0, np.inf)


def test_the_river_basin():
    """Haurie and Krawczyk (1997)."""
    linear, square = [0.10, 0.12, 0.15], [0.01, 0.05, 0.01]
    players = [
        Player(lambda x, i=i: (linear[i] + square[i] * x[i] - 3 + 0.01 * x.sum()) * x[i], term=POSITIVE)
        for i in range(3)
    ]
    stations = Polyhedron([[3.25, 1.25, 4.125], [2.2915, 1.5625, 2.8125]], upper=100)
    r = semistar.solve_game(players, shared=stations)
    assert r.success and "quadratic and convex" in r.message
    assert_allclose(r.x, [21.145, 16.028, 2.726], atol=5e-4)
    assert_allclose(r.multipliers, [0.574, 0], atol=5e-4)
    assert_allclose(r.costs, [-48.41, -26.92, -6.61], atol=1e-2)


def test_rosens_game():
    """Rosen (1965), with equal weights."""
    players = [
        Player(lambda x: x[0] ** 2 / 2 - x[0] * x[1], term=POSITIVE),
        Player(lambda x: x[1] ** 2 + x[0] * x[1], term=POSITIVE),
    ]
    r = semistar.solve_game(players, shared=Polyhedron([[1, 1]], lower=1))
    assert_allclose([*r.x, *r.multipliers], [1, 0, -1], atol=1e-8)


def test_five_cournot_firms_with_isoelastic_demand():
    """Murphy, Sherali and Soyster (1982), with the digits of Harker (1984)."""

    def loss(x, i):
        b = [1.2, 1.1, 1.0, 0.9, 0.8][i]
        cost = (10 - 2 * i) * x[i] + b / (b + 1) * 5 ** (-1 / b) * x[i] ** (1 + 1 / b)
        return cost - x[i] * (5000 / x.sum()) ** (1 / 1.1)

    r = semistar.solve_game([Player(lambda x, i=i: loss(x, i), term=POSITIVE) for i in range(5)])
    assert r.success and "no proof" in r.message
    assert_allclose(r.x, [36.933, 41.818, 43.707, 42.659, 39.179], atol=1e-3)


def test_two_large_players():
    """Each adds half of the other's choice to a target, so both choose twice that, up to a bound."""
    target = np.linspace(0, 1, 30)
    first = Player(lambda x: ((x[:30] - x[30:] / 2 - target) ** 2).sum(), 30, Box(0, 1.5))
    second = Player(lambda x: ((x[30:] - x[:30] / 2 - target) ** 2).sum(), 30, Box(0, 1.5))
    assert_allclose(
        semistar.solve_game([first, second]).strategies, [np.minimum(2 * target, 1.5)] * 2, atol=1e-8
    )


def test_drawn_games_with_a_planted_answer():
    """Bounds, a kink, a simplex and a ball; rows at each end and an equation; and a convex constraint."""
    random = np.random.default_rng(1)
    parts = [slice(3 * i, 3 * i + 3) for i in range(4)]
    x = np.array([0, 0.4, 1, 2, -1, 3, 0.3, 0.7, 0, 0.6, 0, 0.8])
    terms = [Box(0, 1), L1(1, 2), Simplex(), Ball(1)]
    rows = random.normal(size=(4, 12))
    shared = Polyhedron(rows, rows @ x - [np.inf, 0, 0, 1], rows @ x + [0, 2, 0, 1])

    def cost(z, matrix, offset, part):
        own = z[part]
        return own @ (matrix[part] @ z - matrix[part, part] @ own / 2 + offset[part]) + jnp.exp(own).sum()

    players = [Player(lambda z, m, c, p=p: cost(z, m, c, p), 3, t) for p, t in zip(parts, terms, strict=True)]
    game = semistar.Game(players, shared, convex=lambda z, *_: [z @ z - x @ x, z[0] ** 2 - 9])
    for _ in range(20):
        root, skew = random.normal(size=(2, 12, 12))
        for part in parts:
            skew[part, part] = 0
        matrix = root @ root.T + skew - skew.T
        a = random.uniform(0.1, 0.9, 9)
        subgradient = [-a[0], 0, a[1], a[2] - 0.5, -1, 1, a[3], a[3], a[3] - a[4], *(a[5] * x[9:])]
        y = np.array([a[6], -a[7], random.normal(), 0, a[8], 0])
        offset = -(matrix @ x + np.exp(x) + subgradient + y[:4] @ rows + 2 * y[4] * x)
        r = game.solve(args=(matrix, offset))
        assert r.success, r.message
        assert_allclose(np.concatenate(r.strategies), x, atol=1e-7)
        assert_allclose(r.multipliers, y, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e4])
@pytest.mark.parametrize(
    ("cost", "start", "best"),
    [
        (lambda t: -(t**2), 0, 3),  # A maximum.
        (lambda t: t**3, 0, -2),  # No curvature shows it.
        (lambda t: (t**2 - 1) ** 2 - t, -0.84, 1.10716),  # The shallower of two wells.
    ],
)
def test_a_stationary_point_is_left_for_the_best_reply(cost, start, best, unit):
    players = [
        Player(lambda x: cost(x[0] / unit), term=Box(-2 * unit, 3 * unit)),
        Player(lambda x: (x[1] - x[0]) ** 2),
    ]
    r = semistar.solve_game(players, [start * unit] * 2)
    assert r.success, r.message
    assert_allclose(r.x / unit, [best, best], rtol=1e-5)


def test_no_firm_gains_by_raising_all_its_prices_together():
    """Of the buyers, 3 % hardly mind the price."""
    cost = np.array([0.5, 0.8, 0.8, 0.8, 0.7, 0.5, 0.6, 0.7])
    appeal = np.array([-0.8, 1, 0.8, -1.5, -0.2, 0.1, -1.6, -1.1])

    def profits(p, xp=np):
        pull = xp.exp(appeal[:, None] + (p[:, None] - 1) * np.array([-4, -0.02]))
        return (p - cost) * (pull / (1 + pull.sum(0)) @ np.array([0.97, 0.03]))

    firms = [np.arange(8) < 4, np.arange(8) >= 4]
    r = semistar.solve_game([Player(lambda p, own=own: -profits(p, jnp) @ own, 4, POSITIVE) for own in firms])
    assert r.success and "no proof" in r.message
    for own in firms:
        best = max(
            profits(np.where(own, cost + margin, r.x)) @ own for margin in np.geomspace(0.01, 1e3, 2000)
        )
        assert best <= profits(r.x) @ own + 1e-9


def test_a_well_that_only_descent_from_afar_finds():
    centre = np.array([40, -25, 31, 12, -50, 8])

    def cost(x):
        return jnp.log1p(x @ x) / 50 + jnp.log(1e-3 + ((x - centre) ** 2).sum())

    r = semistar.solve_game([Player(lambda x: jnp.minimum(x @ x, cost(x)), 6)], np.zeros(6))
    assert_allclose(r.x, centre, atol=1e-3)


def test_a_step_in_the_cost_is_a_better_reply():
    r = semistar.solve_game(
        [Player(lambda x: jnp.where(x[0] > 4, -20.0, 0) + (x[0] - 1) ** 2, 1, Box(0, 10))]
    )
    assert r.status == "not_an_equilibrium"


def test_a_game_without_an_equilibrium_is_not_solved():
    """One flees and the other follows."""
    players = [Player(lambda x, s=s: s * (x[0] - x[1]) ** 2, term=Box(0, 1)) for s in (-1, 1)]
    r = semistar.solve_game(players, [0.5, 0.5])
    assert (r.success, r.status) == (False, "not_an_equilibrium") and "player 0 gains" in r.message


@pytest.mark.parametrize(("row", "is_equilibrium"), [([0, 1], True), ([1, 0], False)])
def test_only_replies_that_meet_the_shared_constraints_count(row, is_equilibrium):
    saddle = Player(lambda x: x[0] ** 2 - x[1] ** 2, 2)
    r = semistar.solve_game([saddle], [0, 0], shared=Polyhedron([row], 0, 0))
    assert r.success == is_equilibrium and ("no proof" in r.message) == is_equilibrium


def test_a_point_where_a_cost_is_undefined_is_no_equilibrium():
    assert not semistar.solve_game([Player(lambda x: -jnp.log(x[0]) - x[0])], [-2], maxiter=50).success


def test_shared_constraints_that_cannot_hold():
    players = [Player(lambda x, i=i: x[i] ** 2, term=Box(0, 1)) for i in range(2)]
    assert not semistar.solve_game(players, shared=Polyhedron([[1, 1]], lower=3)).success


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"players": [lambda x: x[0]]}, "semistar.Player"),
        ({"players": [Player(lambda x: x**2, 2)]}, r"player 0 has shape \(2,\)"),
        ({"x0": [1, 2]}, "add up to 1"),
        ({"shared": lambda x: x}, "as convex"),
        ({"shared": Polyhedron([[1, 1]])}, "has size 2"),
        ({"shared": Polyhedron([[1]], bounds=(0, 1))}, "cannot have bounds"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        semistar.solve_game(**{"players": [Player(lambda x: x[0] ** 2)]} | arguments)
