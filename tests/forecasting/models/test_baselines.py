from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting import Recipe
from forecasting.errors import UsageError
from tests.forecasting.tables import table

NAN = np.nan


def forecast(model, panel, horizon=3, **settings):
    return Recipe(model, settings, horizon=horizon).fit(panel).predict(panel)


def test_the_average_is_of_the_last_13_weeks():
    assert forecast("moving-average", table([np.arange(1, 31)])).mean.tolist() == [[24] * 3]


def test_the_average_skips_blanks_stock_outs_and_the_weeks_before_launch():
    panel = table([[9, 2, 4, NAN, 0], [0, 0, 0, 6, 0], [0] * 5, [NAN] * 5])
    in_stock = np.ones((4, 5), dtype=bool)
    in_stock[0, -1] = False
    assert forecast("moving-average", replace(panel, in_stock=in_stock), window=2).mean[:, 0].tolist() == [3, 3, 0, 0]
    assert forecast("moving-average", panel).mean[1, 0] == 3


@given(st.lists(st.integers(1, 99) | st.just(NAN), max_size=30))
def test_the_quantiles_are_numpys_of_the_last_13_known_weeks(weeks):
    known = [units for units in [5, *weeks] if not np.isnan(units)]
    result = forecast("moving-median", table([[5, *weeks]]))
    assert result.quantiles[:, 0, -1] == pytest.approx(np.quantile(known[-13:], [0.1, 0.5, 0.9]))
    assert np.array_equal(result.mean, result.median)


def test_last_year_is_52_weeks_ago_and_repeats_past_a_year():
    mean = forecast("seasonal-naive", table([np.arange(1, 61)]), horizon=54).mean[0]
    assert mean.tolist() == [*range(9, 61), 9, 10]


def test_the_recent_mean_stands_in_where_last_year_is_unknown():
    units = np.full((1, 51), 4.0)
    units[0, :2] = 8, NAN
    assert forecast("seasonal-naive", table(units)).mean.tolist() == [[4, 8, 4]]


def test_an_unknown_setting_lists_the_known_ones():
    with pytest.raises(UsageError, match=r"'weeks'.*window"):
        forecast("moving-average", table([[1]]), weeks=4)
