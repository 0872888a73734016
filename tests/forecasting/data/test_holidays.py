import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from forecasting.data.calendar import Frequency
from forecasting.data.holidays import check_country, holiday_aligned_lag, holiday_features
from forecasting.errors import UsageError

WEEK = Frequency.WEEK
MONDAYS = WEEK.dates(pd.Timestamp("2023-01-02"), 104)


def days(dates):
    return dates.strftime("%Y-%m-%d").tolist()


@pytest.mark.parametrize(
    ("country", "column", "weeks"),
    [
        ("KR", 2, ["2023-01-16", "2024-02-05"]),  # Lunar New Year
        ("KR", 5, ["2023-09-25", "2024-09-16"]),  # Chuseok
        ("DE", 2, ["2023-04-03", "2024-03-25"]),  # Easter
        ("US", 2, ["2023-04-03", "2024-03-25"]),  # Easter, though it is no public holiday there
        ("GR", 2, ["2023-04-10", "2024-04-29"]),  # Orthodox Easter
    ],
)
def test_a_moving_holiday_marks_its_own_week_each_year(country, column, weeks):
    assert days(MONDAYS[holiday_features(MONDAYS, WEEK, country)[:, column] == 1]) == weeks


def test_the_weeks_before_rise_and_the_weeks_after_fall():
    features = holiday_features(MONDAYS, WEEK, "KR")
    chuseok = MONDAYS.get_loc("2024-09-16")
    ahead, behind = features[chuseok - 5 : chuseok, 4], features[chuseok : chuseok + 4, 6]
    assert ahead[0] == 0 and (np.diff(ahead) > 0).all()
    assert behind[-1] == 0 and (np.diff(behind) < 0).all()
    assert features[chuseok, 0] == pytest.approx(3 / 7)


@pytest.mark.parametrize(
    ("frequency", "country", "period", "like"),
    [
        (WEEK, "KR", "2024-02-05", "2023-01-16"),
        (WEEK, "KR", "2024-01-29", "2023-01-09"),
        (WEEK, "KR", "2024-06-03", "2023-06-05"),
        (WEEK, "DE", "2024-03-25", "2023-04-03"),
        (Frequency.DAY, "KR", "2024-09-17", "2023-09-29"),
        (Frequency.MONTH, "KR", "2024-02-01", "2023-01-01"),
        (Frequency.MONTH, "KR", "2024-01-01", "2023-02-01"),
    ],
)
def test_a_period_looks_back_to_its_like(frequency, country, period, like):
    dates = frequency.dates(pd.Timestamp(period), 1)
    assert frequency.shift(dates[0], -holiday_aligned_lag(dates, frequency, country)[0]) == pd.Timestamp(like)


@pytest.mark.parametrize("country", ["KR", "US", "TR"])
def test_no_week_of_last_year_is_used_twice(country):
    sources = np.arange(len(MONDAYS)) - holiday_aligned_lag(MONDAYS, WEEK, country)
    assert len(set(sources)) == len(sources)


@given(
    st.dates(pd.Timestamp("2018-01-01").date(), pd.Timestamp("2026-01-01").date()),
    st.sampled_from(Frequency),
    st.integers(1, 59),
)
def test_a_periods_values_do_not_depend_on_the_dates_around_it(first, frequency, cut):
    first = first.replace(day=1) if frequency is Frequency.MONTH else first
    dates = frequency.dates(pd.Timestamp(first), 60)
    for function in (holiday_features, holiday_aligned_lag):
        parts = [function(part, frequency, "KR") for part in (dates[:cut], dates[cut:])]
        assert np.array_equal(np.concatenate(parts), function(dates, frequency, "KR"))


def test_a_country_with_no_moving_holiday_has_the_same_columns():
    features = holiday_features(MONDAYS, WEEK, "JP")
    assert features.shape == (104, 10) and features.dtype == np.float32
    assert features[:, 0].any() and not features[:, 1:].any()


def test_no_country_means_no_features_and_a_plain_year():
    assert holiday_features(MONDAYS, WEEK, None).shape == (104, 0)
    assert set(holiday_aligned_lag(MONDAYS, WEEK, None)) == {52}


def test_codes_are_taken_in_any_case():
    assert check_country(" de-by") == "DE-BY"


@pytest.mark.parametrize("country", ["XX", "Korea", "", "DE-ZZ"])
def test_an_unknown_country_is_refused_with_examples(country):
    with pytest.raises(UsageError, match="such as KR"):
        holiday_features(MONDAYS, WEEK, country)
