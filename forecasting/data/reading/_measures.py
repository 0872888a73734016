"""Reports that give several measures, such as units, value and stock. Only the units are sales."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from forecasting.data.reading.labels import is_date, read_label
from forecasting.data.reading.names import meaning, measure, role, spelling
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.table import Column, Table
from forecasting.data.reading.wording import named, quoted
from forecasting.errors import DataError

_HEADS_MEASURES = re.compile(
    "(measure|metric|keyfigure|kpi|kennzahl|mesure|medida|indicat|variable)\\w*|values|data|werte|지표|항목|값|指標|指标"
)
_MOST_MEASURES = 20
_MOST_COLUMNS = 20_000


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
        units = _units_among(table, [measures[at] for at in grid], options, "--units-column", notes)
        own_names = [name or below for name, below in zip(names, lower if header_rows else names, strict=True)]
        columns = [
            replace(column, name=labels[at] if at in grid else own_names[at])
            for at, column in enumerate(table.columns)
            if at < min(grid) or (at in grid and measures[at] == units)
        ]
        return replace(table, columns=tuple(columns), above=(), measure=units).take(
            np.arange(len(table)) >= header_rows
        )
    return table


def _is_text_row(table: Table) -> bool:
    """Whether the first row could be a header's second."""
    return any(measure(column.at(0)) or is_date(column.at(0)) for column in table.columns[1:12])


def _date_and_measure(name: str) -> tuple[str, str]:
    """ "2024-03-04 Units" or "Sales $ W10", split. A name that is not of that kind has neither part."""
    parts = re.split(r"[\s_|]+", name)
    if len(parts) > 1 and re.search(r"\d", name):
        for cut in range(1, len(parts)):
            head, tail = " ".join(parts[:cut]).strip(" -:"), " ".join(parts[cut:]).strip(" -:")
            for label, word in ((head, tail), (tail, head)):
                if not re.search(r"\d", word) and measure(word) and not measure(label) and read_label(label):
                    return label, word
    return "", ""


def _filled_right(cells: Sequence[str]) -> list[str]:
    """A cell that is merged across columns has its text in the first."""
    filled = list(cells)
    for at in range(1, len(filled)):
        filled[at] = filled[at] or filled[at - 1]
    return filled


def _grid(labels: Sequence[str], measures: Sequence[str]) -> set[int]:
    """The columns in which a few measures, one of them sales, repeat under several labels."""
    times = Counter(word for label, word in zip(labels, measures, strict=True) if label and word)
    repeated = {word for word, count in times.items() if count > 1}
    if not 1 < len(repeated) <= _MOST_MEASURES or not any(measure(word) in ("count", "sales") for word in repeated):
        return set()
    grid = {at for at, word in enumerate(measures) if word in repeated and labels[at]}
    under = Counter(label for label, _ in {(labels[at], measures[at]) for at in grid})
    return grid if sum(count > 1 for count in under.values()) > 1 else set()


def _units_among(table: Table, measures: Iterable[str], options: ReadOptions, flag: str, notes: list[str]) -> str:
    distinct = list(dict.fromkeys(measures))
    candidates = [word for word in distinct if spelling(word) == spelling(options.units_column or "?") != ""]
    exact = [word for word in candidates if word.casefold() == (options.units_column or "").strip().casefold()]
    for kind in ("count", "sales"):
        candidates = exact or candidates or [word for word in distinct if measure(word) == kind]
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
    if column is None or table.platform is not None:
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
    kinds = [measure(text) for text in column.texts if text]
    if len(kinds) < 2 or not column.matches(r"\pL").any():
        return False
    if _HEADS_MEASURES.fullmatch(spelling(column.name)) and role(column.name) != "week":
        return any(kinds) or len(column.codes) > len(kinds)
    # "Sales" and "Returns" under "Type" are kinds of line, which add up.
    figures = [kind for text, kind in zip(column.texts, map(measure, column.texts), strict=True) if _is_figure(text)]
    return bool({"count", "sales"} & set(kinds)) and len(figures) > max(1, len(kinds) / 2)


def _is_figure(text: str) -> bool:
    return bool(measure(text)) and not re.fullmatch(r"(?i)returns?|refunds?|cancel\w*|반품|취소", text)
