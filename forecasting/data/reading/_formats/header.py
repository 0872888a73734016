"""Which row is the header, and which of its cells are weeks."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from forecasting.data.reading._dates.labels import Label, is_date, read_label
from forecasting.data.reading.columns.names import LOOSE, meaning, spelling
from forecasting.data.reading.columns.personal_names import about_customers
from forecasting.data.reading.columns.table import PADDING
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError, UsageError
from forecasting.wording import counted, quoted

SEARCHED_ROWS = 60
_FAMILIES = {"unordered": "day", "weekday": "day", "six": "week", "pair": "week"}
# How Excel heads the first column of a pivot table.
_ROW_LABELS = {
    spelling(name)
    for name in (
        "Row Labels",
        "Zeilenbeschriftungen",
        "Étiquettes de lignes",
        "Etiquetas de fila",
        "행 레이블",
        "行ラベル",
        "行标签",
    )
}
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")
_MOST_HEADER_ROWS = 3
_LEAST_IN_STEP = 0.6  # of the numbers in a header, for them to count periods


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    rows: int  # how many rows come before the data
    score: int  # how much of it is recognised; 0 for nothing
    above: tuple[str, ...] = ()
    note: str | None = None
    title: str = ""  # the text of the rows above


def find_header(source: str, top: Sequence[Sequence[str]], options: ReadOptions) -> Header:
    """`top` holds the first rows of the file."""
    rows = [tuple(cell.strip(PADDING) for cell in row) for row in top]
    filled = [sum(map(bool, row)) for row in rows]
    if not any(filled):
        raise DataError(f"{source} is empty: it has no rows.")
    if options.header_row is not None and options.header_row > len(rows):
        raise UsageError(f"--header-row is {options.header_row}, but {source} has {counted(len(rows), 'row')}.")
    usual = Counter(count for count in filled if count).most_common(1)[0][0]
    wide_enough = [at for at, count in enumerate(filled) if count >= max(usual / 2, min(2, max(filled)))]
    scores = {}
    for at in wide_enough:
        scores[at] = _score(rows, at, options)
        if scores[at] and filled[at] >= usual - 1 and _heads_dates(rows[at], rows[at + 1 : at + 2]):
            break
    at = max(scores, key=lambda row: scores[row])
    if scores[at] <= 1:
        at = next(row for row in wide_enough if filled[row] >= usual - 1)
    numbered = tuple(str(number + 1) for number in range(len(rows[at])))
    if options.header_row == 0:
        return Header(numbered, 0, 0)
    if options.header_row is None and scores.get(at, 0) <= 1 and _is_data(rows[at], rows[at + 1 : at + 2]):
        return Header(numbered, at, 0, note="The table has no header. Its columns are called 1, 2, 3 and so on.")
    if options.header_row:
        at = options.header_row - 1
    above = rows[at - 1] if at else ()
    names = rows[at]
    if len(above) == len(names) and week_columns(names):
        # Under cells that are merged across two header rows there is nothing.
        names = tuple(name or (upper if meaning(upper).role else "") for name, upper in zip(names, above, strict=True))
    titles = [next(filter(None, row)) for row in rows[:at] if any(row) and sum(map(is_date, row[:400])) < 3]
    note = None
    if titles:
        shown = "" if about_customers(names) else f": {quoted(titles[0])}"
        note = f"Left out {counted(len(titles), 'title row')} above the header{shown}."
    return Header(names, at + 1, scores.get(at, 0), above, note, "\n".join(titles))


def _heads_dates(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Under "Date" with a date below it, no row is a better header, whatever its figures look like."""
    if any(sum(map(is_date, under[:400])) > max(2, sum(map(bool, row))) for under in below):
        return False  # a pivot table's caption over its weeks
    pairs = (pair for under in below for pair in zip(row[:400], under, strict=False))
    return any(meaning(name).role == "week" and is_date(cell) for name, cell in pairs)


def _is_data(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """No header has a date over a date, or is all numbers with a fraction among them."""
    if any(is_date(cell) and is_date(lower) for under in below for cell, lower in zip(row[:400], under, strict=False)):
        return True
    return all(_NUMBER.fullmatch(cell) for cell in row) and any(re.search(r"[.,]\d*[1-9]", cell) for cell in row)


def _score(rows: Sequence[Sequence[str]], position: int, options: ReadOptions) -> int:
    row = rows[position][:400]
    given = [*options.sku_columns, options.week_column, options.units_column]
    flagged = {spelling(name) for name in given if name} & {spelling(cell) for cell in row}
    roles = {found.role for cell in row if (found := meaning(cell)).role and found.rank < LOOSE}
    weeks = [] if options.layout == "long" else week_columns(row)
    # Two dates side by side in a row of data, or in "From, to" above the header, are not a run of weeks.
    repeated = bool(weeks) and _are_columns_of_dates(rows, position, weeks)
    figures = sum(_NUMBER.fullmatch(cell) is not None for at, cell in enumerate(row) if at not in weeks)
    enough = len(weeks) >= max(2, sum(map(bool, row)) / 8, figures + 1)
    run = enough and not repeated and (len(weeks) > 2 or "week" not in roles)
    known = len(roles) + len(flagged) + (spelling(row[0]) in _ROW_LABELS)
    # A row of sales can count up by chance, so bare numbers with no known name beside them prove little.
    bare = not known and all(_NUMBER.fullmatch(row[at]) and len(row[at]) < 5 for at in weeks)
    return 2 * known + (0 if not run else 1 if bare else 2 * min(len(weeks), 8))


def _are_columns_of_dates(rows: Sequence[Sequence[str]], position: int, columns: list[int]) -> bool:
    """Whether the next row, or several others, have dates there too. One row above may be the header's upper half."""

    def has_dates(row: Sequence[str]) -> bool:
        return sum(is_date(row[at]) for at in columns[:8] if at < len(row)) > len(columns[:8]) / 2

    others = sum(has_dates(row) for row in rows if row != rows[position])  # a header may be repeated
    return any(map(has_dates, rows[position + 1 : position + 2])) or others >= _MOST_HEADER_ROWS


def week_columns(names: Sequence[str]) -> list[int]:
    """The positions of the names that label periods, all of one sort."""
    families: dict[str, list[tuple[int, Label]]] = {}
    for position, name in enumerate(names):
        if label := read_label(name):
            families.setdefault(_FAMILIES.get(label.kind, label.kind), []).append((position, label))
    believable = [found for found in families.values() if _believable(names, found)]
    return [position for position, _ in max(believable, key=len, default=[])]


def _believable(names: Sequence[str], found: list[tuple[int, Label]]) -> bool:
    """Bare numbers label periods only where they count up or down in steps."""
    if not all(_NUMBER.fullmatch(names[position]) for position, _ in found) or found[0][1].kind == "pair":
        return len(found) > 1 or found[0][1].kind in ("day", "unordered", "week", "nth")
    numbers = [int(float(names[position].replace(",", "."))) for position, _ in found]
    steps = Counter(later - earlier for earlier, later in pairwise(numbers))
    return any(steps[step] >= max(1, _LEAST_IN_STEP * (len(numbers) - 1)) for step in (1, -1, 7, -7, 100, -100))
