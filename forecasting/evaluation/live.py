"""Published forecasts against the sales that came after them. Unlike a backtest, nothing was chosen on these weeks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.groups import default_groupings
from forecasting.data.panel import Panel

FORECASTS = ["forecast", "p10", "p50", "p90"]
_SCORES = ["view", "key", "first_week", "cells", "units", "wape", "bias", "below_p10", "above_p90"]
_OUTTURN = ["sku", "week", "actual", *FORECASTS]
_OWN_VIEWS = ("overall", "run", "horizon")
_FEW_VALUES = 50


@dataclass(frozen=True, eq=False)
class Live:
    """WAPE is that of `p50` and bias that of `forecast`, both in percent of the units sold; NaN if none were."""

    scores: pd.DataFrame  # as `RunRecord.live`
    outturn: pd.DataFrame  # each sold week's latest forecast: sku, week, actual, forecast, p10, p50, p90

    @property
    def overall(self) -> dict[str, float]:
        """Empty until a published week has been sold."""
        rows = self.scores[self.scores["view"] == "overall"]
        return {name: float(rows[name].iloc[0]) for name in _SCORES[3:]} if len(rows) else {}


def score_publications(sales: Panel, publications: Iterable[tuple[str, pd.DataFrame]]) -> Live:
    """Score (run id, published table) pairs, oldest first. Blank, out-of-stock and delisted cells are left out."""
    attributes = _views(sales)
    sums = []
    first_weeks = {}
    latest: dict[pd.Timestamp, pd.DataFrame] = {}
    for run_id, table in publications:
        cells = _sold_cells(sales, table)
        if cells.empty:
            continue
        first_weeks[run_id] = table["week"].min()
        sums += list(_sums(cells, run_id, attributes))
        latest |= {week: rows[_OUTTURN] for week, rows in cells.groupby("week")}
    if not sums:
        return Live(pd.DataFrame(columns=_SCORES), pd.DataFrame(columns=_OUTTURN))

    total = pd.concat(sums).groupby(["view", "key"], sort=False).sum().reset_index()
    views = [*_OWN_VIEWS, *attributes]
    total = total.sort_values("view", key=lambda view: view.map(views.index), kind="stable", ignore_index=True)
    volume = total["units"].where(total["units"] > 0) / 100
    scores = total.assign(
        first_week=pd.to_datetime(total["key"].where(total["view"] == "run").map(first_weeks)),
        wape=total["miss"] / volume,
        bias=total["excess"] / volume,
        below_p10=100 * total["below"] / total["cells"],
        above_p90=100 * total["above"] / total["cells"],
    )
    return Live(scores[_SCORES], pd.concat([latest[week] for week in sorted(latest)], ignore_index=True))


def movement(current: pd.DataFrame, previous: pd.DataFrame | None) -> dict[str, float]:
    """How far `forecast` moved on the cells that two tables share, in percent of the earlier one's units.

    `absolute` adds up the changes whatever their sign, and `net` is the change of the total.
    """
    if previous is None:
        return {}
    skus = pd.Index(current["sku"].unique())
    weeks = pd.Index(current["week"].unique())
    now = _by_sku_and_week(current, skus, weeks)
    before = _by_sku_and_week(previous, skus, weeks)
    shared = ~np.isnan(now) & ~np.isnan(before)
    units = before.sum(where=shared)
    if units <= 0:
        return {}
    change = 100 * (now[shared] - before[shared]) / units
    return {"cells": len(change), "absolute": float(np.abs(change).sum()), "net": float(change.sum())}


def _by_sku_and_week(table: pd.DataFrame, skus: pd.Index, weeks: pd.Index) -> np.ndarray:
    """(sku, week) its `forecast`; NaN where it has no row."""
    values = np.full((len(skus) + 1, len(weeks) + 1), np.nan)  # the last row and column take what has no place
    values[skus.get_indexer(table["sku"]), weeks.get_indexer(table["week"])] = table["forecast"]
    return values[:-1, :-1]


def _views(sales: Panel) -> pd.DataFrame:
    table = sales.attributes
    raced = default_groupings(sales)
    names = [name for name in table if name in raced or 1 < table[name].nunique() <= _FEW_VALUES]
    return table[[name for name in names if name not in _OWN_VIEWS]]


def _sold_cells(sales: Panel, table: pd.DataFrame) -> pd.DataFrame:
    rows = sales.skus.get_indexer(table["sku"])
    columns = sales.dates.get_indexer(table["week"])
    sold = (rows >= 0) & (columns >= 0) & sales.known[rows, columns]
    cells = table.loc[sold, ["sku", "week", "horizon", *FORECASTS]].astype(dict.fromkeys(FORECASTS, float))
    return cells.assign(row=rows[sold], actual=sales.units[rows[sold], columns[sold]].astype(float))


def _sums(cells: pd.DataFrame, run_id: str, attributes: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Sums add up across publications, so only one table is in memory at a time."""
    actual = cells["actual"]
    terms = pd.DataFrame(
        {
            "cells": 1,
            "units": actual,
            "miss": (cells["p50"] - actual).abs(),
            "excess": cells["forecast"] - actual,
            "below": actual < cells["p10"],
            "above": actual > cells["p90"],
        }
    )
    keys = {"overall": np.full(len(cells), "all"), "run": np.full(len(cells), run_id), "horizon": cells["horizon"]}
    keys |= {name: values.to_numpy()[cells["row"]] for name, values in attributes.items()}
    for view, key in keys.items():
        summed = terms.groupby(np.asarray(key)).sum()
        yield summed.assign(view=view, key=summed.index.astype(str))
