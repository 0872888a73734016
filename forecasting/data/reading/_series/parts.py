"""From an export to the records of each of its tables, and the periods that they span."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._dates.periods import Span, find_span
from forecasting.data.reading._formats.loading import Export, load_export
from forecasting.data.reading._layouts.layout import date_table
from forecasting.data.reading._layouts.measures import without_other_measures
from forecasting.data.reading._layouts.pivots import with_full_labels
from forecasting.data.reading._orders.dispositions import Disposition, marked
from forecasting.data.reading._orders.filters import conditions, filtered
from forecasting.data.reading._orders.lines import judged_lines
from forecasting.data.reading._orders.orders import order_column, times_of_day, with_order_cells
from forecasting.data.reading._privacy.details import without_personal
from forecasting.data.reading._privacy.screening import platform_options, screened
from forecasting.data.reading._series.records import Records, read_records
from forecasting.data.reading.columns.table import Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError


def read_parts(
    source: Path | pd.DataFrame, options: ReadOptions, notes: list[str]
) -> tuple[Export, list[Records], Span]:
    """Rows after --as-of are cut before any of their cells but the date can refuse the file."""
    export, tables = _tables(source, options, notes)
    many = len(export.modified) > 1
    # --first-week would date every file of a folder alike.
    shared = replace(options, first_week=None) if len(tables) > 1 else options
    dated = [(date_table(table, own, notes, one_of_many=many), own) for table, own in _with_options(tables, shared)]
    return export, *dated_parts(export.name, dated, options, notes, one_of_many=many)


def dated_parts(
    source: str,
    dated: list[tuple[Dated, ReadOptions]],
    options: ReadOptions,
    notes: list[str],
    one_of_many: bool = False,
) -> tuple[list[Records], Span]:
    """Each table comes with the options that hold for it."""
    if not (dated := [(part, own) for part, own in dated if len(part.days)]):
        raise DataError(f"{source} has no rows of sales. Export it again.")
    span = _span(source, [part for part, _ in dated], options, notes)
    dated = [(_within(part, span, options), own) for part, own in dated]
    parts = [_records(part, own, span, one_of_many, notes) for part, own in dated if len(part.days)]
    if not any(len(part.days) for part in parts):
        raise DataError(f"{source} has totals but no rows of sales. To forecast a total, give --keep-totals.")
    return parts, span


def _tables(source: Path | pd.DataFrame, options: ReadOptions, notes: list[str]) -> tuple[Export, list[Table]]:
    """A column that is both ignored and filtered on is kept until the filter has seen it."""
    filtering = {condition.column.casefold() for condition in conditions(options)}
    late = [name for name in options.ignore_columns if name.strip().casefold() in filtering]
    loading = replace(options, ignore_columns=tuple(name for name in options.ignore_columns if name not in late))
    export = load_export(source, loading, notes, lambda table: screened(table, options, notes))
    tables = [with_full_labels(with_order_cells(table), options, notes) for table in export.tables]
    tables = [without_other_measures(table, options, notes) for table in filtered(tables, options, notes)]
    # Only their formats are needed from here on.
    emptied = [replace(table, columns=()) for table in export.tables]
    return replace(export, tables=emptied), [table.without(*map(table.find, late)) for table in tables]


def _with_options(tables: Sequence[Table], options: ReadOptions) -> list[tuple[Table, ReadOptions]]:
    """Where --units-column has chosen among a report's measures, there is no column of that name."""
    return [
        (table, replace(options, units_column=None) if table.measure else platform_options(table, options))
        for table in tables
    ]


def _span(source: str, parts: Sequence[Dated], options: ReadOptions, notes: list[str]) -> Span:
    """Days that --where leaves out still show how far the export reaches. Other such rows decide nothing."""
    kept = [part.take(part.table.is_sale) for part in parts if part.table.is_sale.any()]
    if not kept:
        raise DataError(f"--where leaves no row of sales in {source}.")
    if options.where:
        said: list[str] = []
        with suppress(DataError):
            whole = find_span(source, parts, options, said)
            first = int(min(whole.grid.period(part.days).min() for part in kept))
            is_daily = len(np.unique(np.concatenate([part.days for part in kept]) % 7)) > 1
            if whole.summed and is_daily and first <= whole.last:
                notes += said
                return replace(whole, first=first, partial_first=whole.partial_first and first == whole.first)
    return find_span(source, kept, options, notes)


def _within(part: Dated, span: Span, options: ReadOptions) -> Dated:
    """The rows of a partial last period stay to be counted, unless it is --as-of that cuts it."""
    late = span.grid.period(part.days) > span.last
    if not late.any():
        return part
    table = replace(part.table, fates=marked(part.table.fates, late, Disposition.PARTIAL_PERIOD))
    counted = table.faults.blank
    if options.as_of is not None:
        over = span.grid.last_day(span.last + 1) <= options.as_of.toordinal()
        counted = (
            counted & over & (span.grid.period(part.days) == span.last + 1) & (part.days <= options.as_of.toordinal())
        )
    return replace(part, table=table).take(~late | counted)


def _records(part: Dated, options: ReadOptions, span: Span, one_of_many: bool, notes: list[str]) -> Records:
    part.table.check_shape()
    orders = order_column(part, span.summed)
    times = times_of_day(part.labels) if one_of_many and orders is None and span.summed else None
    table = without_personal(part.table.without(orders), options, orders, span.summed)
    records = read_records(replace(part, table=table, orders=orders, times=times), options, notes)
    if len(table.dropped) > len(part.table.dropped):
        records = replace(records, adds_up=True)  # it may have had a row for each customer
    return judged_lines(records, options, span.summed, notes)
