"""--where: the rows that a user keeps."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from forecasting.data.reading._orders.dispositions import Disposition, marked
from forecasting.data.reading._privacy.details import singles_out
from forecasting.data.reading.columns.table import PADDING, Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError, UsageError
from forecasting.wording import named, quoted


@dataclass(frozen=True)
class Condition:
    column: str
    value: str
    keeps: bool  # False for !=

    def matches(self, column: Column) -> np.ndarray:
        """(row,) in any case. 12 matches 12.0, but not 012."""
        values = pc.replace_substring_regex(pc.utf8_lower(column.values), r"^(\d+)\.0+$", r"\1")
        wanted = re.sub(r"^(\d+)\.0+$", r"\1", pc.utf8_lower(self.value).as_py())
        return pc.equal(values, wanted).to_numpy(zero_copy_only=False)[column.codes]


def conditions(options: ReadOptions) -> list[Condition]:
    parts = [text.partition("=") for text in options.where]
    return [
        Condition(name.removesuffix("!").strip(PADDING), value.strip(PADDING), not name.endswith("!"))
        for name, _, value in parts
    ]


def filter_columns(table: Table, options: ReadOptions) -> set[Column]:
    return {column for condition in conditions(options) if (column := table.find(condition.column))}


def filtered(tables: Sequence[Table], options: ReadOptions, notes: list[str]) -> list[Table]:
    """The tables with the other rows marked. Values given with = for one column are alternatives."""
    if not options.where:
        return list(tables)
    for condition in conditions(options):
        _check(tables, condition, notes)
    done = [replace(table, fates=marked(table.fates, ~_kept(table, options), Disposition.FILTERED)) for table in tables]
    if not any(table.is_sale.any() for table in done):
        names = named(dict.fromkeys(condition.column for condition in conditions(options)))
        raise DataError(f"--where leaves no row of {tables[0].source}. Check what it asks of {names}.")
    return done


def _kept(table: Table, options: ReadOptions) -> np.ndarray:
    kept = np.ones(len(table), bool)
    wanted: dict[str, np.ndarray] = {}
    for condition in conditions(options):
        matches = condition.matches(table.find(condition.column) or Column.constant("", "", len(table)))
        if condition.keeps:
            name = condition.column.casefold()
            wanted[name] = wanted.get(name, False) | matches
        else:
            kept &= ~matches
    return np.all([kept, *wanted.values()], axis=0)


def _check(tables: Sequence[Table], condition: Condition, notes: list[str]) -> None:
    columns = [column for table in tables if (column := table.find(condition.column))]
    if not columns:
        source = tables[0].source
        names = named(tables[0].names, 12)
        raise UsageError(f"--where names {quoted(condition.column)}, but the columns of {source} are {names}.")
    if condition.value and any(map(singles_out, columns)):
        raise UsageError(
            f"--where names {quoted(condition.column)}, which holds customers' details, and a run publishes its "
            "settings. Filter on another column, or remove those rows from the export."
        )
    if any(condition.matches(column).any() for column in columns):
        return
    column = columns[0]
    if tables[0].holds_customers:
        notes.append(f"No row has the value that --where gives for {quoted(column.name)}.")
    else:
        notes.append(f"--where: no {quoted(column.name)} is {quoted(condition.value)}. It has {named(column.texts)}.")
