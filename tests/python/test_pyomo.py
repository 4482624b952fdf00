import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

pyo = pytest.importorskip("pyomo.environ")
mpec = pytest.importorskip("pyomo.mpec")
Complementarity, complements = mpec.Complementarity, mpec.complements

STARTS = [
    (0,) * 4,
    (1,) * 4,
    (100,) * 4,
    (1, 0, 1, 0),
    (1, 0, 0, 0),
    (0, 1, 1, 0),
    (0, 1, 0, 1),
    (1.25, 0, 0, 0.5),
]


def solve(model):
    results = pyo.SolverFactory("asl:semistar").solve(model)
    assert pyo.check_optimal_termination(results), results.solver.message


def failure(model, **options):
    results = pyo.SolverFactory("asl:semistar").solve(
        model, load_solutions=False, symbolic_solver_labels=True, options=options
    )
    assert not pyo.check_optimal_termination(results)
    return results.solver.message.replace("\\x3a", ":")


def nonnegative_model(start, f):
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(start)), initialize=dict(enumerate(start)))
    rows = f(*model.x.values())
    model.margin = Complementarity(
        range(len(start)), rule=lambda m, k: complements(m.x[k] >= 0, rows[k] >= 0)
    )
    return model


def values(variables):
    return np.array([variable.value for variable in variables.values()])


@pytest.mark.parametrize("josephy", [False, True])
@pytest.mark.parametrize("start", STARTS)
def test_kojima_shindo_and_josephy(start, josephy):
    def f(a, b, c, d):
        return [
            3 * a**2 + 2 * a * b + 2 * b**2 + c + 3 * d - 6,
            2 * a**2 + a + b**2 + (3 if josephy else 10) * c + 2 * d - 2,
            3 * a**2 + a * b + 2 * b**2 + 2 * c + (3 * d - 1 if josephy else 9 * d - 9),
            a**2 + 3 * b**2 + 2 * c + 3 * d - 3,
        ]

    model = nonnegative_model(start, f)
    solve(model)
    x = values(model.x)
    assert np.abs(np.minimum(x, f(*x))).max() <= 1e-6
    solutions = [[math.sqrt(6) / 2, 0, 0, 0.5]] + ([] if josephy else [[1, 0, 3, 0]])
    assert np.abs(x - solutions).max(axis=1).min() < 1e-6


def test_billups():
    model = nonnegative_model([0], lambda x: [(x - 1) ** 2 - 1.01])
    solve(model)
    assert_allclose(values(model.x), 1 + math.sqrt(1.01))


def test_the_obstacle_problem_beyond_300_variables():
    k = 30
    h = 1 / (k + 1)
    s = np.outer(np.sin(9.2 * h * np.arange(1, k + 1)), np.sin(9.3 * h * np.arange(1, k + 1)))
    model = pyo.ConcreteModel()
    model.v = pyo.Var(range(k), range(k), bounds=lambda m, i, j: (None, s[i, j] ** 2 + 0.2))

    def force(at, i, j):
        near = [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
        return 4 * at[i, j] - sum(at[p] for p in near if min(p) >= 0 and max(p) < k) - h * h

    model.balance = Complementarity(
        range(k), range(k), rule=lambda m, i, j: complements(m.v[i, j] >= s[i, j] ** 3, force(m.v, i, j) >= 0)
    )
    solve(model)
    v = values(model.v).reshape(k, k)
    f = np.array([[force(v, i, j) for j in range(k)] for i in range(k)])
    assert np.abs(v - np.clip(v - f, s**3, s**2 + 0.2)).max() <= 1e-9


def test_all_kinds_of_bounds_equations_and_defined_variables():
    m = pyo.ConcreteModel()
    m.above, m.between, m.free, m.left, m.right, m.given = (pyo.Var() for _ in range(6))
    m.pinned = pyo.Var(bounds=(2, 2))
    m.given.fix(3)
    m.between.setub(1)
    m.shared = pyo.Expression(expr=m.free**3 + m.pinned)
    m.c1 = Complementarity(expr=complements(m.above <= 4, m.above - m.shared <= 0))
    m.c2 = Complementarity(expr=complements(m.between >= -1, m.between - m.shared >= 0))
    m.c3 = Complementarity(expr=complements(m.left + m.right >= 1, m.left - m.given >= 0))
    m.e1 = pyo.Constraint(expr=m.shared == 10)
    m.e2 = pyo.Constraint(expr=m.right == m.above + 1)
    m.nothing = pyo.Objective(expr=0)
    solve(m)
    assert_allclose(
        [v.value for v in (m.above, m.between, m.free, m.left, m.right, m.pinned)], [4, 1, 2, 3, 5, 2]
    )
    assert_allclose(m.c1.bv.value, -6)


def test_lifted_variables_are_substituted_out(capfd):
    model = nonnegative_model([1, 1], lambda a, b: [a - 2, a + b])
    pyo.SolverFactory("asl:semistar").solve(model, tee=True, options={"verbose": 1})
    assert "2 unknowns, after 2 lifted variables" in capfd.readouterr().out
    assert_allclose([model.margin[k].bv.value for k in range(2)], [0, 2], atol=1e-9)


def test_start_values_choose_among_solutions_and_missing_ones_are_mended():
    for start, root in ((-1, -2), (1, 2)):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(initialize=start)
        m.e = pyo.Constraint(expr=m.x**2 == 4)
        solve(m)
        assert_allclose(m.x.value, root)
    model = nonnegative_model([None], lambda x: [pyo.log(x) - 1 / x])
    solve(model)
    assert_allclose(values(model.x), 1.7632228343518968)  # The inverse of the omega constant.


def test_an_equation_must_hold_even_if_its_variable_has_bounds():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 9))
    m.balance = pyo.Constraint(expr=m.x == -1)
    assert "balance is off by 1" in failure(m)
    m.balance.set_value(
        (m.x - 3) ** 2 * (m.x + 1) - 0.5 * m.x == -1.5
    )  # At the bound, only f ≥ 0 would hold.
    solve(m)
    assert abs(pyo.value(m.balance.body) + 1.5) <= 1e-6 and m.x.value > 0


def test_failures_are_explained_in_the_models_terms():
    assert "margin[0].c is -1" in failure(nonnegative_model([1], lambda x: [-1 - x]))
    message = failure(nonnegative_model([5], lambda x: [pyo.log(-1 - x)]))
    assert "could not be evaluated at the start" in message and "x[0] = 5" in message
    assert "ran away" in failure(nonnegative_model([1], lambda x: [-1 - 1 / (1 + x)]))
    assert "limit of 0 iterations" in failure(nonnegative_model([5], lambda x: [x**2 - 1]), max_iterations=0)


@pytest.mark.parametrize(
    ("component", "message"),
    [
        (lambda m: pyo.Objective(expr=m.x[0]), "1 objective(s) that are not constant: extra"),
        (lambda m: pyo.Constraint(expr=m.x[0] + m.x[1] <= 1), "extra is 1 above its upper bound"),
        (
            lambda m: pyo.Constraint(expr=m.x[0] + m.x[1] == 1),
            "1 equation(s) (extra) for 0 unpaired variable(s)",
        ),
        (lambda m: pyo.Constraint(expr=m.x[0] + m.count == 1), "1 integer or binary variable(s): count"),
        (lambda m: pyo.Constraint(expr=m.x[0] + m.count**2 == 1), "1 integer or binary variable(s): count"),
    ],
)
def test_what_is_no_complementarity_problem_is_refused(component, message):
    model = nonnegative_model([1, 1], lambda a, b: [a - 2, a + b])
    model.count = pyo.Var(within=pyo.Integers)
    model.extra = component(model)
    assert message in failure(model)


def test_a_numeraire_with_equal_bounds():
    model, fixed = (nonnegative_model([3, 5], lambda p, q: [q - p + 7, q - 1]) for _ in range(2))
    fixed.x[0].fix(3)
    assert "equal bounds" in failure(fixed)
    model.x[0].bounds = (3, 3)
    solve(model)
    assert_allclose(values(model.x), [3, 1])


def test_an_ordered_set_is_refused():
    model = nonnegative_model([1, 1], lambda a, b: [a - 2, b - 3])
    model.one = pyo.SOSConstraint(var=model.x, sos=1)
    assert "SOS" in failure(model)
