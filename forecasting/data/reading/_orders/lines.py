"""Which lines of one table are sales of a product, and which are cancelled, returned or without a SKU."""

from dataclasses import replace

import numpy as np

from forecasting.data.reading._orders.prices import line_costs, line_prices
from forecasting.data.reading._orders.products import as_listed, by_variant, id_choices, without_unnamed
from forecasting.data.reading._orders.refund_counts import with_refunds_counted
from forecasting.data.reading._orders.returns import is_of_lines, units_taken_back, with_lines_taken_back, with_statuses
from forecasting.data.reading._orders.statuses import find_statuses
from forecasting.data.reading._orders.variants import listed_variants
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.columns.numbers import read_amounts
from forecasting.data.reading.columns.price_names import price_name
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.options import ReadOptions

# A plain list of order lines keeps its columns under their own names, which plans and stored models may use.
_BESIDE_ITS_OWN = {"price": "paid_per_unit", "discount": "share_taken_off"}
# The covariates that are worked out from order lines, and their roles.
DERIVED_ROLES = {"price": "price", "discount": "discount", "cost": "cost"} | {
    name: role for role, name in _BESIDE_ITS_OWN.items()
}


def judged_lines(records: Records, options: ReadOptions, daily: bool, notes: list[str]) -> Records:
    """The records with their dispositions, and with refunds made negative."""
    table = records.table
    if records.layout == "columns" or not len(table):
        return records
    variants = listed_variants(table) if table.platform else {}
    ids = id_choices(records, variants, options, notes)
    product = ids[0] if ids else None
    of_orders = records.orders is not None
    statuses = [each for each in find_statuses(table, of_orders or daily) if is_of_lines(each, records, product)]
    if statuses or of_orders:
        records = with_refunds_counted(records, statuses, product, notes)
    records = with_statuses(records, statuses, product, daily, notes)
    cost_column = None
    if table.platform or of_orders:
        prices = line_prices(records, product, options)
        if not (table.platform or statuses or table.dropped):
            prices = {} if _has_as_column(records, prices) else {_BESIDE_ITS_OWN[name]: prices[name] for name in prices}
        if costs := line_costs(records, product, options):
            cost_column, prices["cost"] = costs
        records = replace(records, prices=prices)
    if product is not None:
        records = without_unnamed(records, product, ids[1:], daily)
    taken_back = units_taken_back(records)
    replaced = [each for each in table.columns if spelling(each.name) in records.prices]
    records = replace(records, table=records.table.without(cost_column, *replaced))
    if table.platform:
        records = as_listed(records, product, variants, options, notes)
    else:
        records = replace(records, table=records.table.without(*(status.column for status in statuses), *taken_back))
        if product is not None and of_orders and not options.sku_columns:
            records = by_variant(records, product, notes)
    return with_lines_taken_back(records, list(taken_back.values()))


def _has_as_column(records: Records, prices: dict[str, np.ndarray]) -> bool:
    """Whether a column of the file already holds the price paid, or a list price with nothing taken off."""
    if "price" not in prices or np.nan_to_num(prices.get("discount", 0)).any():
        return not prices
    known = ~np.isnan(prices["price"])

    def holds_it(column: Column) -> bool:
        return np.allclose(read_amounts(column, records.decimal).values[column.codes][known], prices["price"][known])

    return any(holds_it(column) for column in records.table.columns if price_name(column.name).role)
