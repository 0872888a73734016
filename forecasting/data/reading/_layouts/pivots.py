"""The row labels of a pivot table, which names each group only once."""

from dataclasses import replace

import numpy as np

from forecasting.data.reading._dates.labels import is_date
from forecasting.data.reading._formats.header import week_columns
from forecasting.data.reading._layouts.totals import NAMES_A_TOTAL
from forecasting.data.reading._orders.orders import named_order_column
from forecasting.data.reading.columns.names import measure, role
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table, combined
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import counted, named

_MOST_LEVELS = 8
_LABELS = ("sku", "style", "color", "size", "place", "group", "week", "year", "month", "day")
_LEAST_BLANKS = 0.2  # of the outermost labels
_ROUNDING_ERROR = 1e-6


def with_full_labels(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    if table.platform is not None or named_order_column(table) is not None:
        return table
    labels = _label_columns(table, options)
    if len(labels) == 1:
        return _with_measures_apart(table) or _unnested(table, options, notes)
    for start in range(len(labels) - 1):
        if start and role(labels[start - 1].name) == "sku":
            break  # what follows an id describes it
        if (filled := _filled(table, labels[start:], notes)) is not None:
            return filled
    return table


def _label_columns(table: Table, options: ReadOptions) -> list[Column]:
    """The columns to the left of the first figures."""
    labels = []
    for column in table.columns[:_MOST_LEVELS]:
        if role(column.name) not in _LABELS and column.name.casefold() != (options.location_column or "?").casefold():
            sample = replace(column, values=column.values[:50], numbers=None)
            if is_date(column.name) or read_numbers(sample, options.decimal).mostly_readable or column.blank.all():
                break
        labels.append(column)
    return labels


def _filled(table: Table, labels: list[Column], notes: list[str]) -> Table | None:
    """None unless the blanks form a staircase: a row names its group only where it starts one."""
    outer = labels[0]
    if outer.blank[0] or outer.blank.mean() < _LEAST_BLANKS:
        return None
    total = np.any([column.matches(NAMES_A_TOTAL)[column.codes] for column in labels], axis=0)
    blank = np.array([column.blank for column in labels])  # (level, row)
    depth = blank.argmin(axis=0)  # of each row's first label
    continues = (np.arange(len(labels))[:, None] < depth) & ~blank.all(axis=0)
    heads = outer.codes[~outer.blank & ~total]
    if not continues.any() or np.bincount(heads).max(initial=0) > 1 + (role(outer.name) != "sku") * len(heads) // 2:
        return None
    if role(outer.name) == "sku" and not _recur(labels[1:], continues[0]):
        return None  # lines without a SKU
    filled = {column: column.filled_down(rows) for column, rows in zip(labels, continues, strict=True) if rows.any()}
    notes.append(f"Blank cells in {named(column.name for column in filled)} were read as the label above them.")
    table = replace(table, columns=tuple(filled.get(column, column) for column in table.columns))
    # In outline form a group has a row of its own, with its subtotal, above its members.
    deepest = len(labels) - 1 - blank[::-1].argmin(axis=0)
    headings = np.append(depth[1:] > deepest[:-1], False) & ~total
    return table.take(~headings)


def _recur(inner: list[Column], rows: np.ndarray) -> bool:
    """Whether the inner labels are the same in many groups, as sizes, weeks and measures are."""
    kinds = ("size", "color", "place", "week")
    return any(role(each.name) in kinds for each in inner) or combined(*inner)[1] <= max(rows.sum(), len(rows) / 2)


def _with_measures_apart(table: Table) -> Table | None:
    """In compact form a SKU's measures stand under it, in the same column. None for any other table."""
    labels = table.columns[0]
    recurring = np.flatnonzero(np.bincount(labels.codes) > 1)
    if not 1 < len(recurring) <= _MOST_LEVELS or not all(measure(text) for text in labels.texts[recurring]):
        return None
    of_measure = np.isin(labels.codes, recurring)
    skus = replace(labels.filled_down(of_measure), name="sku")
    columns = (skus, replace(labels, name="Measure"), *table.columns[1:])
    return replace(table, columns=columns, above=()).take(of_measure)


def _unnested(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """In compact form all levels share one column, and only the sums tell a group from its members."""
    labels = table.columns[0]
    if role(labels.name) in ("week", "day", "month") or len(table) < 3 or is_date(labels.at(0)):
        return table
    if not (weeks := week_columns(table.names)) or table.fates is not None:
        return table
    rows = np.flatnonzero(~labels.matches(NAMES_A_TOTAL)[labels.codes])
    cells = Column.stacked("", [table.columns[at] for at in weeks])
    units = np.nan_to_num(read_numbers(cells, options.decimal, table.delimiter).values[cells.codes])
    sums = np.cumsum(np.pad(units.reshape(len(weeks), -1).T[rows], ((1, 0), (0, 0))), axis=0)  # (row + 1, week)
    for levels in range(2, _MOST_LEVELS // 2 + 1):
        paths = _paths(sums, sums.sum(axis=1), 0, len(rows), levels)
        if paths and len(paths) > len({path[0] for path in paths}):
            break
    else:
        return table
    by_level = rows[np.array(paths)].T  # (level, member)
    parts = [labels.take(level) for level in by_level]
    own_ids = len(parts[-1].values) == len(paths)
    names = [f"Level {level + 1}" for level in range(levels - 1)] + ["sku" if own_ids else f"Level {levels}"]
    notes.append(
        f"Left out {counted(len(rows) - len(paths), 'row')} of subtotals, each above the rows that it adds up."
    )
    members = table.without(labels).take(by_level[-1])
    columns = [replace(part, name=name) for part, name in zip(parts, names, strict=True)]
    return replace(members, columns=(*columns, *members.columns), above=())


def _paths(sums: np.ndarray, totals: np.ndarray, start: int, stop: int, levels: int) -> list[tuple[int, ...]] | None:
    """For each member among these rows, the rows of its groups and its own. None if they do not nest so."""
    if levels == 1:
        return [(row,) for row in range(start, stop)]
    paths: list[tuple[int, ...]] = []
    while start < stop:
        below = (levels - 1) * (sums[start + 1] - sums[start])  # each lower level adds up to the group once
        end = min(stop, int(np.searchsorted(totals, totals[start + 1] + below.sum() + _ROUNDING_ERROR, "right")) - 1)
        if end <= start + 1 or not below.any() or not np.allclose(sums[end] - sums[start + 1], below):
            return None
        if (members := _paths(sums, totals, start + 1, end, levels - 1)) is None:
            return None
        paths += [(start, *member) for member in members]
        start = end
    return paths
