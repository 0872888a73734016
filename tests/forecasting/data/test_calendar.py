from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.data.calendar import Frequency, time_stamps

days = st.dates(date(1990, 1, 1), date(2060, 1, 1)).map(pd.Timestamp)


@given(days, st.integers(1, 400))
def test_weeks_keep_their_weekday_and_are_seven_days_apart(first, periods):
    dates = Frequency.WEEK.dates(first, periods)
    assert len(dates) == periods and dates[0] == first
    assert set(dates.dayofweek) == {first.dayofweek}
    assert (np.diff(dates) == np.timedelta64(7, "D")).all()


def test_week_53_is_neither_skipped_nor_doubled():
    dates = Frequency.WEEK.dates(pd.Timestamp("2020-12-21"), 3)
    assert dates.isocalendar().week.tolist() == [52, 53, 1]
    assert Frequency.WEEK.shift(dates[2], -Frequency.WEEK.year) == pd.Timestamp("2020-01-06")


@given(days, st.sampled_from(Frequency), st.integers(1, 60))
def test_ordinals_and_shifts_count_periods(first, frequency, periods):
    dates = frequency.dates(first, periods + 1)
    assert [frequency.ordinal(day) - frequency.ordinal(first) for day in dates] == list(range(periods + 1))
    assert frequency.shift(first, periods) == dates[-1]


@given(days, st.sampled_from([Frequency.DAY, Frequency.WEEK]))
def test_last_year_falls_on_the_same_weekday(day, frequency):
    assert day - frequency.shift(day, -frequency.year) == pd.Timedelta(days=364)


def test_weekly_time_stamps_are_the_papers():
    stamps = time_stamps(pd.DatetimeIndex(["2021-01-04", "2021-07-05", "2020-12-28"]), Frequency.WEEK)
    assert stamps == pytest.approx(np.array([[-0.5, -0.5], [0, 0], [0.5, 11 / 12 - 0.5]]))


@given(days, st.sampled_from(Frequency))
def test_time_stamps_stay_within_a_half(first, frequency):
    stamps = time_stamps(frequency.dates(first, 60), frequency)
    assert stamps.shape == (60, 2) and stamps.dtype == np.float32
    assert np.abs(stamps).max() <= 0.5
