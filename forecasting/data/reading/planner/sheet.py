"""A planner's own table, with its columns by their documented names."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow.compute as pc

from forecasting.data.calendar import NO_DAY
from forecasting.data.reading._dates.stamps import without_times
from forecasting.data.reading._series.records import doubtful_mark
from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.columns.numbers import Numbers, read_amounts, read_numbers
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner.currencies import CODE, without_currency
from forecasting.data.reading.planner.days import read_spans
from forecasting.data.reading.planner.loading import Source, load_table
from forecasting.errors import DataError
from forecasting.wording import named, quoted

Names = Mapping[str, str]  # a column's documented name -> its other spellings, with spaces between them

_PLAIN_UNITS = ("units", "pcs", "qty", "weeks")
_PERCENT_SIGN = "[%％]"
# How spreadsheets show an error, in any language: #N/A, #REF!, #¿NOMBRE?, Err:502, or a column that is too narrow.
_ERROR = r"(?i)^(#(N/?[AVDB]|Н/Д|I/T|YOK|SAKNAS|NULL!|[¡¿]?[\pL/0_ .]+[!?])|Err:5\d\d|#{3,})$"


@dataclass(frozen=True, eq=False)
class Sheet:
    table: Table  # without the columns in `fields`
    fields: Mapping[str, Column]  # by their documented names
    options: ReadOptions
    notes: list[str]
    taken: dict[str, str] = field(default_factory=dict)  # role -> header, for the other columns that were read

    @classmethod
    def load(cls, source: Source, kind: str, names: Names, sales: ReadOptions, notes: list[str]) -> Sheet:
        """Of the options of the sales, those apply that are not about one file's layout."""
        table, options = load_table(source, kind, headers_of(names), lambda row: fields_in(row, names), sales, notes)
        table.check_shape()
        return cls.of(table, names, options, notes)

    @classmethod
    def of(cls, table: Table, names: Names, options: ReadOptions, notes: list[str]) -> Sheet:
        by_spelling: dict[str, list[Column]] = {}
        for column in table.columns:
            for spelt in _spellings(column.name):
                by_spelling.setdefault(spelt, []).append(column)
        fields: dict[str, Column] = {}
        for name, others in names.items():
            for wanted in map(spelling, (name, *others.split())):
                found = [column for column in by_spelling.get(wanted, ()) if column not in fields.values()]
                if len(found) > 1:
                    raise DataError(f"{table.source} has {len(found)} columns for {name}. Remove all but one.")
                if found:
                    fields[name] = found[0]
                    break
        return cls(table.without(*fields.values()), fields, options, notes)

    def with_fields(self, more: Mapping[str, Column]) -> Sheet:
        return replace(self, table=self.table.without(*more.values()), fields={**self.fields, **more})

    def __len__(self) -> int:
        return len(self.table)

    def require(self, *names: str) -> None:
        """At least one of these columns."""
        if not any(name in self.fields for name in names):
            have = named([*(column.name for column in self.fields.values()), *self.table.names], 12)
            raise DataError(f"{self.table.source} has no column {' or '.join(names)}. Its columns are {have}.")

    def refuse(self, rows: np.ndarray, problem: str, field: str | Column = "") -> None:
        """Raise if the mask has a row. With a field, the message starts with that row's value."""
        if rows.any():
            raise self.table.refusal(rows, self._about(rows, problem, field))

    def warn(self, rows: np.ndarray, problem: str, field: str | Column = "") -> None:
        if rows.any():
            self.notes.append(str(self.table.refusal(rows, self._about(rows, problem, field))))

    def _about(self, rows: np.ndarray, problem: str, field: str | Column) -> str:
        if not field:
            return problem
        column = self.fields[field] if isinstance(field, str) else field
        return f"{column.name} is {quoted(column.at(int(rows.argmax())))}, {problem}"

    def checked(self, field: str | Column) -> Column:
        """The column, which must hold no error of a spreadsheet. A field that the file lacks is blank."""
        column = self.fields.get(field) if isinstance(field, str) else field
        if column is None:
            return Column.constant("", "", len(self))
        advice = "which is a spreadsheet's error. Correct the cell or clear it, and save the file again."
        self.refuse(column.matches(_ERROR)[column.codes], advice, column)
        return column

    def texts(self, field: str | Column) -> np.ndarray:
        column = self.checked(field)
        return column.texts[column.codes]

    def has_any(self, *fields: str) -> np.ndarray:
        """(row,) whether one of these fields is filled."""
        return ~np.all([self.checked(name).blank for name in fields], axis=0)

    def has_percent_sign(self, field: str | Column) -> np.ndarray:
        """(row,) whether a cell was typed or formatted as a percentage."""
        column = self.checked(field)
        return column.matches(_PERCENT_SIGN)[column.codes]

    def numbers(self, field: str | Column, percent: bool = False, unit: str = "") -> np.ndarray:
        """NaN where the cell is blank, or the column is absent. `unit` is a pattern that may follow a figure.

        With `percent`, a cell that shows 25% is 25, whether it was typed so or is formatted so.
        """
        column = self.checked(field)
        bare = without_unit(column, _PERCENT_SIGN if percent else unit)
        if percent and bare.numbers is not None:
            shown = np.where(column.matches(_PERCENT_SIGN), (100 * bare.numbers).round(10), bare.numbers)
            bare = replace(bare, numbers=shown)
        return self._figures(column, read_numbers(bare, self.options.decimal, self.table.delimiter), percent)

    def amounts(self, field: str | Column) -> np.ndarray:
        """Money, with or without its currency. NaN where the cell is blank, or the column is absent."""
        column = self.checked(field)
        return self._figures(
            column, read_amounts(without_unit(column, CODE), self.options.decimal, self.table.delimiter)
        )

    def _figures(self, column: Column, numbers: Numbers, percent: bool = False) -> np.ndarray:
        if numbers.doubtful:
            holding = next(text for text in column.texts if numbers.doubtful in text)
            raise doubtful_mark(self.table, column, holding)
        is_wrong = numbers.unreadable | (column.matches(_PERCENT_SIGN) & (not percent))
        self.refuse(is_wrong[column.codes], "which is not a number. Correct it.", column)
        return numbers.values[column.codes]

    def days(self, *fields: str, last: str = "") -> list[np.ndarray]:
        """Each field's days, or NO_DAY. A week or a month stands for its first day, but in `last` for its last."""
        columns = {field: without_times(self.checked(field), self.options.timezone, self.notes) for field in fields}
        texts = sorted({text for column in columns.values() for text in column.texts if text})
        spans = read_spans(self.table.source, texts, self.options, self.notes)
        found = []
        for name, column in columns.items():
            side = int(name == last)
            days = np.array([spans[text][side] if text else NO_DAY for text in column.texts])[column.codes]
            self.refuse((days == NO_DAY) & ~column.blank, "which is not a date. Write it like 2025-04-14.", name)
            found.append(days)
        return found

    def account(self, kind: str) -> dict[str, Any]:
        """The column that was taken for each role, as JSON values."""
        return {
            "kind": kind,
            "source": self.table.source,
            "form": self.table.form,
            "columns": self.taken | {name: column.name for name, column in self.fields.items()},
            "dropped_columns": list(self.table.dropped),
        }


def headers_of(names: Names) -> list[str]:
    return [word for name, others in names.items() for word in (name, *others.split())]


def fields_in(header: Sequence[str], names: Names) -> set[str]:
    spelt = {each for name in header for each in _spellings(name)}
    return {name for name, others in names.items() if spelt.intersection(map(spelling, (name, *others.split())))}


def _spellings(name: str) -> set[str]:
    """A header as it stands, and without a unit that changes nothing, as in "On hand (pcs)" or "Cost (EUR)"."""
    bare, _, unit = without_currency(name).replace("%", " percent ").partition("(")
    return {spelling(f"{bare} {unit}"), *([spelling(bare)] if spelling(unit) in _PLAIN_UNITS else [])}


def blanked(column: Column, rows: np.ndarray) -> Column:
    """The column with the cells of a mask cleared."""
    if not rows.any():
        return column
    with_blank = Column.stacked(column.name, [column, Column.constant("", "", 1)])
    return with_blank.take(np.where(rows, len(rows), np.arange(len(rows)))).merged()


def without_unit(column: Column, pattern: str) -> Column:
    """Its values keep their places, though some may then be equal."""
    if not pattern:
        return column
    return replace(column, values=pc.utf8_trim_whitespace(pc.replace_substring_regex(column.values, pattern, "")))
