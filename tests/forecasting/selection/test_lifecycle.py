import numpy as np

from forecasting import Panel
from forecasting.selection.lifecycle import stopped
from tests.forecasting.panels import sold


def steady(skus=10, weeks=150):
    return sold(np.full((skus, weeks), 30))


def test_a_steady_seller_that_falls_silent_has_stopped():
    units = steady()
    units[0, -12:], units[1, -3:] = 0, 0
    assert np.flatnonzero(stopped(Panel.from_array(units), 24)).tolist() == [0]


def test_a_seasonal_sku_is_not_stopped_out_of_season():
    units = steady()
    units[0, np.arange(150) % 52 >= 20] = 0
    assert not stopped(Panel.from_array(units), 24).any()


def test_a_slow_seller_is_not_stopped_until_a_whole_year_has_passed():
    units = np.zeros((2, 150))
    units[0, :130:10], units[1, :80:10] = 1, 1
    assert stopped(Panel.from_array(units), 24).tolist() == [False, True]


def test_silence_is_no_stop_in_a_range_whose_skus_come_back():
    units = steady(skus=30)
    for row in range(1, 30):
        units[row, 60 + 2 * row : 76 + 2 * row] = 0
    units[0, -12:] = 0
    assert not stopped(Panel.from_array(units), 24).any()
