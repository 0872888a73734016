"""Rows and columns that are no part of the data: empty ones, repeated headers, remarks and a saved index."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from forecasting.data.reading._dates.labels import read_label
from forecasting.data.reading._formats.header import week_columns
from forecasting.data.reading.columns.names import role, spelling
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import counted, quoted

_PROSE = r"\S\s+\S|:$|^#\s|^[-=_*]{3,}$"
_FOOTER_ROWS = 6


def tidied(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    ignored = {name.strip().casefold() for name in options.ignore_columns}
    columns = [replace(c, name="") if re.fullmatch(r"Unnamed: \d+", c.name) else c for c in table.columns]
    columns = [column for column in columns if column.name or not column.blank.all()]
    if not len(table) or not columns:
        return table.take(np.zeros(len(table), bool))
    table = replace(table, columns=tuple(columns), above=_above(table))
    filled = np.zeros(len(table), np.int32)
    for column in columns:
        filled += ~column.blank
    empty = filled == 0
    repeated = _repeated_headers(table)
    remarks = (_remarks(table, filled) | _second_header(table)) & ~repeated & ~empty
    if inside := int(empty[: np.flatnonzero(~empty).max(initial=0)].sum()):
        notes.append(f"Left out {counted(inside, 'empty row')}.")
    if repeated.any():
        notes.append(f"Left out the header where it is repeated: {table.numbered(repeated)}.")
    if remarks.any():
        example = next(filter(None, (column.at(int(remarks.argmax())) for column in columns)))
        shown = "" if table.holds_customers else f" such as {quoted(example)}"
        notes.append(f"Left out remarks{shown}: {table.numbered(remarks)}.")
    table = table.take(~(empty | repeated | remarks))
    if len(table) and _saved_index(table, options):
        notes.append("Left out the first column, which only numbers the rows.")
        table = replace(table, columns=table.columns[1:], above=table.above[1:])
    kept = [at for at, name in enumerate(table.names) if name.casefold() not in ignored]
    above = tuple(table.above[at] for at in kept) if table.above else ()
    return replace(table, columns=tuple(table.columns[at] for at in kept), above=above)


def _above(table: Table) -> tuple[str, ...]:
    """The row over the header, where it may hold the years of week columns."""
    if len(table.above) != len(table.columns) or not week_columns(table.names):
        return ()
    return tuple(
        upper for upper, column in zip(table.above, table.columns, strict=True) if column.name or not column.blank.all()
    )


def _repeated_headers(table: Table) -> np.ndarray:
    columns = [column for column in table.columns if column.name]
    if not columns:
        return np.zeros(len(table), bool)
    same = _repeats_name(columns[0])
    if not same.any():
        return same
    agreeing = np.sum([_repeats_name(column) for column in columns], axis=0)
    if (changed := same & (agreeing > 1) & (agreeing < len(columns)) & (role(columns[0].name) != "")).any():
        raise table.refusal(changed, "a second header, unlike the first. Save each table as a file in one folder.")
    return agreeing == len(columns)


def _repeats_name(column: Column) -> np.ndarray:
    equal = pc.equal(column.values, column.name).to_numpy(zero_copy_only=False)
    return equal[column.codes] if equal.any() else np.zeros(len(column.codes), bool)


def _second_header(table: Table) -> np.ndarray:
    """A row right under the header that says "pcs" and the like."""
    rows = np.zeros(len(table), bool)
    rows[0] = table.columns[0].blank[0] and not any(re.search(r"\d", column.at(0)) for column in table.columns)
    return rows


def _remarks(table: Table, filled: np.ndarray) -> np.ndarray:
    """A row with nothing but an id is a new product, so a remark must look unlike the ids, or stand apart."""
    first = table.columns[0]
    prose = first.matches(_PROSE)
    if len(table.columns) < 2 or not (prose.any() or not table.faults.blank.all()):
        return np.zeros(len(table), bool)
    prose = prose[first.codes]
    footer = np.zeros(len(table), bool)
    gaps = np.flatnonzero(filled[: np.flatnonzero(filled).max(initial=0)] == 0)
    if len(gaps) and filled[: gaps[-1]].any() and (filled[gaps[-1] :] > 0).sum() <= _FOOTER_ROWS:
        footer[gaps[-1] :] = True
    ids_are_prose = prose[filled > 1].any()
    short = ~table.faults.blank & ~table.faults.matches("truncated")[table.faults.codes]
    alone = (filled == 1) & (footer | short | (not ids_are_prose))
    captioned = (
        (filled == 2) & footer & (len(table.columns) > 2) & (first.matches(":$")[first.codes] | ~table.faults.blank)
    )
    second = table.columns[1]
    # As in "12,record(s) downloaded".
    tallied = footer & short & (2 * filled < len(table.columns)) & second.matches(_PROSE)[second.codes]
    return prose & (alone | captioned) | tallied


def _saved_index(table: Table, options: ReadOptions) -> bool:
    first, *others = table.columns
    if not others or (first.name and role(first.name) != "index") or first.name in options.sku_columns:
        return False
    if not first.matches(r"^\d{0,9}$").all() or first.mostly_blank or read_label(others[0].name):
        return False
    if spelling(first.name) in ("", "index", "level0") and any(role(column.name) == "sku" for column in others):
        return True
    numbers = first.values.filter(first.matches(".")).cast("int64").to_numpy()
    once = len(numbers) == (~first.blank).sum()
    return bool(once and numbers.min() <= 1 and numbers.max() - numbers.min() == len(numbers) - 1)
