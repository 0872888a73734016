"""Dates for labels that name a week without dating it: "5th week Jan 2024", "W12", "Jun 8"."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.reading import limits
from forecasting.data.reading._dates.labels import Label
from forecasting.data.reading.options import WEEKDAYS, ReadOptions
from forecasting.errors import DataError
from forecasting.wording import quoted


def weeks_of_months(labels: Sequence[tuple[int, ...] | None], options: ReadOptions, notes: list[str]) -> np.ndarray:
    """Days for (year, month, n): the n-th occurrences of the first weekday that makes them consecutive."""
    weeks = sorted({week for week in labels if week and week[0] > 0 and 1 <= week[1] <= 12 and 1 <= week[2] <= 6})
    start = WEEKDAYS.index(options.week_start or "monday")
    for weekday in [start] if options.week_start else range(7):
        days = [_occurrence(week, weekday) for week in weeks]
        inside = all(date.fromordinal(day).month == week[1] for day, week in zip(days, weeks, strict=True))
        if inside and (options.week_start or all(later - earlier == 7 for earlier, later in pairwise(days))):
            break
    else:
        days = [_occurrence(week, start) for week in weeks]
        # Closing a gap of months would move every earlier week into another season.
        if all(later - earlier <= 42 for earlier, later in pairwise(days)):
            last = days[-1] if date.fromordinal(days[-1]).month == weeks[-1][1] else days[-1] - 7
            days = list(range(last - 7 * (len(weeks) - 1), last + 1, 7))
            taken = f"as consecutive weeks ending on {date.fromordinal(last)}"
        else:
            taken = f"as {WEEKDAYS[start].title()}s"
        notes.append(f"No weekday makes the week labels consecutive. They were taken {taken}.")
    dated = dict(zip(weeks, days, strict=True))
    return np.array([dated.get(week, 0) if week else 0 for week in labels])


def _occurrence(week: tuple[int, ...], weekday: int) -> int:
    year, month, nth = week
    first = date(min(year, 9998), month, 1)
    return first.toordinal() + (weekday - first.weekday()) % 7 + 7 * (nth - 1)


def counted_from_first(
    source: str, texts: Sequence[str], labels: Sequence[Label | None], options: ReadOptions
) -> np.ndarray:
    """Days for labels with no year, of which --first-week dates the earliest."""
    at = [position for position, label in enumerate(labels) if label]
    found = [label for label in labels if label]
    if options.first_week is None:
        raise DataError(
            f"{source}: labels like {quoted(texts[at[0]])} have no date. "
            "Give the date of the earliest with --first-week, as in --first-week 2024-01-01."
        )
    if options.frequency is None and re.match(r"[dD][\W_]?\d", texts[at[0]]):
        raise DataError(f"{source}: labels like {quoted(texts[at[0]])} seem to count days. Give --frequency day.")
    frequency = Frequency(options.frequency or "week")
    numbered = all(label.kind in ("numbered", "number") for label in found)
    steps = _steps(source, [label.parts[0] for label in found]) if numbered else np.arange(len(found))
    days = np.zeros(len(labels), int)
    days[at] = days_from(source, options.first_week, int(steps.max()) + 1, frequency)[steps]
    if not numbered and not all(map(_fits, found, days[at])):
        days[at] = days[at][::-1]
        if not all(map(_fits, found, days[at])):
            raise DataError(
                f"{source}: the labels {quoted(texts[at[0]])} to {quoted(texts[at[-1]])} are not consecutive "
                f"{frequency}s from {options.first_week}. Correct --first-week, or add the year to the labels."
            )
    return days


def days_from(source: str, first: date, periods: int, frequency: Frequency) -> np.ndarray:
    limits.check_limit(source, periods, limits.MAX_PERIODS[frequency], f"{frequency}s")
    if frequency is Frequency.MONTH:
        months = pd.period_range(first, periods=periods, freq="M")
        return np.array([date(month.year, month.month, 1).toordinal() for month in months])
    return first.toordinal() + np.arange(periods) * (7 if frequency is Frequency.WEEK else 1)


def _steps(source: str, numbers: list[int]) -> np.ndarray:
    """Periods since the earliest, for counts that may run backwards, or start again with the year."""
    for direction in (1, -1):
        pairs = list(pairwise(numbers[::direction]))
        moves = [1 if earlier in (52, 53) and later == 1 else later - earlier for earlier, later in pairs]
        if all(0 < move < 26 for move in moves):
            return np.cumsum([0, *moves])[::direction]
    distinct = sorted(set(numbers))
    if distinct[-1] in (52, 53) and distinct[0] == 1 and len(distinct) < 48:
        raise DataError(f"{source}: the week numbers may cross a new year, and are in no order. Add a year column.")
    return np.array(numbers) - distinct[0]


def _fits(label: Label, day: int) -> bool:
    when = date.fromordinal(int(day))
    if label.kind == "no year":
        return sorted(label.parts) == sorted((when.month, when.day))
    near = [date.fromordinal(int(day) + shift) for shift in (-7, 0, 7)]
    return label.parts in {(each.month, (each.day + 6) // 7) for each in near}
