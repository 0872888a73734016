"""Taking out the rows that are not modelled, with their units entered in the ledger and said in a note."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from forecasting.data.reading._orders.dispositions import Disposition, marked
from forecasting.data.reading._orders.orders import older_copies
from forecasting.data.reading._series.ledger import Ledger
from forecasting.data.reading._series.overlap import file_ages
from forecasting.data.reading._series.records import Records
from forecasting.errors import DataError
from forecasting.wording import counted

_NOTED = {
    Disposition.REPEATED: "of orders that a newer file also has",
    Disposition.CANCELLED: "of cancelled, voided or failed orders",
    Disposition.NOT_SOLD: "of fees, transfers or adjustments",
    Disposition.NO_SKU: "with no SKU, such as postage or custom amounts",
    Disposition.RETURNED: "that were refunded or returned",
}


def only_sales(records: Records, modified: Mapping[str, float], ledger: Ledger, notes: list[str]) -> Records:
    positive = records.units > 0
    ledger.add("in_file", records.units, positive)
    dispositions = _with_repeats(records, modified)
    if dispositions is None:
        return records
    for disposition in sorted(set(Disposition) - {Disposition.SOLD}, reverse=True):
        rows = dispositions == disposition
        ledger.subtract(disposition.name.lower(), records.units, rows & positive)
        if disposition in _NOTED and (units := records.units.sum(where=rows & positive)):
            amount = f"{units:,.2f}".removesuffix(".00")
            notes.append(f"Left out {counted(int(rows.sum()), 'line')} {_NOTED[disposition]}: {amount} units.")
    if dispositions.all():
        raise DataError(f"{records.table.source} has no sale: every line is cancelled, returned or without a SKU.")
    sales = records.take(dispositions == Disposition.SOLD)
    return replace(sales, table=replace(sales.table, fates=None))


def _with_repeats(records: Records, modified: Mapping[str, float]) -> np.ndarray | None:
    table = records.table
    if records.events is None or len(modified) == 1:
        return table.fates
    ids = table.find(records.id_name) if records.id_name else None
    sku = np.zeros(len(table), np.int32) if ids is None else ids.codes
    older = older_copies(records.events, records.days, records.units, sku, file_ages(records, modified))
    return marked(table.fates, older, Disposition.REPEATED)
