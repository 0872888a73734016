"""Product files, joined to the sales by SKU."""

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading.planner.sheet import Names, Sheet, respelt
from forecasting.planning._files.products import AMOUNTS, Products

COLUMNS: Names = dict.fromkeys((*AMOUNTS, "supplier", "status"), "")


def read_products(products: Products, sheet: Sheet, panel: Panel) -> Products:
    ids = sheet.table.require("sku", "the id")
    rows = panel.skus.get_indexer(respelt(ids.texts, panel.skus))[ids.codes]
    for name in sheet.fields.keys() & COLUMNS.keys():
        texts = sheet.texts(name)
        values = sheet.numbers(name) if name in AMOUNTS else texts
        if name == "status":
            name, values = "is_orderable", ~np.isin(texts, ["archived", "discontinued"])
        given = np.flatnonzero((rows >= 0) & (texts != ""))
        found = getattr(products, name).copy()
        found[rows[given]] = values[given]
        places = np.full(len(found), "", dtype=object)
        places[rows[given]] = [sheet.table.place(row) for row in given]
        products = products.overlaid(name, found, places)
    return products
