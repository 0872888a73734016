"""The weeks that matter to a shop: its country's moving holidays, and Black Friday wherever it is."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.holidays import _align, _calendar, _days, _starts, check_country, kept_holidays

_WEEK = 7
_FRIDAY = 4
_LEAD_WEEKS = 4


@dataclass(frozen=True)
class ShoppingWeeks:
    moving: list[np.ndarray]  # for each moving holiday, Black Friday first: the weeks that hold it
    lag: np.ndarray  # (week,) how far back last year's like week lies
    days_off: np.ndarray  # (week,) the share of its days that are public holidays
    closeness: np.ndarray  # (week,) 1 in a moving holiday's week, and less in each week before it


def shopping_weeks(first: pd.Timestamp, weeks: int, country: str | None) -> ShoppingWeeks:
    """The calendar of `weeks` weeks, counted from the one that starts on `first`."""
    start = int(_days(first.date()))
    years = range(first.year - 1, first.year + weeks // Frequency.WEEK.year + 3)
    holidays = [np.array([_black_friday(year) for year in years])]
    days_off = np.zeros(weeks, np.float32)
    if country is not None:
        code = check_country(country)
        holidays += _moving_days(code, years, black_fridays=holidays[0])
        held_in = (np.concatenate([_public_days(code, year) for year in years]) - start) // _WEEK
        np.add.at(days_off, held_in[(held_in >= 0) & (held_in < weeks)], 1 / _WEEK)

    moving = [(days - start) // _WEEK for days in holidays]
    lag = np.full(weeks, Frequency.WEEK.year)
    for positions, days in zip(moving, holidays, strict=True):
        _align(lag, positions, days, Frequency.WEEK)
    ahead = np.concatenate(moving) - np.arange(weeks)[:, None]
    closeness = np.where(ahead >= 0, 1 - ahead / _LEAD_WEEKS, 0).max(axis=1, initial=0)
    return ShoppingWeeks(moving, lag, days_off, closeness.astype(np.float32))


def _moving_days(code: str, years: range, black_fridays: np.ndarray) -> list[np.ndarray]:
    """The days of each moving holiday, the most important last. American Thanksgiving gives way to Black Friday."""
    found = [
        np.concatenate([_first_days(code, name, year) for year in years]) for name in reversed(kept_holidays(code))
    ]
    return [days for days in found if not np.isin(days + 1, black_fridays).all()]


@cache
def _black_friday(year: int) -> int:
    earliest = date(year, 11, 23)
    return int(_days(earliest + timedelta(days=(_FRIDAY - earliest.weekday()) % _WEEK)))


@cache
def _first_days(code: str, name: str, year: int) -> np.ndarray:
    return _days(_starts(code, name, range(year, year + 1)))


@cache
def _public_days(code: str, year: int) -> np.ndarray:
    return _days(list(_calendar(code, year)))
