"""Reports that give several measures, such as units, value and stock. Only the units are sales."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np
import pandas as pd

from forecasting.data.reading._dates.labels import is_date, read_label
from forecasting.data.reading._formats.header import week_columns
from forecasting.data.reading._orders.statuses import is_refund, marks_refunds, takes_back
from forecasting.data.reading.columns.names import is_size, meaning, measure, role, spelling
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import named, quoted

_HEADS_MEASURES = re.compile(
    "(measure|metric|keyfigure|kpi|kennzahl|mesure|medida|indicat|variable)\\w*|values|data|werte|지표|항목|값|指標|指标"
)
_ACTUAL = ("actual", "actuals", "act", "ty", "ist", "실적", "実績")
_MOST_MEASURES = 20
_FEWEST_CELLS = 8  # before values are evidence
_LEAST_PRICE = 3
_TIGHT_SPREAD = 0.03  # of the log of a price within a row, which chance does not give two series
_MOST_COLUMNS = 20_000


def _kind(word: str) -> str:
    """As `measure`, with the short forms that reports use only among other measures."""
    if spelling(word) in _ACTUAL:
        return "sales"
    return "count" if spelling(word) == "u" else measure(word)


def with_one_measure(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """Where each week or SKU has a column for each measure, keep that of the units, under the week's or SKU's name."""
    if not len(table) or len(table.columns) > _MOST_COLUMNS:
        return table
    names = table.names
    above = list(table.above) if len(table.above) == len(names) else [""] * len(names)
    first_row = [column.at(0) for column in table.columns] if _is_text_row(table) else [""] * len(names)
    dates, suffixes = zip(*map(_date_and_measure, names), strict=True)
    # Each reading is: the header's two rows, whether the measures are in the lower, and the rows that it takes up.
    readings = (
        (above, names, True, 0),
        (above, names, False, 0),
        (names, first_row, True, 1),
        (names, first_row, False, 1),
        (list(dates), list(suffixes), True, 0),
    )
    for upper, lower, measures_below, header_rows in readings:
        upper = _filled_right(upper)
        labels, measures = (upper, lower) if measures_below else (lower, upper)
        if not (grid := _grid(labels, measures)):
            continue
        body = replace(table, above=()).take(np.arange(len(table)) >= header_rows)
        if not any(is_date(labels[at]) for at in grid) and any(map(_holds_text, body.columns[min(grid) : max(grid)])):
            continue  # captions such as "Buyer" and "Returns", over an ordinary header
        own_names = [name or below for name, below in zip(names, lower if header_rows else names, strict=True)]
        leading = [replace(column, name=own_names[at]) for at, column in enumerate(body.columns[: min(grid)])]
        by_measure: dict[str, dict[str, Column]] = defaultdict(dict)
        for at in sorted(grid):
            by_measure[measures[at]].setdefault(labels[at], replace(body.columns[at], name=labels[at]))
        if len(sizes := {word: columns for word, columns in by_measure.items() if is_size(word)}) > 1:
            return _with_a_row_per_size(replace(body, columns=tuple(leading)), sizes, notes)
        units = _units_among(table, by_measure, options, "--units-column", notes)
        columns = [replace(body.columns[at], name=labels[at]) for at in sorted(grid) if measures[at] == units]
        return replace(body, columns=(*leading, *columns), measure=units)
    return _with_captions(table, _filled_right(above))


def _holds_text(column: Column) -> bool:
    return bool(column.matches(r"\pL").any()) and not read_numbers(column, lenient=True).mostly_readable


def _with_captions(table: Table, captions: Sequence[str]) -> Table:
    """A name that recurs under another caption takes that caption, so that "Returns Units" is told from "Units"."""
    if not any(captions) or week_columns(table.names):
        return table
    first_under: dict[str, str] = {}
    columns = []
    for column, caption in zip(table.columns, captions, strict=True):
        recurs = column.name and first_under.setdefault(column.name, caption) != caption
        columns.append(replace(column, name=f"{caption} {column.name}") if recurs else column)
    return replace(table, columns=tuple(columns))


def _with_a_row_per_size(leading: Table, sizes: dict[str, dict[str, Column]], notes: list[str]) -> Table:
    """`sizes` holds the columns of each size by their weeks. A size that a product has no figure for is not made."""
    notes.append(f"The columns {named(sizes, 12)} under each week were read as sizes, each a SKU of its own.")
    weeks = dict.fromkeys(week for columns in sizes.values() for week in columns)
    tables = []
    for size, columns in sizes.items():
        cells = [columns.get(week) or Column.constant(week, "", len(leading)) for week in weeks]
        table = replace(leading, columns=(*leading.columns, Column.constant("size", size, len(leading)), *cells))
        tables.append(table.take(np.any([~column.blank for column in cells], axis=0)))
    return Table.stacked(tables)


def _is_text_row(table: Table) -> bool:
    """Whether the first row could be a header's second."""
    return any(_kind(column.at(0)) or is_date(column.at(0)) for column in table.columns[1:12])


def _date_and_measure(name: str) -> tuple[str, str]:
    """ "2024-03-04 Units" or "Sales $ W10", split. A name that is not of that kind has neither part."""
    parts = re.split(r"[\s_|]+", name)
    if len(parts) > 1 and re.search(r"\d", name):
        for cut in range(1, len(parts)):
            head = " ".join(parts[:cut]).strip(" -:")
            tail = " ".join(parts[cut:]).strip(" -:")
            for label, word in ((head, tail), (tail, head)):
                if not re.search(r"\d", word) and _kind(word) and not measure(label) and read_label(label):
                    return label, word
    return "", ""


def _filled_right(cells: Sequence[str]) -> list[str]:
    """A cell that is merged across columns has its text in the first."""
    filled = list(cells)
    for at in range(1, len(filled)):
        filled[at] = filled[at] or filled[at - 1]
    return filled


def _grid(labels: Sequence[str], measures: Sequence[str]) -> set[int]:
    """The columns in which a few measures repeat under several labels. One must be sales, or the labels weeks."""
    times = Counter(word for label, word in zip(labels, measures, strict=True) if label and word)
    repeated = {word for word, count in times.items() if count > 1}
    if not 1 < len(repeated) <= _MOST_MEASURES:
        return set()
    grid = {at for at, word in enumerate(measures) if word in repeated and labels[at]}
    has_sales = any(_kind(word) in ("count", "sales") for word in repeated)
    weeks = {labels[at] for at in grid if is_date(labels[at])}
    is_regular = len(weeks) > 1 and all(len(weeks) <= times[word] <= len(weeks) + 1 for word in repeated)
    if not has_sales and not (is_regular and not any(map(is_date, repeated))):
        return set()
    under = Counter(label for label, _ in {(labels[at], measures[at]) for at in grid})
    return grid if sum(count > 1 for count in under.values()) > 1 else set()


def _units_among(table: Table, measures: Iterable[str], options: ReadOptions, flag: str, notes: list[str]) -> str:
    distinct = list(dict.fromkeys(measures))
    candidates = [word for word in distinct if spelling(word) == spelling(options.units_column or "?") != ""]
    exact = [word for word in candidates if word.casefold() == (options.units_column or "").strip().casefold()]
    for kind in ("count", "sales"):
        candidates = exact or candidates or [word for word in distinct if _kind(word) == kind]
    best = min((meaning(word).rank for word in candidates), default=0)
    candidates = [word for word in candidates if meaning(word).rank == best]
    if len(candidates) != 1:
        raise DataError(
            f"{table.source}: the units could be any of the measures {named(candidates or distinct, 12)}. "
            f"Choose one with {flag}."
        )
    others = [word for word in distinct if word != candidates[0]]
    notes.append(f"Read the measure {quoted(candidates[0])} as the sales, and left out {named(others)}.")
    return candidates[0]


def without_other_measures(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """Where a column says which measure each row holds, keep the rows of units."""
    column = next((each for each in table.columns[:_MOST_MEASURES] if _lists_measures(each)), None)
    if table.platform is not None or (column := column or _found_by_its_figures(table, options)) is None:
        return table
    # Rows that --where left out are no units, so they are not counted as such.
    wanted = [text for text in column.texts[np.unique(column.codes[table.is_sale])] if text]
    flag = f'--where "{column.name}=..."' if column.name else "--units-column"
    if len(wanted) > 1:
        wanted = [_units_among(table, wanted, options, flag, notes)]
    return replace(table.without(column), measure=next(iter(wanted), None)).take(
        np.isin(column.texts, wanted)[column.codes]
    )


def _lists_measures(column: Column) -> bool:
    if not 1 < len(column.values) <= _MOST_MEASURES or role(column.name) not in ("", "week"):
        return False
    kinds = [_kind(text) for text in column.texts if text]
    if len(kinds) < 2 or not column.matches(r"\pL").any():
        return False
    if _HEADS_MEASURES.fullmatch(spelling(column.name)) and role(column.name) != "week":
        return any(kinds) or len(column.codes) > len(kinds)
    # "Sales" and "Returns" under "Type" are kinds of line, which add up.
    figures = [text for text in column.texts if _kind(text) and not takes_back(text)]
    if marks_refunds(column) and all(_kind(text) == "sales" or is_refund(text) for text in figures):
        return False
    return bool({"count", "sales"} & set(kinds)) and len(figures) > max(1, len(kinds) / 2)


def _found_by_its_figures(table: Table, options: ReadOptions) -> Column | None:
    """In a wide table, a column with unknown words whose rows come in sets, of which one is another times a price."""
    if len(table.columns) > _MOST_COLUMNS:
        return None
    for column in table.columns[:_MOST_MEASURES]:
        times = np.bincount(column.codes)
        comes_in_sets = 1 < len(times) <= _MOST_MEASURES and times.min() == times.max() > 1
        if not comes_in_sets or role(column.name) or not column.matches(r"\pL").all():
            continue
        if not (weeks := week_columns(table.names)):
            return None
        cells = Column.stacked("", [table.columns[at] for at in weeks])
        figures = read_numbers(cells, options.decimal, table.delimiter).values[cells.codes].reshape(len(weeks), -1)
        sets = [figures[:, column.codes == code] for code in range(len(times))]
        if any(_is_priced(amounts, counts) for amounts, counts in permutations(sets, 2)):
            return column
    return None


def _is_priced(amounts: np.ndarray, counts: np.ndarray) -> bool:
    """Both are (week, sku)."""
    week, sku = np.nonzero((amounts > 0) & (counts > 0))
    if len(sku) < _FEWEST_CELLS or len(np.unique(counts[week, sku])) < _FEWEST_CELLS / 2:
        return False
    prices = pd.Series(amounts[week, sku] / counts[week, sku])
    spread = np.log(prices / prices.groupby(sku).transform("median")).abs().mean()
    return bool(prices.median() >= _LEAST_PRICE and spread < _TIGHT_SPREAD)
