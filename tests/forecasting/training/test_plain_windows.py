import numpy as np
import pytest
import torch

from forecasting.data.calendar import time_stamps
from forecasting.errors import ShortHistoryError
from forecasting.training.windows import Windows, filled_units
from tests.forecasting.tables import table

NAN = np.nan
PANEL = table([[1, 2, 3, NAN, 5, 6], [0, 0, 30, 40, 50, 60], [7, 8, NAN, NAN, NAN, NAN], [0, 0, 0, 0, 0, 9]])


def test_a_blank_repeats_the_week_before_and_never_the_week_after():
    assert filled_units(table([[NAN, 0, 4, NAN, NAN, 0, NAN, 9]])).tolist() == [[0, 0, 4, 4, 4, 0, 0, 9]]


def test_windows_start_at_launch_and_have_something_to_learn():
    batch = Windows.cut(PANEL, 2, 2)[:]
    assert batch.rows.tolist() == [0, 0, 0, 1]
    assert batch.past.tolist() == [[1, 2], [2, 3], [3, 3], [30, 40]]
    assert batch.future.tolist() == [[3, 3], [3, 5], [5, 6], [50, 60]]
    assert batch.known.tolist() == [[True, False], [False, True], [True, True], [True, True]]
    assert np.array_equal(batch.stamps[3], time_stamps(PANEL.dates[2:4], PANEL.frequency))


def test_the_latest_windows_leave_out_skus_that_are_too_young():
    batch = Windows.latest(PANEL, 2)[:]
    assert batch.rows.tolist() == [0, 1, 2] and batch.past.tolist() == [[5, 6], [50, 60], [8, 8]]
    assert len(Windows.latest(PANEL, 7)) == 0


def test_validation_windows_are_the_latest():
    training, validation = Windows.cut(table(np.ones((3, 24))), 3, 2).split(0.15)
    assert (len(training), len(validation)) == (51, 9)
    assert training.origins.max() < validation.origins.min()


@pytest.mark.parametrize(("weeks", "share", "sizes"), [(5, 0.5, [3, 0]), (6, 0.9, [3, 3]), (9, 0, [15, 0])])
def test_a_split_always_leaves_windows_to_train_on(weeks, share, sizes):
    assert [len(part) for part in Windows.cut(table(np.ones((3, weeks))), 3, 2).split(share)] == sizes


def test_too_short_a_panel_says_how_many_weeks_are_needed():
    with pytest.raises(ShortHistoryError, match=r"8 weeks .* longest has 6"):
        Windows.cut(PANEL, 5, 3)


def test_batches_are_cut_on_the_device():
    batch = Windows.cut(PANEL, 2, 2, "meta")[torch.arange(3, device="meta")]
    assert {tensor.device.type for tensor in vars(batch).values()} == {"meta"}
