"""Which columns of a long table date its rows."""

import re
from contextlib import suppress
from datetime import date

import numpy as np

from forecasting.data.reading._dates.dates import NO_DAY
from forecasting.data.reading._dates.fiscal import names_retail_weeks
from forecasting.data.reading._dates.labels import Label, is_date, read_label
from forecasting.data.reading._dates.order_dates import placed_on
from forecasting.data.reading._dates.stamps import EPOCH
from forecasting.data.reading._layouts.long import days_of
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import LOOSE, meaning, role
from forecasting.data.reading.columns.personal_names import names_a_person
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError

_COUNTS = ("number", "numbered")
_YEARLESS = (*_COUNTS, "no year", "nth, no year")


def dating_columns(table: Table, options: ReadOptions) -> list[Column]:
    """The column of dates, or those of year and week, or of year, month and day. None, if there are none."""
    year = roles.flagged(table, options, "year") or next(iter(roles.surest(table, "year")), None)
    week = roles.flagged(table, options, "week") or _week_column(table, options, year)
    if week is None or not _counts(week) or year is None:
        return [week] if week else []
    month = next(iter(roles.surest(table, "month")), None)
    # Days, and weeks that never pass the sixth, are counted within a month.
    in_month = role(week.name) == "day" or not week.matches(r"[7-9]|[1-9]\d").any()
    return [year, month, week] if month and month is not week and in_month and _counts(month) else [year, week]


def _week_column(table: Table, options: ReadOptions, year: Column | None) -> Column | None:
    timely = [column for column in table.columns if role(column.name) in ("week", "day", "month")]
    dated = [column for column in timely if (label := _usual(column)) and label.kind not in _YEARLESS]
    # A retail week needs a flag, and a date beside it does not.
    dated = [column for column in dated if not _is_retail_week(column)] or dated
    sure = [column for column in dated if meaning(column.name).rank < LOOSE]
    counted = [column for column in timely if column not in dated and _usual(column)]
    # Of a fiscal period and its weeks, the weeks have more values.
    counted.sort(key=lambda column: (role(column.name) != "week", meaning(column.name).rank, -len(column.values)))
    if year and all(role(column.name) == "month" for column in sure):
        finest = ("day", "week") if roles.surest(table, "month") else ("week",)
        if found := [each for wanted in finest for each in counted if role(each.name) == wanted and _counts(each)]:
            return found[0]
    unnamed = [] if sure else [column for column in table.columns if not role(column.name) and _calendar(column)]
    for candidates in (sure, dated, unnamed):
        finer = [column for column in candidates if role(column.name) != "month"] or candidates
        changing = [column for column in finer if len(column.values) > 1] or finer
        if changing:
            changing = [column for column in changing if not names_a_person(column.name)] or changing
            placed = _of_the_sale(table, _unlike(table, changing, options), unnamed, options)
            return roles.only(table, placed, "date", "--week-column")
    return next(iter(counted or [column for column in timely if meaning(column.name).rank < LOOSE]), None)


def _is_retail_week(column: Column) -> bool:
    label = _usual(column)
    return label is not None and label.kind in ("week", "six", "pair") and names_retail_weeks(column.name, column.at(0))


def _of_the_sale(table: Table, candidates: list[Column], unnamed: list[Column], options: ReadOptions) -> list[Column]:
    """An order is dated when it is placed, and not when it is paid or shipped."""
    if len(candidates) + len(unnamed) == 1:
        return candidates
    days = {}
    for column in dict.fromkeys([*candidates, *unnamed]):
        with suppress(DataError):
            days[column] = days_of(table, column, options, [])[0]
    # Dates that cannot be read without a flag are refused later, for that reason.
    return placed_on(days, candidates) if all(column in days for column in candidates) else candidates


def _usual(column: Column) -> Label | None:
    """A label of the kind that the column starts with, if most of its first values are labels."""
    texts = [text for text in column.values[:20].to_pylist() if text]
    labels = [Label("day", ()) if re.match(EPOCH, text) else read_label(text) for text in texts]
    found = [label for label in labels if label]
    return found[0] if found and len(found) >= len(texts) / 2 else None


def _counts(column: Column) -> bool:
    if role(column.name) == "month" and not column.matches(r"\d").any():
        return not column.blank.all()
    return (label := _usual(column)) is not None and label.kind in _COUNTS


def _calendar(column: Column) -> bool:
    texts = column.values[:20].to_pylist()
    return sum(map(is_date, texts)) > len(texts) / 2


def _unlike(table: Table, candidates: list[Column], options: ReadOptions) -> list[Column]:
    """A date beside its week, or a week's start beside its end, is no ambiguity: the finest and earliest is taken."""
    if len(candidates) == 1:
        return candidates
    try:
        days = [days_of(table, column, options, [])[0] for column in candidates]
    except DataError:
        return candidates
    judged = np.all([(each != NO_DAY) & (each <= (options.as_of or date.max).toordinal()) for each in days], axis=0)
    days = [each[judged] for each in days]
    best = min(range(len(days)), key=lambda at: (-len(np.unique(days[at])), int(days[at].sum())))
    weekly = [len(np.unique(each % 7)) <= 1 for each in days]
    agree = all(
        (each == days[best]).all() or (is_weekly and np.abs(each - days[best]).max() <= 7)
        for each, is_weekly in zip(days, weekly, strict=True)
    )
    return [candidates[best]] if agree else candidates
