"""A table of text, whatever its format. Each distinct value is held, and later parsed, only once."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.columns.personal_names import about_customers
from forecasting.data.reading.columns.platforms import Platform
from forecasting.errors import DataError, UsageError
from forecasting.wording import listed, named, quoted

PADDING = " \t\r\n\u00a0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff\x1a"
# A small count with its unit, or a date.
_TELLS_OF_NOBODY = re.compile(r"-?\d{1,3} ?[^\W\d]{0,4}|\d{1,4}[-./](\d\d?|[A-Za-z]{3})[-./]\d{1,4}( [\d:]{4,8})?")


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    codes: np.ndarray  # (row,) positions in `values`
    values: pa.Array  # trimmed text; "" is a blank
    numbers: np.ndarray | None = None  # (value,) what a workbook or Parquet stored as a number, else NaN

    @classmethod
    def of(cls, name: str, cells: Sequence[str] | pa.Array | pa.ChunkedArray) -> Column:
        array = cells if isinstance(cells, pa.Array | pa.ChunkedArray) else pa.array(cells, pa.string())
        if not pa.types.is_dictionary(array.type):
            array = array.dictionary_encode()
        if isinstance(array, pa.ChunkedArray):
            array = array.combine_chunks()
        return cls(name, array.indices.to_numpy(), array.dictionary).respelt(pc.utf8_trim(array.dictionary, PADDING))

    @classmethod
    def constant(cls, name: str, text: str, rows: int) -> Column:
        return cls(name, np.zeros(rows, np.int32), pa.array([text], pa.string()))

    @classmethod
    def stacked(cls, name: str, columns: Sequence[Column]) -> Column:
        """One below the other. A value may then be listed more than once, until `merged`."""
        starts = np.cumsum([0, *(len(column.values) for column in columns)]).tolist()
        codes = np.concatenate([column.codes + start for column, start in zip(columns, starts, strict=False)])
        numbers = None
        if any(column.numbers is not None for column in columns):
            numbers = np.concatenate(
                [
                    np.full(len(column.values), np.nan) if column.numbers is None else column.numbers
                    for column in columns
                ]
            )
        return cls(name, codes, pa.concat_arrays([column.values for column in columns]), numbers)

    def merged(self) -> Column:
        distinct = self.values.dictionary_encode()
        moved = distinct.indices.to_numpy()
        numbers = None
        if self.numbers is not None:
            numbers = np.full(len(distinct.dictionary), np.nan)
            stored = ~np.isnan(self.numbers)
            numbers[moved[stored]] = self.numbers[stored]
        return Column(self.name, moved[self.codes], distinct.dictionary, numbers)

    def respelt(self, values: pa.Array) -> Column:
        return self if values.equals(self.values) else replace(self, values=values).merged()

    def take(self, rows: np.ndarray | slice) -> Column:
        """Some rows, with no trace left of the values of the others."""
        codes = self._codes_of(rows)
        used = np.zeros(len(self.values), bool)
        used[codes] = True
        if used.all():
            return replace(self, codes=codes)
        numbers = None if self.numbers is None else self.numbers[used]
        return Column(self.name, (used.cumsum(dtype=np.int32) - 1)[codes], self.values.filter(used), numbers)

    def _codes_of(self, rows: np.ndarray | slice) -> np.ndarray:
        if isinstance(rows, slice) or len(self.values) > 1:
            return self.codes[rows]
        # Zeros that are never written take no memory.
        return np.zeros(np.count_nonzero(rows) if rows.dtype == bool else len(rows), np.int32)

    def filled_down(self, rows: np.ndarray) -> Column:
        """The rows of a mask take the value of the last row above them that is not in it."""
        source = np.maximum.accumulate(np.where(rows, 0, np.arange(len(rows))))
        return self.take(source)

    def matches(self, pattern: str) -> np.ndarray:
        """(value,) whether each distinct value holds the pattern."""
        return pc.match_substring_regex(self.values, pattern).to_numpy(zero_copy_only=False)

    def at(self, row: int) -> str:
        return self.values[int(self.codes[row])].as_py()

    @cached_property
    def texts(self) -> np.ndarray:
        return self.values.to_numpy(zero_copy_only=False)

    @cached_property
    def blank(self) -> np.ndarray:
        """(row,)"""
        empty = pc.binary_length(self.values).to_numpy() == 0
        return empty[self.codes] if empty.any() else np.zeros(len(self.codes), bool)

    @property
    def mostly_blank(self) -> bool:
        return mostly(self.blank)

    @property
    def mostly_filled(self) -> bool:
        return mostly(~self.blank)


@dataclass(frozen=True, eq=False)
class Table:
    columns: tuple[Column, ...]
    lines: np.ndarray  # (row,) the row's number as a spreadsheet shows it
    files: Column  # the name of each row's file
    faults: Column  # what is wrong with a row's shape. It refuses the file only if the row is needed.
    form: str  # the format, in words
    delimiter: str | None = None
    above: tuple[str, ...] = ()  # the row over the header
    title: str = ""  # the text of the rows over the header. It is never shown.
    platform: Platform | None = None  # that saved it, if it is known
    dropped: tuple[str, ...] = ()  # the names of columns that held customers' details
    measure: str | None = None  # that was kept of a report with several
    across: str = ""  # the first and last of thousands of columns of SKUs, which are now "sku" and "units"
    fates: np.ndarray | None = None  # (row,) dispositions: why a row is not modelled; None if all are

    @classmethod
    def of(cls, source: str, columns: Sequence[Column], first_line: int, form: str) -> Table:
        rows = len(columns[0].codes)
        lines = np.arange(first_line, first_line + rows, dtype=np.int32)
        return cls(tuple(columns), lines, Column.constant("", source, rows), Column.constant("", "", rows), form)

    @classmethod
    def stacked(cls, tables: Sequence[Table]) -> Table:
        """Tables with the same columns, one below the other."""
        if len(tables) == 1:
            return tables[0]
        stacks = zip(*((table.files, table.faults, *table.columns) for table in tables), strict=True)
        files, faults, *columns = (Column.stacked(stack[0].name, stack).merged() for stack in stacks)
        lines = np.concatenate([table.lines for table in tables])
        fates = None
        if any(table.fates is not None for table in tables):
            fates = np.concatenate(
                [np.zeros(len(each), np.int8) if each.fates is None else each.fates for each in tables]
            )
        dropped = tuple(dict.fromkeys(name for table in tables for name in table.dropped))
        return replace(
            tables[0], columns=tuple(columns), lines=lines, files=files, faults=faults, dropped=dropped, fates=fates
        )

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def source(self) -> str:
        return listed(self.files.texts.tolist(), 1)

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def take(self, rows: np.ndarray) -> Table:
        if rows.dtype == bool and rows.all():
            return self
        files = replace(self.files, codes=self.files._codes_of(rows))
        columns = tuple(column.take(rows) for column in self.columns)
        faults = self.faults.take(rows)
        fates = None if self.fates is None else self.fates[rows]
        return replace(self, columns=columns, lines=self.lines[rows], files=files, faults=faults, fates=fates)

    @property
    def is_sale(self) -> np.ndarray:
        """(row,) whether nothing has been found against modelling a row."""
        return np.ones(len(self), bool) if self.fates is None else self.fates == 0

    def listed(self, *keys: str) -> list[Column]:
        """The columns that the table's platform lists under these keys, in its order."""
        if self.platform is None:
            return []
        columns = {spelling(column.name): column for column in reversed(self.columns)}
        return [columns[name] for name in self.platform.spellings(*keys) if name in columns]

    def first_listed(self, *keys: str) -> Column | None:
        """The first of them that has any value."""
        return next((column for column in self.listed(*keys) if not column.blank.all()), None)

    def without(self, *columns: Column | None) -> Table:
        gone = set(columns)
        return replace(self, columns=tuple(column for column in self.columns if column not in gone))

    def find(self, name: str) -> Column | None:
        """By its name, in any case."""
        for spell in (str, str.casefold):
            if found := [column for column in self.columns if spell(column.name) == spell(name.strip())]:
                if len(found) > 1:
                    raise DataError(f"{self.source} has {len(found)} columns named {quoted(name)}. Rename all but one.")
                return found[0]
        return None

    def require(self, name: str, flag: str) -> Column:
        if (column := self.find(name)) is None:
            raise UsageError(f"{flag} is {quoted(name)}, but the columns of {self.source} are {named(self.names, 12)}.")
        return column

    @property
    def holds_customers(self) -> bool:
        """Whether a stray cell may be a customer's detail, as when a row has slipped sideways."""
        return bool(self.platform or self.dropped) or about_customers(self.names)

    def shown(self, text: str) -> str:
        """A cell that is at fault, as a message may give it."""
        if self.holds_customers and not _TELLS_OF_NOBODY.fullmatch(text):
            return "(text that may be a customer's)"
        return quoted(text)

    def place(self, row: int) -> str:
        return f"{self.files.at(row)}, row {self.lines[row]}"

    def numbered(self, rows: np.ndarray) -> str:
        """The rows of a mask, as in: rows 3, 8."""
        lines = np.unique(self.lines[rows])
        return ("row " if len(lines) == 1 else "rows ") + listed([str(line) for line in lines[:5]], 5, len(lines))

    def refusal(self, rows: np.ndarray, problem: str, column: str = "") -> DataError:
        """An error about the first row of a mask, which names the others."""
        first = int(rows.argmax())
        others = rows & ((self.lines != self.lines[first]) | (self.files.codes != self.files.codes[first]))
        here = others & (self.files.codes == self.files.codes[first])
        also = f" Likewise {self.numbered(here)}." if here.any() else ""
        elsewhere = " Likewise in other files." if (others & ~here).any() else ""
        within = f", column {quoted(column)}" if column else ""
        return DataError(f"{self.place(first)}{within}: {problem}{also}{elsewhere}")

    def check_shape(self) -> None:
        if (faulty := ~self.faults.blank).any():
            raise self.refusal(faulty, self.faults.at(int(faulty.argmax())))


def mostly(mask: np.ndarray) -> bool:
    """Whether more than half of it is true."""
    return bool(2 * np.count_nonzero(mask) > mask.size)


def combined(*parts: Column | np.ndarray) -> tuple[np.ndarray, int]:
    """A code for each combination of values, and how many there are."""
    codes = np.zeros(1, np.int64)
    count = 1
    for part in parts:
        more = part.codes if isinstance(part, Column) else part
        codes, distinct = pd.factorize(codes * (int(more.max(initial=0)) + 1) + more)
        count = len(distinct)
    return codes, count


def varies(codes: np.ndarray, within: np.ndarray) -> np.ndarray:
    """(row,) whether a row's code differs from that of the last row of its group."""
    last = np.empty(int(within.max(initial=0)) + 1, codes.dtype)
    last[within] = codes
    return last[within] != codes
