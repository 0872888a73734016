"""From a file or a folder to a Reading: load, date, cut, read the units, identify, assemble."""

from dataclasses import replace
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from forecasting.data.locations import LocationSales
from forecasting.data.panel import Panel
from forecasting.data.reading._batches.reading import read_in_batches
from forecasting.data.reading._dates.periods import Span
from forecasting.data.reading._formats.frame import as_frame
from forecasting.data.reading._formats.loading import Export
from forecasting.data.reading._series.assembly import assemble
from forecasting.data.reading._series.blanks import blanks_for_zeros
from forecasting.data.reading._series.chain import chain_tally
from forecasting.data.reading._series.extras import Extras
from forecasting.data.reading._series.identified import Identified, identify
from forecasting.data.reading._series.parts import read_parts
from forecasting.data.reading._series.prices import with_roles
from forecasting.data.reading._series.records import Records
from forecasting.data.reading._series.tally import Tally, tally_rows
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.result import Reading
from forecasting.errors import UsageError
from forecasting.wording import counted, listed, named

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
    source = _source(path)
    if (batched := read_in_batches(source, options)) is not None:
        sales, tally, notes = batched
        return _reading(sales, tally, options, notes, sparse=False)
    notes = []
    sales = identify(*read_parts(source, options, notes), options, notes)
    records = sales.records
    if (zeros := blanks_for_zeros(records, sales.series, options, notes)) is not None:
        records = replace(records, units=np.where(zeros, 0, records.units))
    tally = tally_rows(records, sales.series, sales.extras, sales.span)
    return _reading(sales, tally, options, notes, sparse=zeros is not None and options.blank is None)


def _reading(sales: Identified, tally: Tally, options: ReadOptions, notes: list[str], sparse: bool) -> Reading:
    records, span, product = sales.records, sales.span, sales.series.product
    chain = tally if product is None else chain_tally(tally, product)
    built = assemble(records, sales.skus, sales.extras, span, notes, sales.ledger, sparse, chain)
    panel = with_roles(built.panel, records, sales.extras, options, notes)
    if dropped := records.table.dropped:
        notes.append(f"Dropped the columns that hold customers' details: {named(dropped, 12)}.")
    return Reading(
        panel=panel,
        source=sales.export.name,
        units=built.units,
        columns=sales.columns | panel.roles.columns,
        form=_form(sales.export, records, span),
        last_day=pd.Timestamp(date.fromordinal(span.grid.last_day(span.first + panel.periods - 1))),
        counts=built.counts,
        findings=built.findings,
        notes=_shortened(notes),
        reconciliation=sales.ledger.entries(span.grid.frequency),
        dropped_columns=dropped,
        day_first=records.day_first,
        locations=_locations(sales, tally, panel, sparse),
    )


def _locations(sales: Identified, tally: Tally, chain: Panel, sparse: bool) -> LocationSales | None:
    series = sales.series
    if series.product is None or series.location is None:
        return None
    extras = Extras({name: values[series.product] for name, values in sales.extras.attributes.items()})
    panel = assemble(sales.records, series, extras, sales.span, [], sparse=sparse, tally=tally).panel
    return LocationSales(replace(panel.before(chain.periods), roles=chain.roles), series.product, series.location)


def _source(given: object) -> Path | pd.DataFrame:
    if isinstance(given, pd.Series):
        return given.to_frame("units" if given.name is None else given.name)
    if isinstance(given, str | PathLike):
        return Path(given).expanduser()
    if (frame := as_frame(given)) is not None:
        return frame
    raise UsageError(f"The sales are a {type(given).__name__}. Give a path, or a pandas, polars or Arrow table.")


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
