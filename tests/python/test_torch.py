"""`make torch-test` installs PyTorch and runs these."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from implicit_problem import COSTS, MATRIX, TERM, differences, f, reference

torch = pytest.importorskip("torch")
solution_map = pytest.importorskip("semistar.torch").solution_map
solution = solution_map(f, np.ones(4), TERM)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_derivatives_match_differences_in_either_precision(dtype):
    costs, matrix = (torch.tensor(a, dtype=dtype, requires_grad=True) for a in (COSTS, MATRIX))
    x = solution(costs, matrix)
    x[0].backward()
    assert x.dtype == dtype
    assert_allclose(x.detach(), reference(), atol=1e-6)
    assert_allclose(costs.grad, differences(reference, COSTS)[0], atol=1e-6)
    assert_allclose(matrix.grad, differences(lambda m: reference(COSTS, m), MATRIX)[0], atol=1e-6)


def test_batches_factor_once_for_each_problem(monkeypatch):
    made, original = [], semistar._core.sensitivity
    monkeypatch.setattr(semistar._core, "sensitivity", lambda *a: made.append(1) or original(*a))
    batch = COSTS + np.random.default_rng(1).uniform(0, 1, (3, 4))
    matrix = torch.tensor(MATRIX, requires_grad=True)
    slopes = torch.vmap(torch.func.jacrev(solution), (0, None))(torch.tensor(batch), matrix.detach())
    assert len(made) == 3
    assert_allclose(slopes, [differences(reference, costs) for costs in batch], atol=1e-6)
    torch.vmap(solution, (1, None))(torch.tensor(batch.T), matrix)[:, 2].sum().backward()
    assert_allclose(
        matrix.grad, differences(lambda m: sum(reference(c, m) for c in batch), MATRIX)[2], atol=1e-6
    )


def test_a_modules_own_weights_get_gradients_also_when_compiled():
    layer = torch.nn.Linear(1, 1, dtype=torch.float64)
    torch.nn.init.constant_(layer.weight, 2)
    torch.nn.init.constant_(layer.bias, -6)
    root = solution_map(layer, [0.0], jac=lambda x: layer.weight)
    torch.compile(lambda: 2 * root().sum(), backend="aot_eager")().backward()
    assert_allclose([layer.weight.grad.item(), layer.bias.grad.item()], [-3, -1])


def test_a_failed_solve_gives_nan_and_a_warning_for_its_entry_alone():
    p = torch.tensor([4.0, -1], requires_grad=True)
    with pytest.warns(semistar.FailedSolveWarning, match="entry 1 of the batch"):
        torch.vmap(solution_map(lambda x, p: x**2 - p, [1.0], maxiter=50))(p).sum().backward()
    assert_allclose(p.grad, [0.25, np.nan])


def test_second_derivatives_are_refused():
    p = torch.tensor(4.0, requires_grad=True)
    (slope,) = torch.autograd.grad(solution_map(lambda x, p: x**2 - p, [1.0])(p)[0], p, create_graph=True)
    with pytest.raises(NotImplementedError, match="second derivatives"):
        slope.backward()
