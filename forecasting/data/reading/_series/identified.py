"""The rows of an export with their series and their other columns known, and no row twice."""

from dataclasses import dataclass, replace

import numpy as np

from forecasting.data.reading import limits
from forecasting.data.reading._dates.periods import Span
from forecasting.data.reading._formats.loading import Export
from forecasting.data.reading._series.extras import Extras, read_extras
from forecasting.data.reading._series.keys import Keys, find_keys
from forecasting.data.reading._series.leaving_out import only_sales
from forecasting.data.reading._series.ledger import Ledger
from forecasting.data.reading._series.locations import series_keys, with_locations
from forecasting.data.reading._series.overlap import file_ages, newest_rows, single_rows
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import listed, quoted


@dataclass(frozen=True, eq=False)
class Identified:
    export: Export
    records: Records
    span: Span
    skus: Keys
    series: Keys  # the SKUs, or with --location-column the SKU-locations
    extras: Extras
    columns: dict[str, str]  # role -> the file's name for it
    ledger: Ledger  # with what has been left out so far


def identify(export: Export, parts: list[Records], span: Span, options: ReadOptions, notes: list[str]) -> Identified:
    ledger = Ledger()
    records = only_sales(Records.stacked(parts), export.modified, ledger, notes)
    records = with_locations(records, options, notes)
    skus = find_keys(records, span.summed, options, notes)
    series = series_keys(records, skus)
    cells = len(series.ids) * (span.last - span.first + 1)
    limits.check_limit(export.name, cells, limits.MAX_CELLS, f"cells of SKUs by {span.grid.frequency}s")
    records, series, ages = _without_overlap(export, records, series, span, options, ledger, notes)
    skus = series if series.product is None else replace(skus, sku=series.product.astype(np.int32)[series.sku])
    extras = read_extras(records, skus, ages, options, notes)
    location = {} if records.locations is None else {"location": records.locations.name}
    columns = _roles(parts, skus) | location | extras.columns
    return Identified(export, records, span, skus, series, extras, columns, ledger)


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
