from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import torch

from forecasting.errors import TrainingError
from forecasting.training.loop import Schedule, predict_latest, seeded, train
from forecasting.training.windows import Windows
from tests.forecasting.tables import table

WINDOWS = Windows.cut(table([np.arange(1, 12)]), 1, 1)  # the pasts are 1 to 10


def one_weight():
    network = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.zeros_(network.weight)
    return network


def batches_seen(schedule):
    network, seen = one_weight(), []

    def loss(batch):
        seen.append(batch.past[:, 0].tolist())
        return network(batch.past).mean()

    with seeded(0):
        train(network, loss, WINDOWS, schedule)
    return seen


def test_each_epoch_sees_every_window_once_in_a_new_order():
    seen = batches_seen(Schedule(epochs=2, batch_size=4))
    first, second = np.concatenate(seen[:3]).tolist(), np.concatenate(seen[3:]).tolist()
    assert sorted(first) == sorted(second) == list(range(1, 11)) and first != second


def test_steps_cap_the_epochs_and_never_add_to_them():
    assert len(batches_seen(Schedule(epochs=500, batch_size=4, steps=23))) == 23
    assert len(batches_seen(Schedule(epochs=2, batch_size=4, steps=23))) == 6


def test_the_weights_that_did_best_in_validation_are_kept():
    network = one_weight()

    def loss(batch):
        """Training pushes the weight up by 0.1 a step, past the 0.3 that validation wants."""
        return -network.weight.sum() if network.training else (network.weight.sum() - 0.3).abs()

    curve = train(network, loss, WINDOWS, Schedule(epochs=8, learning_rate=0.1, weight_decay=0), WINDOWS)
    assert curve[-1] == pytest.approx(-0.7)
    assert network.weight.item() == pytest.approx(0.3) and not network.training


def test_the_learning_rate_decays_by_epoch():
    network = one_weight()
    schedule = Schedule(epochs=3, batch_size=5, learning_rate=1, weight_decay=0, decay=0.5)
    train(network, lambda batch: -network.weight.sum(), WINDOWS, schedule)
    assert network.weight.item() == pytest.approx(2 * (1 + 0.5 + 0.25))


def test_a_nan_gradient_in_the_last_step_is_noticed():
    network = one_weight()
    with pytest.raises(TrainingError, match="step 1"):
        train(network, lambda batch: network.weight.abs().sqrt().sum(), WINDOWS, Schedule(epochs=1))


def test_seeding_holds_across_threads_and_leaves_the_callers_generator_alone():
    def draw(seed):
        with seeded(seed):
            return [torch.rand(2000).sum().item() for _ in range(50)]

    before = torch.get_rng_state()
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(draw, [1, 2])) == [draw(1), draw(2)]
    assert torch.equal(torch.get_rng_state(), before)


def test_a_sku_with_no_window_gets_a_row_of_nan():
    windows = Windows.latest(table([[0, 0, 1], [2, 3, 4]]), 2)
    np.testing.assert_array_equal(predict_latest(lambda batch: batch.past, windows, 2), [[np.nan, np.nan], [3, 4]])
