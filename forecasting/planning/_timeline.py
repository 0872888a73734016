"""The periods of the history and the horizon, as the days that each holds. Days are counted as by date.toordinal."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel


@dataclass(frozen=True, eq=False)
class Timeline:
    dates: pd.DatetimeIndex  # (period,) as the sales date them, through the horizon
    edges: np.ndarray  # (period + 1,) each period's first day, and then the day after the horizon
    sold: int  # periods of history
    frequency: Frequency

    @classmethod
    def of(cls, panel: Panel, horizon: int, last_day: pd.Timestamp | None = None) -> Timeline:
        """`last_day` ends the last period of the sales. Without it, a period starts on its date."""
        dates = panel.dates.append(panel.future_dates(horizon + 1))
        edges = np.array([day.toordinal() for day in dates])
        if last_day is not None and panel.frequency is Frequency.WEEK:
            edges += last_day.toordinal() + 1 - edges[panel.periods]
        elif panel.frequency is Frequency.MONTH:
            edges -= dates.day.to_numpy() - 1
        return cls(dates[:-1], edges, panel.periods, panel.frequency)

    @property
    def horizon(self) -> int:
        return len(self.dates) - self.sold

    @property
    def ahead(self) -> pd.DatetimeIndex:
        return self.dates[self.sold :]

    @property
    def today(self) -> int:
        """The first day that is forecast."""
        return int(self.edges[self.sold])

    @property
    def last_day(self) -> int:
        return int(self.edges[-1]) - 1

    def step(self, days: np.ndarray) -> np.ndarray:
        """The step ahead that holds each day, from 0: negative in the history, and `horizon` for any later day."""
        return np.searchsorted(self.edges, days, side="right") - 1 - self.sold

    def whole_weeks(self, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A start and an end that both fall on the weekday that dates the sales name weeks, not days."""
        if self.frequency is not Frequency.WEEK:
            return start, end
        label = self.dates[0].toordinal()
        names_weeks = ((start - label) % 7 == 0) & ((end - label) % 7 == 0)
        to_first_day = self.edges[0] - label
        return start + names_weeks * to_first_day, end + names_weeks * (to_first_day + 6)

    def coverage(self, start: int, end: int) -> np.ndarray:
        """(period,) the share of each period's days that lie from `start` to `end`, both included."""
        days = np.minimum(self.edges[1:], end + 1) - np.maximum(self.edges[:-1], start)
        return days.clip(min=0) / np.diff(self.edges)


def iso(day: int) -> str:
    return date.fromordinal(day).isoformat()
