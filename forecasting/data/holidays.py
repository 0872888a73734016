"""Holidays that move from year to year, as inputs for models. They are known ahead, so future dates are welcome."""

import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.errors import UsageError

# English names in the `holidays` package. A country gets the first _SLOTS of these that it keeps.
_MOVING = (
    r"(Korean|Chinese|Lunar) New Year|Spring Festival",
    r"Chuseok|Mid-Autumn",
    r"Diwali|Deepavali",
    r"Eid al-Fitr",
    r"Eid al-Adha",
    r"Pesach|Passover",
    r"Rosh Hashanah",
    r"Good Friday|\bEaster\b",
    r"^Thanksgiving",
)
_BEFOREHAND = re.compile(r"\bEve\b|preceding|before", re.IGNORECASE)
_SLOTS = 3  # the same for every country, so that a stored model outlives a change in the package's lists
_REFERENCE_YEAR = 2023
_LEAD_DAYS = 28
_AFTER_DAYS = 14
_LIKE_PERIODS = {Frequency.DAY: (14, 7), Frequency.WEEK: (2, 1), Frequency.MONTH: (0, 0)}  # before, and after


def check_country(country: str) -> str:
    """The code in capitals, such as KR, or DE-BY with a subdivision. Raises UsageError if there is no such place."""
    code = country.strip().upper()
    _calendar(code, _REFERENCE_YEAR)
    return code


def holiday_features(
    dates: pd.DatetimeIndex, frequency: Frequency, country: str | None, slots: Sequence[str] | None = None
) -> np.ndarray:
    """(period, 10) float32 from 0 to 1, or (period, 0) with no country.

    First comes the share of the period's days that are public holidays. Then, for each of up to three moving
    holidays: how close ahead it is, whether it starts in the period, and how recently it began.
    `slots` names those holidays as a model stored them, since the `holidays` package changes what a country keeps.
    """
    if country is None:
        return np.zeros((len(dates), 0), dtype=np.float32)
    code = check_country(country)
    features = np.zeros((len(dates), 1 + 3 * _SLOTS), dtype=np.float32)
    if dates.empty:
        return features
    years = range(dates[0].year - 1, dates[-1].year + 2)
    edges = _days(dates.append(pd.DatetimeIndex([frequency.shift(dates[-1], 1)])))
    days = np.arange(edges[0], edges[-1])

    def per_period(daily: np.ndarray) -> np.ndarray:
        return np.add.reduceat(daily.astype(float), edges[:-1] - edges[0]) / np.diff(edges)

    features[:, 0] = per_period(np.isin(days, _days([day for year in years for day in _calendar(code, year)])))
    for slot, pattern in enumerate(kept_holidays(code) if slots is None else slots):
        since = days[:, None] - _days(_starts(code, pattern, years))  # (day, occurrence)
        ahead = np.where(since < 0, 1 + since / _LEAD_DAYS, 0).max(axis=1, initial=0)
        behind = np.where(since > 0, 1 - since / _AFTER_DAYS, 0).max(axis=1, initial=0)
        columns = per_period(ahead), per_period((since == 0).any(axis=1)) > 0, per_period(behind)
        features[:, 1 + 3 * slot : 4 + 3 * slot] = np.column_stack(columns)
    return features


def holiday_aligned_lag(dates: pd.DatetimeIndex, frequency: Frequency, country: str | None) -> np.ndarray:
    """For each period, how many periods back last year's like period lies: a plain year, except near a moving holiday.

    The periods around the holiday look back to those around last year's. The ordinary periods that would have landed
    on last year's holiday take the ordinary ones that this frees.
    """
    lags = np.full(len(dates), frequency.year, dtype=np.int64)
    if country is None or dates.empty:
        return lags
    code = check_country(country)
    for pattern in reversed(kept_holidays(code)):
        starts = _starts(code, pattern, range(dates[0].year - 2, dates[-1].year + 2))
        _align(lags, _positions(starts, dates[0], frequency), _days(starts), frequency)
    return lags


def _align(lags: np.ndarray, positions: np.ndarray, days: np.ndarray, frequency: Frequency) -> None:
    """Change `lags` around one holiday, whose occurrences fall on `days` and in the periods `positions`."""
    before, after = _LIKE_PERIODS[frequency]
    for last, this, gap in zip(positions.tolist(), positions[1:].tolist(), np.diff(days), strict=False):
        if not 320 < gap < 410:
            continue
        around = range(this - before, this + after + 1)
        then = range(last - before, last + after + 1)
        displaced = [source + frequency.year for source in then if source + frequency.year not in around]
        freed = [period - frequency.year for period in around if period - frequency.year not in then]
        for period, source in zip([*around, *displaced], [*then, *freed], strict=True):
            if 0 <= period < len(lags):
                lags[period] = period - source


def _days(dates: Any) -> np.ndarray:
    return np.asarray(dates, dtype="datetime64[D]").astype(np.int64)


def _positions(days: pd.DatetimeIndex, first: pd.Timestamp, frequency: Frequency) -> np.ndarray:
    """The period that holds each day, counted from the one that starts at `first`."""
    if frequency is Frequency.MONTH:
        return np.array([frequency.ordinal(day) - frequency.ordinal(first) for day in days], dtype=np.int64)
    return (days - first).days.to_numpy() // (7 if frequency is Frequency.WEEK else 1)


@cache
def _calendar(code: str, year: int, customary: bool = False) -> Any:
    """A year's public holidays; with `customary`, also feasts with no day off, such as Easter in the United States."""
    import holidays

    country, _, subdivision = code.partition("-")
    try:
        if country not in holidays.list_supported_countries():
            raise NotImplementedError(country)
        known = holidays.country_holidays(country).supported_categories
        extra = [category for category in ("unofficial", "optional") if customary and category in known]
        return holidays.country_holidays(
            country, subdivision or None, year, observed=not customary, language="en_US", categories=("public", *extra)
        )
    except NotImplementedError as error:
        raise UsageError(
            f"No holidays are known for the country {code!r}. Give an ISO 3166 code such as KR, US or DE, "
            "or one with a subdivision, such as DE-BY."
        ) from error


@cache
def kept_holidays(code: str) -> tuple[str, ...]:
    years = range(_REFERENCE_YEAR, _REFERENCE_YEAR + 1)
    return tuple(pattern for pattern in _MOVING if len(_starts(code, pattern, years)))[:_SLOTS]


def _starts(code: str, pattern: str, years: range) -> pd.DatetimeIndex:
    """The first day of each occurrence of a holiday."""
    days = sorted(
        day
        for year in years
        for day, names in _calendar(code, year, customary=True).items()
        if any(re.search(pattern, name) and not _BEFOREHAND.search(name) for name in names.split("; "))
    )
    return pd.DatetimeIndex(days)[np.diff(_days(days), prepend=-np.inf) > 60]
