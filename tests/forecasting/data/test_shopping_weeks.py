import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting.data.shopping_weeks import shopping_weeks

FIRST = pd.Timestamp("2022-01-03")


def week_of(day):
    return (pd.Timestamp(day) - FIRST).days // 7


@pytest.mark.parametrize("country", [None, "US", "GB", "KR"])
def test_black_friday_is_compared_with_black_friday_in_every_country(country):
    calendar = shopping_weeks(FIRST, 160, country)
    week = week_of("2024-11-29")
    assert week - calendar.lag[week] == week_of("2023-11-24")
    assert calendar.closeness[week] == 1


def test_easter_is_compared_with_easter():
    week = week_of("2024-03-29")
    assert week - shopping_weeks(FIRST, 160, "GB").lag[week] == week_of("2023-04-07")


@settings(max_examples=30, deadline=None, derandomize=True)
@given(days=st.integers(0, 3000), country=st.sampled_from([None, "US", "DE", "KR", "TR"]))
def test_a_week_is_compared_with_one_about_a_year_before(days, country):
    calendar = shopping_weeks(pd.Timestamp("2015-01-01") + pd.Timedelta(days=days), 120, country)
    assert (np.abs(calendar.lag - 52) <= 10).all()
    assert ((calendar.days_off >= 0) & (calendar.days_off <= 1.001)).all()
