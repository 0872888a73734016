import numba
import numpy as np
import pytest
import torch
from hypothesis import example, given
from hypothesis import strategies as st

from forecasting.losses import diagonals, dilate, dilate_each, kernel
from tests.forecasting.losses.reference import plain_dilate

both_forms = pytest.mark.parametrize("dtype", [torch.float32, torch.float64], ids=["kernel", "diagonals"])


def pair(batch, horizon, dtype=torch.float32, seed=0):
    values = torch.randn(2, batch, horizon, generator=torch.Generator().manual_seed(seed))
    return [each.to(dtype).clone().requires_grad_() for each in values]


def with_gradients(loss, prediction, target, *settings):
    losses = loss(prediction, target, *settings)
    weights = torch.linspace(0.5, 2, len(losses))
    return losses.detach(), *torch.autograd.grad((losses * weights).sum(), (prediction, target))


def assert_near(ours, theirs, tolerance):
    for found, expected in zip(ours, theirs, strict=True):
        assert (found - expected).norm() <= tolerance * (expected.norm() + 0.01)


@both_forms
@pytest.mark.parametrize(("gamma", "shape", "temporal"), [(0.01, 4.0, 0.1875), (1.0, 3.100713155, 0.219820878)])
def test_known_values(dtype, gamma, shape, temporal):
    prediction, target = torch.tensor([[[0, 0, 1, 3]], [[0, 1, 3, 1]]], dtype=dtype)
    assert dilate(prediction, target, 1, gamma).item() == pytest.approx(shape, rel=1e-6)
    assert dilate(prediction, target, 0, gamma).item() == pytest.approx(temporal, rel=1e-6)


@given(
    batch=st.integers(1, 70),
    horizon=st.integers(1, 9),
    alpha=st.sampled_from([0, 0.3, 0.7, 1]),
    gamma=st.sampled_from([0.05, 0.3, 2]),
    seed=st.integers(0, 1000),
)
@example(batch=128, horizon=24, alpha=0.7, gamma=0.05, seed=0)
@example(batch=33, horizon=1, alpha=0.7, gamma=0.05, seed=0)
def test_every_form_matches_plain_autograd_in_value_and_both_gradients(batch, horizon, alpha, gamma, seed):
    double, single = pair(batch, horizon, torch.float64, seed), pair(batch, horizon, torch.float32, seed)
    expected = with_gradients(plain_dilate, *double, alpha, gamma)
    assert_near(with_gradients(dilate_each, *double, alpha, gamma), expected, 1e-9)
    assert_near(with_gradients(dilate_each, *single, alpha, gamma), expected, 1e-4)

    losses, gradients = diagonals.sweep(*single, alpha, gamma, with_gradients=True)  # as a GPU runs it
    assert_near([losses, *(gradients * torch.linspace(0.5, 2, batch)[:, None, None]).unbind(1)], expected, 1e-4)


def test_a_long_horizon_agrees_between_the_forms():
    single, double = (with_gradients(dilate_each, *pair(5, 91, dtype)) for dtype in (torch.float32, torch.float64))
    assert_near(single, double, 1e-4)


@both_forms
def test_the_gradient_is_that_of_the_mean_and_not_of_the_sum(dtype):
    prediction, target = pair(1, 6, dtype)
    (alone,) = torch.autograd.grad(dilate(prediction, target), prediction)
    (repeated,) = torch.autograd.grad(dilate(prediction.expand(4, 6), target.expand(4, 6)), prediction)
    torch.testing.assert_close(repeated, alone)


@both_forms
def test_views_give_what_their_copies_give(dtype):
    wide, tall = pair(5, 14, dtype)[0], pair(7, 5, dtype, seed=1)[0]
    views = wide[:, ::2], tall.T
    copies = [view.detach().contiguous().requires_grad_() for view in views]
    assert_near(with_gradients(dilate_each, *views), with_gradients(dilate_each, *copies), 1e-7)


@both_forms
@pytest.mark.parametrize("side", [0, 1], ids=["prediction", "target"])
@pytest.mark.parametrize("step", [0, 3, 5])
@pytest.mark.parametrize("poison", [torch.nan, torch.inf])
def test_a_value_that_is_not_finite_spoils_its_own_row_alone(dtype, side, step, poison):
    tensors = pair(70, 6, dtype)
    clean = with_gradients(dilate_each, *tensors)
    tensors[side].data[2, step] = poison
    for spoilt, expected in zip(with_gradients(dilate_each, *tensors), clean, strict=True):
        assert not spoilt[2].isfinite().all()
        assert torch.equal(spoilt[3:], expected[3:]) and torch.equal(spoilt[:2], expected[:2])


@both_forms
def test_the_value_is_the_same_without_gradients(dtype):
    prediction, target = pair(40, 8, dtype)
    with torch.no_grad():
        plain = dilate_each(prediction, target)
    assert not plain.requires_grad
    assert torch.equal(plain, dilate_each(prediction, target))


def test_flat_and_huge_series_stay_finite():
    prediction = torch.stack([torch.zeros(24), torch.full((24,), 1e6), torch.arange(24) * 1e4]).requires_grad_()
    assert all(each.isfinite().all() for each in with_gradients(dilate_each, prediction, prediction * 0))


def test_half_precision_and_integers_are_worked_out_in_float32():
    prediction = torch.tensor([[0, 0, 1, 3]], dtype=torch.bfloat16, requires_grad=True)
    loss = dilate(prediction, torch.tensor([[0, 1, 3, 1]]), 1, 1)
    loss.backward()
    assert loss.item() == pytest.approx(3.100713155, rel=1e-6)
    assert prediction.grad.dtype == torch.bfloat16


@both_forms
def test_an_empty_batch_has_no_losses(dtype):
    assert dilate_each(*pair(0, 4, dtype)).shape == (0,)


def test_it_stays_on_the_device_of_its_tensors():
    prediction = torch.empty(3, 5, device="meta", requires_grad=True)
    loss = dilate(prediction, torch.empty(3, 5, device="meta"))
    loss.backward()
    assert (loss.device.type, loss.shape) == ("meta", ())
    assert (prediction.grad.device.type, prediction.grad.shape) == ("meta", (3, 5))


def test_threads_change_no_bit():
    prediction, target = np.random.default_rng(0).normal(size=(2, 2700, 24)).astype(np.float32)
    one, three = (kernel.sweep(prediction, target, 0.7, 0.05, True, threads) for threads in (1, 3))
    assert all(np.array_equal(a, b) for a, b in zip(one, three, strict=True))


def test_the_caller_keeps_its_denormal_numbers():
    dilate(*pair(4, 24)).backward()
    assert np.float32(1e-38) / np.float32(16) > 0


def test_the_kernel_compiles_where_no_cache_can_be_written():
    source = {}
    exec("def double(x): return 2 * x", source)  # with no file, Numba finds no place for a cache either
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(source["double"])
    assert kernel.compiled(source["double"])(2) == 4


@pytest.mark.parametrize(
    ("shapes", "settings", "message"),
    [
        ([(2, 4), (2, 5)], {}, r"\(2, 4\) and the target \(2, 5\)"),
        ([(2, 4, 1), (2, 4, 1)], {}, "batch, horizon"),
        ([(2, 0), (2, 0)], {}, "at least 1"),
        ([(2, 4), (2, 4)], {"alpha": 1.5}, "alpha"),
        ([(2, 4), (2, 4)], {"gamma": 0}, "gamma"),
    ],
)
def test_bad_arguments_are_named(shapes, settings, message):
    with pytest.raises(ValueError, match=message):
        dilate(*map(torch.zeros, shapes), **settings)
