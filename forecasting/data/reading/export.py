"""From a file or a folder to a Reading: load, date, cut, read the units, identify, assemble."""

from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading import limits
from forecasting.data.reading._dates.periods import Span
from forecasting.data.reading._formats.frame import as_frame
from forecasting.data.reading._formats.loading import Export
from forecasting.data.reading._series.assembly import assemble
from forecasting.data.reading._series.blanks import blanks_for_zeros
from forecasting.data.reading._series.extras import read_extras
from forecasting.data.reading._series.keys import Keys, find_keys
from forecasting.data.reading._series.leaving_out import only_sales
from forecasting.data.reading._series.ledger import Ledger
from forecasting.data.reading._series.locations import assemble_chain, series_keys, with_locations
from forecasting.data.reading._series.overlap import file_ages, newest_rows, single_rows
from forecasting.data.reading._series.parts import read_parts
from forecasting.data.reading._series.prices import with_roles
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.result import Reading
from forecasting.errors import UsageError
from forecasting.wording import counted, listed, named, quoted

_MOST_NOTES = 30


def read_sales(path: str | Path | pd.DataFrame, **options: Any) -> Panel:
    """Read sales into a Panel. `read_export` also gives the warnings and the reconciliation.

    Args:
        path: A file, a folder or a DataFrame, in any shape that docs/data.md lists. A frame's ids and dates may be
            in its index, and the frame is left unchanged.
        **options: Fields of `ReadOptions`, such as `units_column="Qty"`. Each overrides a guess.

    Returns:
        The units of each SKU in each complete week, with attributes and covariates.

    Raises:
        HemcastError: The sales or an option cannot be used. Its text is what `hemcast check` prints.

    Example:
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"sku": "A", "week": ["2024-01-01", "2024-01-08"], "units": [3, 5]})
        >>> read_sales(frame).units.tolist()
        [[3.0, 5.0]]
    """
    return read_export(path, ReadOptions(**options)).panel


def read_export(path: str | Path | pd.DataFrame, options: ReadOptions | None = None) -> Reading:
    """Read sales as `read_sales` does, and say how they were understood and what was left out.

    Args:
        path: A file, a folder or a DataFrame.
        options: Overrides of the reader's guesses.

    Returns:
        The panel, with the column taken for each role, the warnings and the reconciliation.

    Raises:
        HemcastError: The sales or an option cannot be used.

    Example:
        >>> import pandas as pd
        >>> frame = pd.DataFrame({"sku": "A", "week": "2024-01-01", "store": ["N", "S"], "units": [3, 5]})
        >>> reading = read_export(frame, ReadOptions(where=("store=N",)))
        >>> [(entry.item, entry.units) for entry in reading.reconciliation]
        [('in_file', 8.0), ('filtered', -5.0), ('modelled', 3.0)]
    """
    options = options or ReadOptions()
    notes: list[str] = []
    ledger = Ledger()
    export, parts, span = read_parts(_source(path), options, notes)
    records = only_sales(Records.stacked(parts), export.modified, ledger, notes)
    records = with_locations(records, options, notes)
    skus = find_keys(records, span.summed, options, notes)
    keys = series_keys(records, skus)
    cells = len(keys.ids) * (span.last - span.first + 1)
    limits.check_limit(export.name, cells, limits.MAX_CELLS, f"cells of SKUs by {span.grid.frequency}s")
    records, keys, ages = _without_overlap(export, records, keys, span, options, ledger, notes)
    skus = keys if keys.product is None else replace(skus, sku=keys.product.astype(np.int32)[keys.sku])
    extras = read_extras(records, skus, ages, options, notes)
    if (zeros := blanks_for_zeros(records, keys, options, notes)) is not None:
        records = replace(records, units=np.where(zeros, 0, records.units))
    sparse = zeros is not None and options.blank is None
    if records.locations is None:
        built, locations = assemble(records, keys, extras, span, notes, ledger, sparse), None
    else:
        built, locations = assemble_chain(records, skus, keys, extras, span, notes, ledger, sparse)
    panel = with_roles(built.panel, records, extras, options, notes)
    if locations is not None:
        locations = replace(locations, panel=replace(locations.panel, roles=panel.roles))
    if dropped := records.table.dropped:
        notes.append(f"Dropped the columns that hold customers' details: {named(dropped, 12)}.")
    return Reading(
        panel=panel,
        source=export.name,
        units=built.units,
        columns=_roles(parts, keys) | _location(records) | extras.columns | panel.roles.columns,
        form=_form(export, records, span),
        last_day=pd.Timestamp(date.fromordinal(span.grid.last_day(span.first + built.panel.periods - 1))),
        counts=built.counts,
        findings=built.findings,
        notes=_shortened(notes),
        reconciliation=ledger.entries(span.grid.frequency),
        dropped_columns=dropped,
        day_first=records.day_first,
        locations=locations,
    )


def _source(given: object) -> Path | pd.DataFrame:
    if isinstance(given, pd.Series):
        return given.to_frame("units" if given.name is None else given.name)
    if isinstance(given, str | PathLike):
        return Path(given).expanduser()
    if (frame := as_frame(given)) is not None:
        return frame
    raise UsageError(f"The sales are a {type(given).__name__}. Give a path, or a pandas, polars or Arrow table.")


def _roles(parts: list[Records], keys: Keys) -> dict[str, str]:
    """The column that was taken for each role. Files with different headers may each have their own."""
    ids = " + ".join(keys.columns)
    each = [{"sku": part.columns["units"] if part.layout == "columns" else ids, **part.columns} for part in parts]
    if len(keys.columns) == 1:
        each = [columns | {"sku": part.id_name or columns["sku"]} for columns, part in zip(each, parts, strict=True)]
    names = {its_role: [columns.get(its_role) for columns in each] for columns in each for its_role in columns}
    return {
        its_role: listed(found, 3)
        for its_role in names
        if (found := list(dict.fromkeys(filter(None, names[its_role]))))
    }


def _location(records: Records) -> dict[str, str]:
    return {} if records.locations is None else {"location": records.locations.name}


def _without_overlap(
    export: Export, records: Records, keys: Keys, span: Span, options: ReadOptions, ledger: Ledger, notes: list[str]
) -> tuple[Records, Keys, np.ndarray]:
    ages = file_ages(records, export.modified)
    if records.events is not None:
        # Orders that recur are gone by now, so no file of order lines replaces another.
        ages = np.where(records.events.blank, ages, ages[~records.events.blank].max(initial=0))
    step = records.days if span.summed else span.grid.period(records.days)
    slot = keys.sku.astype(np.int64)
    slot *= int(np.ptp(step)) + 1
    slot += step - step.min()
    kept = newest_rows(records, slot, ages, notes)
    orders = [
        column.name for column in records.table.columns if role(column.name) == "order" and len(column.values) > 1
    ]
    if records.orders is not None:
        orders = [records.columns.get("order", "order")]
    if orders and not span.summed:
        notes.append(f"Because of the column {quoted(orders[0])}, rows were taken as order lines, which add up.")
    elif not span.summed and not records.adds_up and options.duplicates != "sum":
        newest = slice(None) if kept.all() else kept.copy()
        kept[newest] = single_rows(records.take(kept), replace(keys, sku=keys.sku[newest]), slot[newest], notes)
    if kept.all():
        return records, keys, ages
    ledger.subtract("repeated", records.units, ~kept & (records.units > 0))
    return records.take(kept), replace(keys, sku=keys.sku[kept]), ages[kept]


def _form(export: Export, records: Records, span: Span) -> str:
    frequency = span.grid.frequency
    period = "day" if span.summed else frequency
    shapes = {
        "long": f"a row per SKU and {period}" if records.orders is None else "order lines",
        "wide": f"a column per {period}",
        "columns": "a column per SKU",
        "sizes": "a column per size",
    }
    files = f"{counted(len(export.modified), 'file')} of " if len(export.modified) > 1 else ""
    formats = listed(list(dict.fromkeys(table.form for table in export.tables)), 2)
    return f"{files}{formats}; {shapes[records.layout]}" + (f", summed to {frequency}s" if period != frequency else "")


def _shortened(notes: list[str]) -> tuple[str, ...]:
    distinct = list(dict.fromkeys(notes))
    if len(distinct) <= _MOST_NOTES:
        return tuple(distinct)
    # The first notes are about single files, of which a folder may have thousands. The last are about the whole.
    half = _MOST_NOTES // 2
    return (*distinct[:half], f"({counted(len(distinct) - 2 * half, 'more note')} not shown.)", *distinct[-half:])
