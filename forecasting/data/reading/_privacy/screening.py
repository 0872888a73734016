"""The first look at a file of sales: which platform saved it, and which columns are never read."""

from dataclasses import replace

from forecasting.data.reading._layouts.items import with_a_row_per_item
from forecasting.data.reading._layouts.measures import with_one_measure
from forecasting.data.reading._orders.filters import filter_columns
from forecasting.data.reading._orders.settlements import with_a_row_per_sale
from forecasting.data.reading._privacy.details import flagged_columns, without_columns
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import VARIANTS, role, spelling
from forecasting.data.reading.columns.personal_names import names_a_person, personal_in_orders
from forecasting.data.reading.columns.platforms import recognise
from forecasting.data.reading.columns.price_names import price_name
from forecasting.data.reading.columns.table import Table
from forecasting.data.reading.options import ReadOptions

DESCRIBING = ("group", "in_stock", "out_of_stock", *VARIANTS)  # roles that a known export keeps, listed or not
_LIBRARY_NAMES = (("unique_id", "ds", "y"), ("item_id", "timestamp", "target"))  # Nixtla's and AutoGluon's
_MOST_COLUMNS = 500  # of an order export


def screened(table: Table, options: ReadOptions, notes: list[str]) -> Table:
    """Personal columns that only their values give away are dropped later, once the rows have dates."""
    table = with_one_measure(table, options, notes)
    table = with_a_row_per_item(table, notes)
    if len(table.columns) > _MOST_COLUMNS:
        return table
    platform = recognise(table.names) if options.layout in (None, "long") else None
    if platform is not None:
        table = with_a_row_per_sale(table, platform, notes)
    spared = flagged_columns(table, options) | filter_columns(table, options)
    if platform is None:
        of_orders = any(role(name) == "order" for name in table.names)
        personal = {each for each in table.columns if of_orders and names_a_person(each.name)}
        return without_columns(table, personal - spared)
    listed = set(platform.spellings())
    unread = {each for each in table.columns if spelling(each.name) not in listed and role(each.name) not in DESCRIBING}
    unread -= spared | {each for each in unread if price_name(each.name).role == "cost"}
    table = without_columns(table, {each for each in unread if personal_in_orders(each.name)})
    return replace(table.without(*unread), platform=platform, form=f"{table.form}; {platform.name}")


def _library_options(table: Table, options: ReadOptions) -> ReadOptions:
    """A forecasting library's names win as a whole, so that a covariate called `y` is not the units."""
    present = [name.casefold() for name in table.names]
    for sku, week, units in _LIBRARY_NAMES if options.layout in (None, "long") else ():
        if all(present.count(name) == 1 for name in (sku, week, units)):
            is_outranked = table.find(sku) not in roles.surest(table, "sku")
            return replace(
                options,
                sku_columns=options.sku_columns or ((sku,) if is_outranked else ()),
                week_column=options.week_column or week,
                units_column=options.units_column or units,
            )
    return options


def platform_options(table: Table, options: ReadOptions) -> ReadOptions:
    """The options with the columns that the table's platform is known to use, where no flag names others."""
    if table.platform is None:
        return _library_options(table, options)
    dates = table.listed("date")
    dated = min(dates, key=lambda column: column.mostly_blank, default=None)
    units = next(iter(table.listed("units")), None)
    return replace(
        options,
        layout="long",
        week_column=options.week_column or (dated.name if dated else None),
        units_column=options.units_column or (units.name if units else None),
    )
