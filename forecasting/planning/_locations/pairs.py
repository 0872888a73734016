"""The SKU-locations that exist, called pairs. Nothing here or later is held for every SKU in every location."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.locations import LocationSales
from forecasting.planning._files.stock import StockLocations
from forecasting.planning._locations.history import History

NO_ROW = -1


@dataclass(frozen=True, eq=False)
class Pairs:
    """Sorted by SKU, and then by location."""

    names: pd.Index  # of the locations that have sold, and the warehouse
    has_sold: np.ndarray  # (location,)
    sku: np.ndarray  # (pair,) a row of the chain's panel
    location: np.ndarray  # (pair,) a position in `names`
    is_warehouse: np.ndarray  # (pair,)
    sales_row: np.ndarray  # (pair,) or NO_ROW
    stock_row: np.ndarray  # (pair,) or NO_ROW

    @classmethod
    def of(
        cls,
        sales: LocationSales,
        stock: StockLocations | None,
        warehouse: str | None,
        colorway: np.ndarray,
        has_demand: np.ndarray,
    ) -> Pairs:
        """A location carries every size of each colourway for which the sales or the stock have a row there.

        A launch that is listed in no shop is carried everywhere. `colorway` and `has_demand` have a row for each SKU.
        """
        selling = selling_locations(sales)
        names = pd.Index(selling if warehouse is None else sorted({*selling, warehouse}), dtype=str)
        in_sales = pd.DataFrame({"sku": sales.sku, "location": names.get_indexer(sales.location)})
        in_stock = in_sales[:0]
        if stock is not None:
            in_stock = pd.DataFrame({"sku": stock.sku, "location": names.get_indexer(stock.location)})
        listed = pd.concat([in_sales, in_stock]).query("location >= 0")
        carried = pd.DataFrame({"colorway": colorway[listed["sku"]], "location": listed["location"]})

        in_a_shop = carried["colorway"][(names != warehouse)[carried["location"]]]
        sold = colorway[sales.sku[sales.panel.units.any(axis=1)]]
        launches = np.setdiff1d(colorway[has_demand], np.union1d(in_a_shop, sold))
        everywhere = pd.MultiIndex.from_product([launches, names.get_indexer(selling)], names=list(carried))
        carried = pd.concat([carried, everywhere.to_frame(index=False)]).drop_duplicates()

        sizes = pd.DataFrame({"sku": np.arange(len(colorway)), "colorway": colorway})
        found = sizes.merge(carried, on="colorway").sort_values(["sku", "location"])
        sku, location = found["sku"].to_numpy(), found["location"].to_numpy()

        def rows_of(table: pd.DataFrame) -> np.ndarray:
            rows = np.flatnonzero(table["location"] >= 0)
            keys = (table["sku"] * len(names) + table["location"]).to_numpy()[rows]
            return np.append(rows, NO_ROW)[pd.Index(keys).get_indexer(sku * len(names) + location)]

        is_warehouse = (names == warehouse)[location]
        return cls(names, names.isin(selling), sku, location, is_warehouse, rows_of(in_sales), rows_of(in_stock))

    @property
    def sells(self) -> np.ndarray:
        """(pair,) False in a warehouse that only supplies."""
        return self.has_sold[self.location]

    def history(self, sales: LocationSales) -> History:
        """The last year of the pairs that sell."""
        panel = sales.panel
        year = np.s_[:, -panel.frequency.year :]
        on_offer = panel.known[year]
        if panel.in_stock is None:
            # An export of sales alone starts a pair's rows at its first sale, though it was on offer before.
            on_offer = on_offer | (np.arange(panel.periods)[year[1]] < panel.observed.argmax(axis=1)[:, None])
        rows = self.sales_row[self.sells]
        has_row = (rows != NO_ROW)[:, None]
        on_offer = on_offer[rows] | ~has_row
        sold = panel.units[year][rows] * (on_offer & has_row)
        return History(self.sku[self.sells], self.location[self.sells], len(self.names), sold, on_offer)


def selling_locations(sales: LocationSales) -> list[str]:
    """Those that have sold anything, or all that the sales name if none has."""
    return sorted(set(sales.location[sales.panel.units.any(axis=1)])) or sales.names
