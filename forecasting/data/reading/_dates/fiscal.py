"""Retail calendars, such as 4-5-4, whose years of 52 or 53 weeks do not start with the ISO year."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import quoted

_RETAIL = re.compile(
    r"fiscal|financial|retail ?_?(w|y|cal)|(merch\w*|trading) ?_?w|walmart|(?<![a-z])(f[yw]|fisc|wm|nrf)(?![a-vx-z])"
    r"|(?<![\d-])(4-5-4|4-4-5|5-4-4)(?![\d-])|gesch.{1,2}ftsjahr|회계|年度|财年|(?<![a-z])p\d\d?\W*wk?\W?\d",
    re.IGNORECASE,
)
_RETAIL_CALENDAR = re.compile(r"(fiscal|retail|financial) (week|calendar)|\b(4-5-4|4-4-5|5-4-4)\b", re.IGNORECASE)
_FEWEST_WEEKS = 4  # of a fiscal period
_TO_MIDYEAR = timedelta(days=190)  # a fiscal year is named for the calendar year that holds most of it
_NEAR_DAYS = 3


def names_retail_weeks(*texts: str) -> bool:
    return any(_RETAIL.search(text) for text in texts)


def retail_caption(title: str) -> str:
    """The words by which a report's title says that its weeks are retail weeks, if it does."""
    found = _RETAIL_CALENDAR.search(title)
    return found[0] if found else ""


def days_within_periods(
    source: str, texts: Sequence[str], weeks: Sequence[tuple[int, ...] | None], options: ReadOptions
) -> np.ndarray:
    """Days for (fiscal year, period, week of the period), and 0 for None. Only the labels show a period's length."""
    labelled = {week: text for week, text in zip(weeks, texts, strict=True) if week}
    orders = (sorted(labelled), list(labelled), list(labelled)[::-1])
    in_turn = next((order for order in orders if all(_follows(*pair) for pair in pairwise(order))), None)
    if in_turn is None:
        raise DataError(f"{source}: some of its fiscal weeks are missing, so they cannot be dated. Add their dates.")
    first = options.first_week
    if first is None and (start := options.fiscal_year_start) is not None:
        year = (start + _TO_MIDYEAR).year
        is_named = re.search(r"(?i)(?<![a-z])p\d", labelled[in_turn[0]]) is None
        opening = (year, (start + timedelta(days=_NEAR_DAYS)).month if is_named else 1, 1)
        first = start - timedelta(weeks=in_turn.index(opening)) if opening in labelled else None
    if first is None:
        raise DataError(
            f"{source}: labels like {quoted(labelled[in_turn[0]])} are weeks of fiscal periods. "
            "Give the first day of the earliest with --first-week, as in --first-week 2024-02-04."
        )
    days = {week: first.toordinal() + 7 * turn for turn, week in enumerate(in_turn)}
    return np.array([days[week] if week else 0 for week in weeks])


def _follows(earlier: tuple[int, ...], later: tuple[int, ...]) -> bool:
    _, period, week = earlier
    if week >= _FEWEST_WEEKS and later[2] == 1:
        return later[1] in (period + 1, period % 12 + 1, period % 13 + 1)
    return later == (*earlier[:2], week + 1)


def fiscal_days(
    source: str, texts: Sequence[str], weeks: Sequence[tuple[int, ...] | None], options: ReadOptions, notes: list[str]
) -> np.ndarray:
    """Days for (fiscal year, week), and 0 for None."""
    valid = {week: text for week, text in zip(weeks, texts, strict=True) if week and _is_week(week)}
    if not valid:
        return np.zeros(len(weeks), int)
    earliest = min(valid)
    if options.fiscal_year_start is not None:
        start = options.fiscal_year_start
        year = (start + _TO_MIDYEAR).year
    elif options.first_week is not None:
        start = options.first_week - timedelta(weeks=earliest[1] - 1)
        year = earliest[0]
    else:
        raise DataError(
            f"{source}: labels like {quoted(valid[earliest])} are fiscal or retail weeks. Give the first day of one "
            "of their fiscal years, as in --fiscal-year-start 2024-02-04."
        )
    starts = _year_starts(start, year, set(valid))
    days = {week: starts[week[0]] + 7 * (week[1] - 1) for week in valid}
    notes.append(
        f"The fiscal week {quoted(valid[earliest])} was dated {date.fromordinal(days[earliest])}. "
        "If that is wrong, give its date with --first-week in place of --fiscal-year-start."
    )
    return np.array([days.get(week, 0) if week else 0 for week in weeks])


def _is_week(week: tuple[int, ...]) -> bool:
    return 1900 < week[0] < 2200 and 1 <= week[1] <= 53


def _year_starts(start: date, year: int, weeks: set[tuple[int, ...]]) -> dict[int, int]:
    """A year's length is read from the labels where they show its end."""
    years = [year, *(week[0] for week in weeks)]

    def length(of: int) -> int:
        if (of, 53) in weeks:
            return 53 * 7
        if (of, 52) in weeks and (of + 1, 1) in weeks:
            return 52 * 7
        return _usual_start(start, of + 1 - year) - _usual_start(start, of - year)

    starts = {year: start.toordinal()}
    for later in range(year, max(years)):
        starts[later + 1] = starts[later] + length(later)
    for earlier in range(year - 1, min(years) - 1, -1):
        starts[earlier] = starts[earlier + 1] - length(earlier)
    return starts


def _usual_start(start: date, years_later: int) -> int:
    """The start's weekday nearest to the first of the month, as in the 4-5-4 calendar, or else to its anniversary."""
    first = (start + timedelta(days=_NEAR_DAYS)).replace(day=1)
    offset = 0 if abs((start - first).days) <= _NEAR_DAYS else (start - first).days
    if offset > 0 and (start + timedelta(days=6)).month != start.month:
        first = (start + timedelta(days=6)).replace(day=1)  # the week that holds the first of the month
        offset = -_NEAR_DAYS
    anchor = first.replace(year=first.year + years_later).toordinal() + offset
    return anchor + (start.toordinal() - anchor + _NEAR_DAYS) % 7 - _NEAR_DAYS
