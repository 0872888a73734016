"""Periods: how long they are, how they repeat, and the time stamps that models see."""

from enum import StrEnum

import numpy as np
import pandas as pd

NO_DAY = 0  # among days that are counted as by date.toordinal


class Frequency(StrEnum):
    DAY = "day"
    WEEK = "week"
    MONTH = "month"

    @property
    def season(self) -> int:
        """Periods in the strongest cycle. A weekly year is always 52, also across an ISO week 53."""
        return {"day": 7, "week": 52, "month": 12}[self.value]

    @property
    def year(self) -> int:
        """Periods back to "the same period last year". 364 days keep the weekday."""
        return {"day": 364, "week": 52, "month": 12}[self.value]

    def shift(self, date: pd.Timestamp, periods: int) -> pd.Timestamp:
        if self is Frequency.MONTH:
            return date + pd.DateOffset(months=periods)
        return date + pd.Timedelta(days=periods * (7 if self is Frequency.WEEK else 1))

    def dates(self, first: pd.Timestamp, periods: int) -> pd.DatetimeIndex:
        if self is Frequency.MONTH:
            return pd.DatetimeIndex([self.shift(first, step) for step in range(periods)]).as_unit("ns")
        step = "7D" if self is Frequency.WEEK else "D"
        return pd.DatetimeIndex(pd.date_range(first, periods=periods, freq=step), freq=None).as_unit("ns")

    def ordinal(self, date: pd.Timestamp) -> int:
        """The period's number on a grid that does not depend on where a panel starts."""
        if self is Frequency.MONTH:
            return date.year * 12 + date.month
        return date.toordinal() // (7 if self is Frequency.WEEK else 1)


def time_stamps(dates: pd.DatetimeIndex, frequency: Frequency) -> np.ndarray:
    """(period, 2) values near -0.5..0.5: the paper's week of year and month, or their like at other frequencies."""
    month = (dates.month.to_numpy() - 1) / 12
    if frequency is Frequency.WEEK:
        columns = [(dates.isocalendar().week.to_numpy(dtype=float) - 1) / 52, month]
    elif frequency is Frequency.DAY:
        columns = [dates.dayofweek.to_numpy() / 7, (dates.dayofyear.to_numpy() - 1) / 365]
    else:
        columns = [month, (dates.quarter.to_numpy() - 1) / 4]
    return (np.stack(columns, axis=1) - 0.5).astype(np.float32)
