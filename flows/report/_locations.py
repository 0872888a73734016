"""Each location's sales, forecast, stock and moves."""

import numpy as np
import pandas as pd
from scipy import sparse

from flows.report._levels import LOCATION
from flows.report._lists import SKU, Column, Listing
from flows.report.grid import Grid
from flows.report.wording import count, natural_order
from forecasting.data.grid import ForecastGrid

_PAIR = ["sku", LOCATION]
_ROWS_AT_ONCE = 20_000


class Locations:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._pairs, self._forecast = _forecast_of_pairs(grid.record.location_forecast)
        self._table = self._by_pair()
        self.names = natural_order(self._table[LOCATION].unique())

    def lines(self, history: int) -> dict[str, np.ndarray]:
        """(location, point) by name, as the page's other lines are."""
        lines = {"forecast": self._summed(self._pairs[LOCATION].to_numpy(), self._forecast)}
        planning = self._grid.record.planning
        if planning is not None and (sales := planning.locations) is not None:
            lines["sold"] = self._summed(sales.location, sales.panel.units[:, -history:])
        return lines

    def listings(self) -> list[Listing]:
        weeks = count(len(self._grid.weeks), "week")
        place = Column(LOCATION, "Location", level=LOCATION)
        numbers = (
            Column("forecast", "Expected sales", "units", adds=True, lead=True),
            Column("on_hand", "On hand", "units", adds=True),
            Column("sends", "Sends", "units", adds=True),
            Column("receives", "Receives", "units", adds=True),
        )
        note = f"Expected sales are those of the next {weeks}."
        totals = self._table.drop(columns="sku").groupby(LOCATION).sum().reindex(self.names).reset_index()
        pairs = self._table.sort_values("forecast", ascending=False, kind="stable")
        file = "location_forecast.parquet"
        return [
            Listing("locations", "All locations", note, "", file, totals, (place, *numbers)),
            Listing("placed", "Stock and forecast", note, "Nothing is listed.", file, pairs, (place, SKU, *numbers)),
        ]

    def _by_pair(self) -> pd.DataFrame:
        """A row for each SKU and location that has a forecast, stock or a move."""
        record = self._grid.record
        parts = [self._pairs.assign(forecast=self._forecast.sum(axis=1))]
        stock = record.planning and record.planning.stock and record.planning.stock.locations
        if stock:
            held = {"sku": record.sales.skus[stock.sku], LOCATION: stock.location, "on_hand": stock.on_hand}
            parts.append(pd.DataFrame(held)[stock.location != ""])
        if (moves := record.transfers) is not None:
            for end, name in (("from", "sends"), ("to", "receives")):
                parts.append(moves[["sku", end, "units"]].set_axis([*_PAIR, name], axis=1).astype({name: float}))
        return pd.concat(parts).groupby(_PAIR, sort=False, as_index=False).sum()

    def _summed(self, locations: np.ndarray, values: np.ndarray) -> np.ndarray:
        codes = pd.Index(self.names).get_indexer(locations)
        rows = np.flatnonzero(codes >= 0)
        members = sparse.csc_array((np.ones(len(rows)), (codes[rows], rows)), shape=(len(self.names), len(codes)))
        parts = (slice(first, first + _ROWS_AT_ONCE) for first in range(0, len(codes), _ROWS_AT_ONCE))
        return np.sum([members[:, part] @ values[part] for part in parts], axis=0)


def _forecast_of_pairs(given: pd.DataFrame | ForecastGrid | None) -> tuple[pd.DataFrame, np.ndarray]:
    """The SKU-locations, and their (pair, week) forecast."""
    assert given is not None
    if isinstance(given, ForecastGrid):
        return given.attributes[[LOCATION]].rename_axis("sku").reset_index(), given["forecast"]
    wide = given.pivot(index=_PAIR, columns="week", values="forecast")
    return wide.index.to_frame(index=False), wide.to_numpy()
