"""The roles of a panel's prices, as the flags, the order lines and then the reader's guesses settle them."""

from dataclasses import replace

from forecasting.data.panel import Panel
from forecasting.data.reading._orders.lines import DERIVED_ROLES
from forecasting.data.reading._series.extras import Extras
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.numbers import read_amounts
from forecasting.data.reading.columns.price_roles import find_roles
from forecasting.data.reading.options import ReadOptions, flag
from forecasting.data.roles import ROLES
from forecasting.errors import UsageError
from forecasting.wording import quoted


def with_roles(panel: Panel, records: Records, extras: Extras, options: ReadOptions, notes: list[str]) -> Panel:
    given = {DERIVED_ROLES[name]: name for name in records.prices}
    unit = "share" if "discount" in given else options.discount_unit
    for role in ROLES:
        is_derived = role in given or (role == "list_price" and "discount" in given)
        if not is_derived and (column := roles.flagged(records.table, options, role)) is not None:
            said = f"{flag(f'{role}_column')} is {quoted(column.name)}"
            if column.name not in extras.names or not read_amounts(column, lenient=True).mostly_readable:
                raise UsageError(f"{said}, but in {records.table.source} that column holds no prices. Name another.")
            if extras.names[column.name] in given.values():
                raise UsageError(f"{said}, which another flag names too. Give each role a column of its own.")
            given[role] = extras.names[column.name]
    found, doubts = find_roles(panel.units, panel.covariates, panel.attributes, given, unit)
    # In order lines the file's own columns have been used, in working out the prices.
    notes += [] if given.get("price") in records.prices else doubts
    return replace(panel, roles=found)
