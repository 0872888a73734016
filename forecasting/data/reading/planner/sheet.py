"""A planner's own table (a plan, events, overrides or stock), read in any format and spelling that sales can have."""

from __future__ import annotations

import calendar
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import combinations
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.dates import NO_DAY, read_dates
from forecasting.data.reading._dates.labels import is_date, read_label
from forecasting.data.reading._dates.stamps import without_times
from forecasting.data.reading._formats.loading import load_export
from forecasting.data.reading._series.extras import attribute_name, variant_columns
from forecasting.data.reading._series.keys import JOINT, id_column
from forecasting.data.reading._series.records import doubtful_mark
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import role, spelling
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import named, quoted

Source: TypeAlias = str | Path | pd.DataFrame
Names = Mapping[str, str]  # a column's documented name -> its other spellings, with spaces between them

_MOST_ID_PARTS = 4
_MOST_ID_CANDIDATES = 12
_LAST_DAY_OF_WEEK = 6
_PLAIN_UNITS = ("units", "pcs", "qty", "weeks")


class NoRowsError(DataError):
    """A table with a header alone."""


@dataclass(frozen=True, eq=False)
class Sheet:
    table: Table  # without the columns in `fields`
    fields: Mapping[str, Column]  # by their documented names
    options: ReadOptions
    notes: list[str]

    @classmethod
    def load(cls, source: Source, kind: str, names: Names, sales: ReadOptions, notes: list[str]) -> Sheet:
        """Of the options of the sales, those apply that are not about one file's layout."""
        table, options = load_table(source, kind, names, sales, notes)
        table.check_shape()
        return cls.of(table, names, options, notes)

    @classmethod
    def of(cls, table: Table, names: Names, options: ReadOptions, notes: list[str]) -> Sheet:
        fields = {}
        for name, others in names.items():
            for wanted in (spelling(name), *others.split()):
                found = [column for column in table.columns if wanted in _spellings(column.name)]
                if len(found) > 1:
                    raise DataError(f"{table.source} has {len(found)} columns for {name}. Remove all but one.")
                if found:
                    fields[name] = found[0]
                    table = table.without(found[0])
                    break
        return cls(table, fields, options, notes)

    def __len__(self) -> int:
        return len(self.table)

    def require(self, *names: str) -> None:
        """At least one of these columns."""
        if not any(name in self.fields for name in names):
            have = named([*(column.name for column in self.fields.values()), *self.table.names], 12)
            raise DataError(f"{self.table.source} has no column {' or '.join(names)}. Its columns are {have}.")

    def refuse(self, rows: np.ndarray, problem: str, field: str = "") -> None:
        """Raise if the mask has a row. With a field, the message starts with that row's value."""
        if rows.any():
            raise self.table.refusal(rows, self._about(rows, problem, field))

    def warn(self, rows: np.ndarray, problem: str, field: str = "") -> None:
        if rows.any():
            self.notes.append(str(self.table.refusal(rows, self._about(rows, problem, field))))

    def _about(self, rows: np.ndarray, problem: str, field: str) -> str:
        if not field:
            return problem
        column = self.fields[field]
        return f"{column.name} is {quoted(column.at(int(rows.argmax())))}, {problem}"

    def texts(self, field: str) -> np.ndarray:
        if (column := self.fields.get(field)) is None:
            return np.full(len(self), "", dtype=object)
        return column.texts[column.codes]

    def numbers(self, field: str, percent: bool = False) -> np.ndarray:
        """NaN where the cell is blank, or the column is absent."""
        if (column := self.fields.get(field)) is None:
            return np.full(len(self), np.nan)
        bare = column
        if percent:
            bare = Column.of(column.name, [text.replace("%", "").strip() for text in column.texts])
            bare = replace(bare, codes=bare.codes[column.codes]) if column.numbers is None else column
        numbers = read_numbers(bare, self.options.decimal, self.table.delimiter, lenient=bare is column and percent)
        if numbers.doubtful:
            raise doubtful_mark(self.table, column, numbers.doubtful)
        self.refuse(numbers.unreadable[bare.codes], "which is not a number. Correct it.", field)
        return numbers.values[bare.codes]

    def days(self, *fields: str, last: str = "") -> list[np.ndarray]:
        """Each field's days, or NO_DAY. A week or a month stands for its first day, but in `last` for its last."""
        columns = {
            field: without_times(self.fields[field], self.options.timezone, self.notes)
            for field in fields
            if field in self.fields
        }
        texts = sorted({text for column in columns.values() for text in column.texts if text})
        spans = _spans(self.table.source, texts, self.options)
        found = []
        for field in fields:
            days = np.full(len(self), NO_DAY)
            if (column := columns.get(field)) is not None:
                side = int(field == last)
                days = np.array([spans[text][side] if text else NO_DAY for text in column.texts])[column.codes]
                self.refuse((days == NO_DAY) & ~column.blank, "which is not a date. Write it like 2025-04-14.", field)
            found.append(days)
        return found


def _spellings(name: str) -> tuple[str, ...]:
    """A header as it stands, and without a unit in brackets that changes nothing, as in "On hand (pcs)"."""
    bare, _, unit = name.replace("%", " percent ").partition("(")
    return (spelling(f"{bare} {unit}"), *([spelling(bare)] if spelling(unit) in _PLAIN_UNITS else []))


def load_table(
    source: Source, kind: str, names: Names, sales: ReadOptions, notes: list[str]
) -> tuple[Table, ReadOptions]:
    options = ReadOptions(
        ignore_columns=sales.ignore_columns,
        day_first=sales.day_first,
        decimal=sales.decimal,
        timezone=sales.timezone,
        frequency=sales.frequency,
        fiscal_year_start=sales.fiscal_year_start,
    )
    # Named columns mark the header, which a row with a start and an end would otherwise pass for.
    headers = tuple(word for name, others in names.items() for word in (name, *others.split()))
    table = _one_table(source, kind, replace(options, sku_columns=headers), sales.encoding, notes)
    fields = [f"{name}_column" for name in ("week", "year", "style", "color", "size")]
    present = {field: name for field in fields if (name := getattr(sales, field)) and table.find(name)}
    ids = [part for name in sales.sku_columns for part in ([name] if table.find(name) else name.split(","))]
    return table, replace(options, sku_columns=tuple(ids) if all(map(table.find, ids)) else (), **present)


def _one_table(source: Source, kind: str, options: ReadOptions, encoding: str | None, notes: list[str]) -> Table:
    path = source if isinstance(source, pd.DataFrame) else Path(source).expanduser()
    name = path.name if isinstance(path, Path) else f"the {kind} DataFrame"
    said: list[str] = []
    try:
        export = load_export(path, options, said)
    except DataError as error:
        if "a header but no rows" in str(error):
            raise NoRowsError(f"{name} has a header but no rows.") from None
        if encoding is None:
            raise
        return _one_table(source, kind, replace(options, encoding=encoding), None, notes)
    table, *others = export.tables
    if others:
        raise DataError(f"The files of {export.name} have different columns. They must form one table.")
    notes += [f"{name}: {note}" for note in said if not note.startswith("--ignore-column")]
    return table if isinstance(path, Path) else replace(table, files=Column.constant("", name, len(table)))


def _spans(source: str, texts: Sequence[str], options: ReadOptions) -> dict[str, tuple[int, int]]:
    """Each label's first and last day. A few scattered dates show no rhythm, so day and month are never guessed."""
    orders = [True, False] if options.day_first is None else [options.day_first]
    readings = [{text: _span(source, text, replace(options, day_first=order)) for text in texts} for order in orders]
    readings.sort(key=lambda spans: sum(first == NO_DAY for first, _ in spans.values()))
    best = readings[0]
    other = readings[-1]
    if all(first != NO_DAY for first, _ in other.values()):
        for text in texts:
            if best[text] != other[text] and "." not in text:  # with points, the day comes first
                one, two = (date.fromordinal(spans[text][0]) for spans in (best, other))
                raise DataError(
                    f"{source}: the date {quoted(text)} could be {one} or {two}. "
                    "Give --day-first or --month-first, or write dates as 2025-04-14."
                )
    return best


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


def loosely(text: str) -> str:
    """The same for values that differ only in case, in the kind of space, or in how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def respelt(texts: Iterable[str], known: Iterable[str]) -> list[str]:
    """Each text as the sales spell it, where they have it in just one spelling."""
    exact = set(known)
    texts = list(texts)
    if exact.issuperset(texts):
        return texts
    usual: dict[str, str | None] = {}
    for text in exact:
        key = loosely(text)
        usual[key] = None if key in usual else text
    return [text if text in exact else usual.get(loosely(text)) or text for text in texts]


def lost_zeros(text: str, skus: pd.Index) -> str:
    """Advice for an unknown id that is a known one without its leading zeros; else nothing."""
    alike = skus[skus.str.lstrip("0") == text.lstrip("0")] if text.isdigit() else skus[:0]
    return f" The sales have {quoted(alike[0])}: a spreadsheet may have dropped the zeros." if len(alike) else ""


def known_names(table: Table, panel: Panel, options: ReadOptions) -> dict[Column, str]:
    """The name under which the sales have each column of the table."""
    known = {spelling(name): name for name in [*panel.attributes.columns, *panel.covariates]}
    variants = variant_columns(table, options)
    names = {column: variants.get(column) or column.name for column in table.columns}
    found = {c: known.get(spelling(name)) or known.get(spelling(attribute_name(name))) for c, name in names.items()}
    return {column: name for column, name in found.items() if name}


def id_columns(table: Table, panel: Panel, options: ReadOptions) -> list[Column]:
    """The columns that form the ids of the sales."""
    if given := roles.flagged_ids(table, options):
        return given
    own = id_column(table)
    if own is not None and panel.skus.isin(own.texts).any():
        return [own]
    # The sales may have formed their ids from several columns, which they then kept as attributes.
    columns = {name: column for column, name in known_names(table, panel, options).items()}
    parts = [name for name in panel.attributes if name in columns and panel.attributes[name].iloc[0] in panel.skus[0]]
    for size in range(1, _MOST_ID_PARTS + 1):
        for names in combinations(parts[:_MOST_ID_CANDIDATES], size):
            if [JOINT.join(cells) for cells in panel.attributes[list(names)].to_numpy()] == panel.skus.tolist():
                return [columns[name] for name in names]
    places = [column for column in table.columns if role(column.name) in ("place", "group", "")]
    if found := own or next((column for column in places if panel.skus.isin(column.texts).any()), None):
        return [found]
    if len(panel.skus) == 1:
        return [Column.constant("", panel.skus[0], len(table))]
    raise roles.missing(table, "id of the SKU", "--sku-column")
