"""The first look at a file of sales: which platform saved it, and which columns are never read."""

from dataclasses import replace

import numpy as np

from forecasting.data.reading._layouts.items import with_a_row_per_item
from forecasting.data.reading._layouts.measures import with_one_measure
from forecasting.data.reading._orders.filters import filter_columns
from forecasting.data.reading._privacy.details import flagged_columns, without_columns
from forecasting.data.reading.columns.names import VARIANTS, role, spelling
from forecasting.data.reading.columns.personal_names import names_a_person, personal_in_orders
from forecasting.data.reading.columns.platforms import Platform, recognise
from forecasting.data.reading.columns.table import Table
from forecasting.data.reading.options import ReadOptions

DESCRIBING = ("group", "in_stock", "out_of_stock", *VARIANTS)  # roles that a known export keeps, listed or not
_MOST_COLUMNS = 500  # of an order export


def screened(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """Personal columns that only their values give away are dropped later, once the rows have dates."""
    table = with_one_measure(table, options, notes)
    table = with_a_row_per_item(table, notes)
    if len(table.columns) > _MOST_COLUMNS:
        return table
    platform = recognise(table.names) if options.layout in (None, "long") else None
    if platform is not None:
        table = _sales_rows(table, platform)
    spared = flagged_columns(table, options) | filter_columns(table, options)
    if platform is None:
        of_orders = any(role(name) == "order" for name in table.names)
        personal = {each for each in table.columns if of_orders and names_a_person(each.name)}
        return without_columns(table, personal - spared)
    listed = set(platform.spellings())
    unread = {each for each in table.columns if spelling(each.name) not in listed and role(each.name) not in DESCRIBING}
    unread -= spared
    table = without_columns(table, {each for each in unread if personal_in_orders(each.name)})
    return replace(table.without(*unread), platform=platform, form=f"{table.form}; {platform.name}")


def _sales_rows(table: Table, platform: Platform) -> Table:
    """Some exports repeat a line's quantity in a row for each tax and fee."""
    kept = np.ones(len(table), bool)
    for column in table.columns:
        if wanted := platform.sales_rows.get(spelling(column.name)):
            kept &= np.array([spelling(text) in wanted for text in column.texts], bool)[column.codes]
    return table.take(kept)


def platform_options(table: Table, options: ReadOptions) -> ReadOptions:
    """The options with the columns that the table's platform is known to use, where no flag names others."""
    if table.platform is None:
        return options
    dates = table.listed("date")
    dated = min(dates, key=lambda column: column.mostly_blank, default=None)
    units = next(iter(table.listed("units")), None)
    return replace(
        options,
        layout="long",
        week_column=options.week_column or (dated.name if dated else None),
        units_column=options.units_column or (units.name if units else None),
    )
