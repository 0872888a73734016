"""Which lines of one table are sales of a product, and which are cancelled, returned or without a SKU."""

from dataclasses import replace

from forecasting.data.reading._orders.prices import line_prices
from forecasting.data.reading._orders.products import as_listed, by_variant, id_choices, without_unnamed
from forecasting.data.reading._orders.returns import is_of_lines, units_taken_back, with_lines_taken_back, with_statuses
from forecasting.data.reading._orders.statuses import find_statuses
from forecasting.data.reading._orders.variants import listed_variants
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.options import ReadOptions


def judged_lines(records: Records, options: ReadOptions, daily: bool, notes: list[str]) -> Records:
    """The records with their fates, and with refunds made negative."""
    table = records.table
    if records.layout == "columns" or not len(table):
        return records
    variants = listed_variants(table) if table.platform else {}
    ids = id_choices(records, variants, options)
    product = ids[0] if ids else None
    of_orders = records.orders is not None
    statuses = [each for each in find_statuses(table, of_orders or daily) if is_of_lines(each, records, product)]
    records = with_statuses(records, statuses, product, notes)
    # A plain list of order lines keeps its prices under their own names, which plans may use.
    if table.platform or (of_orders and (statuses or table.dropped)):
        records = replace(records, prices=line_prices(records, product))
    if product is not None:
        records = without_unnamed(records, product, ids[1:], daily)
    taken_back = units_taken_back(records)
    if table.platform:
        records = as_listed(records, product, variants, options)
    else:
        replaced = [each for each in table.columns if spelling(each.name) in records.prices]
        rest = records.table.without(*(status.column for status in statuses), *taken_back, *replaced)
        records = replace(records, table=rest)
        if product is not None and of_orders and not options.sku_columns:
            records = by_variant(records, product)
    return with_lines_taken_back(records, list(taken_back.values()))
