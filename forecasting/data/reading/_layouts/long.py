"""The day of each row of a table that has its dates in a column."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from forecasting.data.calendar import Frequency
from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._dates.dates import NO_DAY, read_dates
from forecasting.data.reading._dates.fiscal import retail_caption
from forecasting.data.reading._dates.labels import read_label
from forecasting.data.reading._dates.stamps import without_times
from forecasting.data.reading._dates.week_names import days_from
from forecasting.data.reading._layouts.totals import NAMES_A_TOTAL, STATISTIC
from forecasting.data.reading._orders.statuses import Word, any_says, find_statuses
from forecasting.data.reading.columns.names import role, says_ending
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import quoted

_MOST_LABELS = 100_000


def days_of(table: Table, column: Column, options: ReadOptions, notes: list[str]) -> tuple[np.ndarray, str | None]:
    labels = without_times(column, options.timezone, notes)
    if len(labels.values) > _MOST_LABELS:
        raise DataError(f"{table.source}: {quoted(column.name)} does not hold dates. Give --week-column.")
    name = f"{retail_caption(table.title)} {column.name}".lstrip()
    dates = read_dates(table.source, name, labels.texts.tolist(), options, notes)
    return dates.days.astype(np.int32)[labels.codes], dates.grain


def dated_rows(table: Table, dating: list[Column], options: ReadOptions, notes: list[str]) -> Dated:
    labels = dating[0] if len(dating) == 1 else _joined(dating)
    days, grain = days_of(table, labels, options, notes)
    dated = Dated(table, days, labels, grain, says_ending(labels.name))
    if (days == NO_DAY).any():
        dated = _without_undated(dated, options, notes)
    rest = [column for column, before in zip(dated.table.columns, table.columns, strict=True) if before not in dating]
    return replace(dated, table=replace(dated.table, columns=tuple(rest)))


def _joined(parts: list[Column]) -> Column:
    name = " + ".join(column.name for column in parts)
    packed = np.ravel_multi_index([column.codes for column in parts], [len(column.values) for column in parts])
    _, rows, codes = np.unique(packed, return_index=True, return_inverse=True)
    marks = ["-" if role(column.name) in ("month", "day") else "-W" for column in parts[1:]]
    texts = []
    for row in rows:
        cells = [re.sub(r"\.0$", "", column.at(row)) for column in parts]
        year = re.sub(r"^(\d\d)$", r"20\1", re.sub(r"\D", "", cells[0]))
        numbers = [re.sub(r"^\D*(\d+)\D*$", r"\1", cell).zfill(2) for cell in cells[1:]]
        text = "".join([year, *(mark + number for mark, number in zip(marks, numbers, strict=True))])
        texts.append(text if all(cells) else " ".join(filter(None, cells)) + "?" * any(cells))
    joined = Column.of(name, texts)
    return replace(joined, codes=joined.codes[codes])


def _without_undated(dated: Dated, options: ReadOptions, notes: list[str]) -> Dated:
    """Totals and captions have no date, and are left out. Any other row without one refuses the file."""
    undated = dated.days == NO_DAY
    rows = dated.take(undated)
    table = rows.table
    labels = rows.labels
    date_like = labels.matches(r"^[\d\W]*\d[\d\W]*$|\d\d?[-./ ]\w+[-./ ]\d\d|\d-?W\d")[labels.codes]
    total = np.any([column.matches(NAMES_A_TOTAL)[column.codes] for column in table.columns], axis=0) & ~date_like
    total |= labels.matches(NAMES_A_TOTAL)[labels.codes]
    total |= labels.matches(STATISTIC)[labels.codes] | table.columns[0].matches(STATISTIC)[table.columns[0].codes]
    # A sum under the last row often has no caption at all.
    total[-1] |= undated[-1] and labels.blank[-1] and table.columns[0].blank[-1] and len(dated.days) > len(table)
    digits = np.any([column.matches(r"\d")[column.codes] for column in table.columns], axis=0)
    caption = ~total & ~digits & ~table.faults.matches("truncated")[table.faults.codes]
    later = np.array([_surely_later(text, options.as_of) for text in labels.texts])[labels.codes]
    # An order that was never paid may have no date.
    unsold = ~table.is_sale | (labels.blank & any_says(find_statuses(table, False), Word.CANCELLED, len(table)))
    if (wrong := ~(total | caption | later | unsold)).any():
        table.take(wrong).check_shape()
        text = labels.at(int(wrong.argmax()))
        problem = f"{table.shown(text)}, which is not a date" if text else "blank"
        advice = "Correct it, or choose another column with --week-column."
        raise table.refusal(wrong, f"{labels.name or 'the date'} is {problem}. {advice}")
    if total.any():
        notes.append(f"Left out totals with no date: {table.numbered(total)}.")
    if (unsold & ~total & ~caption).any():
        notes.append(f"Left out cancelled or filtered rows with no date: {table.numbered(unsold & ~total & ~caption)}.")
    if caption.any():
        notes.append(f"Left out text with no date and no number: {table.numbered(caption)}.")
    return dated.take(~undated)


def _surely_later(text: str, as_of: date | None) -> bool:
    """An impossible date in a later month is as little seen as the rest of that month."""
    label = read_label(text)
    if as_of is None or label is None:
        return False
    if label.kind == "unordered":
        return label.parts[2] > as_of.year
    return label.kind in ("day", "week") and label.parts[: 1 + (label.kind == "day")] > (as_of.year, as_of.month)


def dated_by_position(table: Table, options: ReadOptions, notes: list[str]) -> Dated:
    """A table with no dates at all, whose rows are consecutive periods from --first-week."""
    assert options.first_week is not None
    frequency = Frequency(options.frequency or "week")
    days = days_from(table.source, options.first_week, len(table), frequency).astype(np.int32)
    notes.append(f"The table has no dates. Its rows were taken as consecutive {frequency}s from {options.first_week}.")
    return Dated(table, days, Column.constant("", "", len(table)), None if frequency == "day" else frequency.value)


def dated_by_file_name(table: Table, options: ReadOptions, notes: list[str]) -> Dated | None:
    """A folder in which each file holds one period, and says which in its name."""
    pattern = r"(?<!\d)(?:\d{4}[-_.]?\d\d[-_.]?\d\d|\d{4}[-_]?[Ww]\d\d)(?!\d)"
    found = [re.findall(pattern, name) for name in table.files.texts]
    if not all(len(dates) == 1 for dates in found):
        return None
    notes.append("The files have no date column. The date in each one's name was taken as the date of its sales.")
    names = Column.of("the file's name", [dates[0] for dates in found])
    return dated_rows(table, [replace(names, codes=names.codes[table.files.codes])], options, notes)
