"""A table with a column for each week, turned into a row for each SKU and week."""

import re
from dataclasses import replace

import numpy as np

from forecasting.data.memory import check_reading_fits
from forecasting.data.reading import limits
from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._dates.dates import NO_DAY, read_dates
from forecasting.data.reading._dates.fiscal import names_retail_weeks, retail_caption
from forecasting.data.reading._dates.labels import is_date, read_label
from forecasting.data.reading._dates.stamps import without_times
from forecasting.data.reading._formats.header import week_columns
from forecasting.data.reading._layouts.totals import TOTAL_WORDS
from forecasting.data.reading.columns.names import role, says_ending, words
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.data.roles import ROLES
from forecasting.errors import DataError
from forecasting.wording import counted, named, quoted

_SUMMARY = re.compile(rf"{TOTAL_WORDS}|avg|average|mean|min|max|[ymq]td|[qh][1-4]|quarter|평균|누계")
_DESCRIBING = ("sku", "style", "color", "size", "place", "group", "price")


def unpivoted(table: Table, options: ReadOptions, notes: list[str]) -> Dated:
    headings = table.above
    table = _with_years(table)
    at = week_columns(table.names)
    if not at:
        raise DataError(f"{table.source}: none of the columns {named(table.names, 12)} is named for a week.")
    weeks = [table.columns[position] for position in at]
    limits.check_limit(table.source, len(table) * len(at), limits.MAX_CELLS, "cells")
    check_reading_fits(table.source, len(table) * len(at))
    texts = [column.name for column in weeks]
    bare = [
        without_times(Column.of("", [text]), options.timezone, notes).at(0) if ":" in text else text for text in texts
    ]
    caption = " ".join([retail_caption(table.title), *filter(names_retail_weeks, headings)])
    dates = read_dates(table.source, caption, bare, options, notes)
    if (dates.days == NO_DAY).any():
        raise DataError(f"{table.source}: the header {quoted(texts[dates.days.argmin()])} is not a date. Correct it.")
    describing = replace(table, columns=_describing(table, at, options, notes))
    week = np.repeat(np.arange(len(at), dtype=np.int32), len(table))
    labels = Column.of(f"{texts[0]} ... {texts[-1]}", texts)
    return Dated(
        describing.take(np.tile(np.arange(len(table), dtype=np.int32), len(at))),
        dates.days.astype(np.int32)[week],
        replace(labels, codes=labels.codes[week]),
        dates.grain,
        says_ending(texts[0]),
        Column.stacked(labels.name, weeks),
    )


def _with_years(table: Table) -> Table:
    """In a header of two rows, the upper gives the year or the month once, over the first of its weeks."""
    at = week_columns(table.names)
    if not table.above or not at:
        return table
    columns = list(table.columns)
    upper = ""
    for position in at:
        upper = table.above[position] or upper
        name = columns[position].name
        lower = f"W{name}" if name.isdigit() else name
        joined = next((text for text in (f"{upper} {lower}", f"{lower} {upper}") if is_date(text)), None)
        if not upper or not joined or is_date(name):
            return table
        columns[position] = replace(columns[position], name=joined)
    return replace(table, columns=tuple(columns))


def _describing(table: Table, weeks: list[int], options: ReadOptions, notes: list[str]) -> tuple[Column, ...]:
    """The columns that describe a SKU. Other figures beside the weeks are not sales."""
    flagged = [*options.sku_columns, options.style_column, options.color_column, options.size_column]
    flagged += [getattr(options, f"{its_role}_column") for its_role in ("location", *ROLES)]
    wanted = {part.strip().casefold() for name in flagged if name for part in (name, *name.split(","))}
    kept = []
    figures = []
    for position in sorted(set(range(len(table.columns))) - set(weeks)):
        column = table.columns[position]
        label = read_label(column.name)
        sums = any(map(_SUMMARY.fullmatch, words(column.name))) or bool(label and label.kind in ("month", "number"))
        known = column.name.casefold() in wanted or role(column.name) in _DESCRIBING
        leading = position < weeks[0] and not sums and not _stands_for_a_week(column.name, position, weeks)
        if known or leading or not read_numbers(column, options.decimal, table.delimiter, lenient=True).mostly_readable:
            kept.append(column)
        elif sums or not _stands_for_a_week(column.name, position, weeks):
            figures.append(column.name)
        else:
            raise DataError(
                f"{table.source}: column {position + 1} stands among the weeks, but its header {quoted(column.name)} "
                "is not a week like the others. Correct it, or leave it out with --ignore-column."
            )
    if figures:
        notes.append(f"Left out {counted(len(figures), 'column')} of totals or other figures: {named(figures)}.")
    return tuple(kept)


def _stands_for_a_week(name: str, position: int, weeks: list[int]) -> bool:
    """Between the weeks, or beside them with a name like a mistyped date."""
    beside = position in (weeks[0] - 1, weeks[-1] + 1) and (
        is_date(name) or re.search(r"^\d+[-./]\d+[-./]|^\d{5}", name)
    )
    return weeks[0] < position < weeks[-1] or bool(beside and role(name) == "")
