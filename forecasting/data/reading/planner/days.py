"""The days that a planner's dates stand for. A few scattered dates show no rhythm, but they lie near the sales."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from forecasting.data.calendar import NO_DAY
from forecasting.data.reading._dates.dates import read_dates
from forecasting.data.reading._dates.labels import full_year, is_date, read_label
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import quoted

Spans = dict[str, tuple[int, int]]  # a label's first and last day

_LAST_DAY_OF_WEEK = 6
_NEAR = 730  # days from the sales, within which a planner's date is no surprise
_SHORT = re.compile(r"(\d\d)([-./]) ?(\d\d?)\2 ?(\d\d)\.?")  # any of its ends may be the year


def read_spans(source: str, texts: Sequence[str], options: ReadOptions, notes: list[str]) -> Spans:
    """NO_DAY for a text that is no date. `options.as_of` is the last day of the sales."""
    orders = [True, False] if options.day_first is None else [options.day_first]
    readings = [{text: _span(source, text, replace(options, day_first=order)) for text in texts} for order in orders]
    readings.sort(key=_failures)
    best = readings[0]
    year_first = _year_first(source, best, options)
    if year_first is not None and _has_year_first(source, best, year_first, options, notes):
        return year_first
    if not _failures(readings[-1]):
        for text in texts:
            if best[text] != readings[-1][text] and "." not in text:  # with points, the day comes first
                raise _in_doubt(source, text, best, readings[-1])
    return best


def _failures(spans: Spans) -> int:
    return sum(first == NO_DAY for first, _ in spans.values())


def _year_first(source: str, usual: Spans, options: ReadOptions) -> Spans | None:
    """The reading of 25.12.20 as 2025-12-20, if the file allows it and it makes a difference."""
    short = {text: found for text in usual if (found := _SHORT.fullmatch(text))}
    if options.day_first is not None or options.as_of is None:
        return None
    written_out = {text: f"{full_year(int(found[1]))}-{found[3]}-{found[4]}" for text, found in short.items()}
    spans = usual | {text: _span(source, iso, options) for text, iso in written_out.items()}
    return None if spans == usual or _failures(spans) > _failures(usual) else spans


def _has_year_first(source: str, usual: Spans, year_first: Spans, options: ReadOptions, notes: list[str]) -> bool:
    """The year comes last, unless that puts the dates further from the sales."""
    today = (options.as_of or date.today()).toordinal()
    differing = [text for text in usual if usual[text] != year_first[text]]
    usual_gap, other_gap = (max(abs(spans[text][0] - today) for text in differing) for spans in (usual, year_first))
    is_first = usual_gap > 2 * other_gap + _NEAR
    if not is_first and usual_gap > other_gap:
        raise _in_doubt(source, differing[0], usual, year_first)
    if is_first or other_gap < _NEAR:
        taken = date.fromordinal(max(1, (year_first if is_first else usual)[differing[0]][0]))
        notes.append(
            f"{source}: the date {quoted(differing[0])} is read as {taken}, which is nearest to the sales. "
            "To leave no doubt, write the year in full."
        )
    return is_first


def _in_doubt(source: str, text: str, one: Spans, other: Spans) -> DataError:
    first, second = (date.fromordinal(max(1, spans[text][0])) for spans in (one, other))
    return DataError(
        f"{source}: the date {quoted(text)} could be {first} or {second}. "
        "Give --day-first or --month-first, or write dates as 2025-04-14."
    )


def _span(source: str, text: str, options: ReadOptions) -> tuple[int, int]:
    label = read_label(text)
    if label is None or not (is_date(text) or label.kind in ("serial", "week", "month", "six")):
        return NO_DAY, NO_DAY
    try:
        dates = read_dates(source, "", [text], options, [])
    except DataError:
        return NO_DAY, NO_DAY
    first = int(dates.days[0])
    if first == NO_DAY or dates.grain is None:
        return first, first
    if dates.grain == "week":
        return first, first + _LAST_DAY_OF_WEEK
    day = date.fromordinal(first)
    return first, first + calendar.monthrange(day.year, day.month)[1] - day.day
