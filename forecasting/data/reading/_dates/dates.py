"""A column of labels as days. Where labels can be read in several ways, the reading that is regular is taken."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.data.calendar import NO_DAY
from forecasting.data.reading._dates import week_names
from forecasting.data.reading._dates.fiscal import days_within_periods, fiscal_days, names_retail_weeks
from forecasting.data.reading._dates.labels import Label, full_year, read_label
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.options import WEEKDAYS, ReadOptions
from forecasting.errors import DataError
from forecasting.wording import quoted

_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
_YEAR_AND_WEEK = ("week", "six", "pair")
_UNDATED = ("numbered", "number", "no year", "nth, no year")
_LEAST_REGULAR = 0.5  # of the steps between dates


@dataclass(frozen=True, eq=False)
class Dates:
    days: np.ndarray  # (label,) NO_DAY where the label is not a date
    grain: str | None = None  # "week" or "month", where the labels themselves name one


def read_dates(source: str, name: str, texts: Sequence[str], options: ReadOptions, notes: list[str]) -> Dates:
    """`texts` are in the order of the file, and `name` is their header, if they have one."""
    labels = [read_label(text) for text in texts]
    kinds = [label.kind for label in labels if label]
    if not kinds:
        return Dates(np.full(len(texts), NO_DAY))
    usual = max(sorted(set(kinds)), key=kinds.count)
    is_retail = options.fiscal_year_start is not None or names_retail_weeks(name, texts[0])
    if usual == "no year" and options.frequency == "month" and options.first_week is None:
        labels = [_month_of_short_year(text, label) for text, label in zip(texts, labels, strict=True)]
    elif usual in _UNDATED:
        undated = [label if label and label.kind in _UNDATED else None for label in labels]
        return Dates(week_names.counted_from_first(source, texts, undated, options), options.frequency or "week")
    elif usual == "nth" and sum(label.parts[2] > 6 for label in labels if label and label.kind == "nth") < 2:
        nth = [label.parts if label and label.kind == "nth" else None for label in labels]
        if is_retail:
            return Dates(days_within_periods(source, texts, nth, options), "week")
        return Dates(week_names.weeks_of_months(nth, options, notes), "week")
    if usual in _YEAR_AND_WEEK and is_retail and options.frequency != "month":
        weeks = [label.parts if label and label.kind in _YEAR_AND_WEEK else None for label in labels]
        return Dates(fiscal_days(source, texts, weeks, options, notes), "week")
    ways = {
        way: Dates(np.array([_day(label, way, options) for label in labels]), _grain(usual, way))
        for way in _ways(source, name, labels, options)
    }
    return _choose(source, texts, ways, options)


def _month_of_short_year(text: str, label: Label | None) -> Label | None:
    """Jan-24"""
    if label and label.kind == "no year" and text[0].isalpha():
        return Label("month", (full_year(label.parts[1]), label.parts[0]))
    return None


def _ways(source: str, name: str, labels: Sequence[Label | None], options: ReadOptions) -> list[str]:
    if unordered := [label for label in labels if label and label.kind == "unordered"]:
        ways = ["dmy", "mdy"] if options.day_first is None else ["dmy" if options.day_first else "mdy"]
        short = all(label.parts[2] < 100 for label in unordered)
        return [*ways, "ymd"] if short and options.day_first is None else ways
    pairs = [label for label in labels if label and label.kind in ("pair", "six")]
    if not pairs:
        return ["weeks"]
    years, seconds = ({label.parts[side] for label in pairs} for side in (0, 1))
    packed = ["yymmdd"] if pairs[0].kind == "six" and len(pairs) > 2 else []
    if options.frequency == "month" or role(name.rpartition(" + ")[2]) == "month":
        return ["months"]
    if max(seconds) <= 12 and 12 in seconds and len(years) > 1:
        return ["months", *packed]
    says_week = options.frequency == "week" or any(word in name.lower() for word in ("w", "sem", "sett", "주"))
    if max(seconds) <= 12 and not says_week and (len(seconds) == 12 or pairs[0].kind == "pair"):
        raise DataError(
            f"{source}: labels like {min(years)}-{min(seconds):02} could be weeks or months. "
            "Say which with --frequency week or --frequency month."
        )
    return ["weeks", *packed]


def _grain(kind: str, way: str) -> str | None:
    if kind in ("pair", "six"):
        return {"weeks": "week", "months": "month"}.get(way)
    return kind if kind in ("week", "month") else "month" if kind == "no year" else None


def _day(label: Label | None, way: str, options: ReadOptions) -> int:
    if label is None:
        return NO_DAY
    kind, parts = label
    if kind == "serial":
        return _EXCEL_EPOCH + parts[0]
    if kind == "unordered":
        year, month, day = (parts[way.index(letter)] for letter in "ymd")
        return _valid(date, full_year(year), month, day)
    if kind == "six" and way == "yymmdd":
        return _valid(date, full_year(parts[0] // 100), parts[0] % 100, parts[1])
    if kind == "month" or (kind in ("pair", "six") and way == "months"):
        return _valid(date, *parts, 1)
    if kind in ("week", "pair", "six"):
        monday = _valid(date.fromisocalendar, *parts, 1)
        return monday and monday + (WEEKDAYS.index(options.week_start or "monday") + 3) % 7 - 3
    if kind == "weekday":
        return _valid(date.fromisocalendar, *parts)
    return _valid(date, *parts) if kind in ("day", "nth") else NO_DAY


def _valid(make: Callable[..., date], *parts: int) -> int:
    try:
        return make(*parts).toordinal()
    except ValueError:
        return NO_DAY


def _choose(source: str, texts: Sequence[str], ways: dict[str, Dates], options: ReadOptions) -> Dates:
    fewest = min((dates.days == NO_DAY).sum() for dates in ways.values())
    left = {way: dates for way, dates in ways.items() if (dates.days == NO_DAY).sum() == fewest}
    # Taking days for years spreads a season over decades.
    spans = {way: np.ptp(dates.days[dates.days != NO_DAY]) for way, dates in left.items() if dates.days.any()}
    left = {way: left[way] for way, span in spans.items() if span <= 3 * min(spans.values()) + 400} or left
    regular = {way: dates for way, dates in left.items() if _regular(dates.days, options.frequency)}
    first, *others = (regular or left).values()
    rival = next((other for other in others if (other.days != first.days).any()), None)
    if rival is None or ("weeks" in left and not regular):
        return first
    at = int((first.days != rival.days).argmax())
    one, two = (date.fromordinal(max(1, int(dates.days[at]))) for dates in (first, rival))
    raise DataError(
        f"{source}: the date {quoted(texts[at])} could be {one} or {two}, and the other dates do not settle it. "
        "Give --day-first or --month-first, or write dates as 2024-01-29."
    )


def _regular(days: np.ndarray, frequency: str | None) -> bool:
    gaps = np.diff(np.unique(days[days != NO_DAY]))
    if not len(gaps):
        return False
    if frequency != "day" and ((gaps >= 28) & (gaps <= 31)).all():
        return frequency == "month" or len(gaps) > 1
    if frequency == "month":
        return False
    weekly = not (gaps % 7).any() and (gaps == 7).mean() >= _LEAST_REGULAR and gaps.max() <= 35
    return bool(weekly or (gaps.max() <= 4 and (gaps == 1).mean() >= _LEAST_REGULAR))
