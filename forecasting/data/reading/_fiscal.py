"""Retail calendars, such as 4-5-4, whose years of 52 or 53 weeks do not start with the ISO year."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.wording import quoted
from forecasting.errors import DataError

_RETAIL = re.compile(
    r"fiscal|financial|retail ?_?(w|y|cal)|merch\w* ?_?w|walmart|(?<![a-z])(f[yw]|fisc|wm|nrf)(?![a-vx-z])"
    r"|(?<![\d-])(4-5-4|4-4-5|5-4-4)(?![\d-])|gesch.{1,2}ftsjahr|회계|年度|财年",
    re.IGNORECASE,
)
_TO_MIDYEAR = timedelta(days=190)  # a fiscal year is named for the calendar year that holds most of it
_NEAR_DAYS = 3


def names_retail_weeks(*texts: str) -> bool:
    return any(_RETAIL.search(text) for text in texts)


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
