"""`make torch-test` installs PyTorch and runs these."""

import copy
import functools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import semistar
from implicit_problem import COSTS, MATRIX, TERM, differences, f, reference

torch = pytest.importorskip("torch")
solution_map = pytest.importorskip("semistar.torch").solution_map
pytest.importorskip("torch.utils.checkpoint")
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


class Layer(torch.nn.Module):
    """x = p / w."""

    def __init__(self, form="method", dtype=torch.float64):
        super().__init__()
        self.linear = linear = torch.nn.Linear(1, 1, bias=False, dtype=dtype)
        torch.nn.init.constant_(linear.weight, 2)
        forms = {
            "method": self.f,
            "lambda": lambda x, p: self.linear(x) - p,
            "part": lambda x, p: linear(x) - p,
            "partial": functools.partial(Layer.f, self),
        }
        self.solution = solution_map(forms[form], np.zeros(1))

    def f(self, x, p):
        return self.linear(x.float()) - p if self.linear.weight.dtype == torch.float32 else self.linear(x) - p

    def forward(self, p):
        return self.solution(p)


def number(value, dtype=torch.float64):
    return torch.tensor(value, dtype=dtype, requires_grad=True)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("form", ["method", "lambda", "part", "partial"])
def test_a_copy_solves_with_its_own_weights(form, dtype):
    first = Layer(form, dtype)
    second = copy.deepcopy(copy.deepcopy(first))
    torch.nn.init.constant_(second.linear.weight, 10)
    x = second(number([1.0], dtype))
    x.backward()
    assert_allclose([x.item(), second.linear.weight.grad.item()], [0.1, -0.01], rtol=1e-6)
    assert first.linear.weight.grad is None and first(number([1.0], dtype)).item() == 0.5


def test_weights_that_are_lent_for_one_call():
    def call(weight, p):
        return torch.func.functional_call(Layer(), {"linear.weight": weight}, (p,))[0]

    weight, p = number([[10.0]]), number([1.0])
    call(weight, p).backward()
    assert_allclose([p.grad.item(), weight.grad.item()], [0.1, -0.01])
    layer, weights = Layer(), torch.tensor([[[10.0]], [[5.0]]])
    slope = torch.func.grad(
        lambda w: torch.func.functional_call(layer, {"linear.weight": w}, (p.detach(),))[0]
    )
    assert_allclose(torch.vmap(slope)(weights).ravel(), [-0.01, -0.04], rtol=1e-6)


def test_the_backward_pass_has_the_values_of_its_forward_pass():
    root, p, loss = solution_map(lambda x, p: slope * x - p, [0.0]), number([1.0]), 0
    for slope in (1.0, 10.0):  # noqa: B007
        loss = loss + root(p)
    loss.backward()
    assert p.grad.item() == pytest.approx(1.1)


def test_inference_checkpoints_pickles_and_vectorised_jacobians():
    layer, p = pickle.loads(pickle.dumps(Layer())), number([1.0])
    with torch.inference_mode():
        made_here = torch.full((1,), 3.0)
        assert (
            layer(p).item(),
            solution_map(lambda x: x**2 * made_here - 12, [1.0])().item(),
        ) == pytest.approx((0.5, 2))
    torch.utils.checkpoint.checkpoint(layer, p, use_reentrant=False).backward()
    assert p.grad.item() == torch.autograd.functional.jacobian(layer, p, vectorize=True).item() == 0.5


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize(
    "noise", [torch.randn_like, lambda x: torch.randn(8), lambda x: torch.nn.functional.dropout(1 + 0 * x)]
)
def test_random_numbers_are_drawn_once_for_a_call(noise, dtype):
    root, p = solution_map(lambda x, p: x - p * noise(x), np.zeros(8)), number(2.0, dtype)
    torch.manual_seed(0)
    drawn, after = noise(torch.zeros(8, dtype=dtype)), torch.rand(1)
    torch.manual_seed(0)
    x = root(p)
    x.sum().backward()
    assert_allclose(
        [*x.detach(), p.grad, torch.rand(1).item()], [*2 * drawn, drawn.sum(), after.item()], rtol=1e-5
    )


@pytest.mark.filterwarnings("ignore::semistar.FailedSolveWarning")
def test_randomness_that_cannot_be_held_is_refused():
    random = np.random.default_rng(0)
    with pytest.raises(ValueError, match="two values at one point"):
        solution_map(lambda x, p: x - p * random.normal(), [0.0], maxiter=20)(number(1.0))
    root = solution_map(lambda x, p: x - p * torch.randn(1), [0.0])
    with pytest.raises(ValueError, match="two values at one point"):
        torch.vmap(root, randomness="different")(torch.ones(3))
