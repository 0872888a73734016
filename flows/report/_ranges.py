"""The likely ranges of groups. Quantiles do not add up, so they are those published, or those of the run's demand."""

import numpy as np
import pandas as pd

from flows.report.grid import Grid

_BOUNDS = (0.1, 0.9)
_SKUS_AT_ONCE = 10_000
_MOST_SKUS = 100_000  # of one group whose range is not published; it bounds the memory


def group_ranges(grid: Grid, level: str, groups: list[str], codes: np.ndarray) -> np.ndarray:
    """(group, 1 + week, bound) over all weeks, and then for each; NaN if unknown. `codes` is (sku,), or -1."""
    ranges = np.full((len(groups), 1 + len(grid.weeks), len(_BOUNDS)), np.nan)
    totals = grid.record.totals
    totals = totals[(totals["level"] == level) & totals["group"].isin(groups)]
    if len(totals):
        columns = np.where(totals["period"] == "all", 0, totals["horizon"]).astype(int)
        ranges[pd.Index(groups).get_indexer(totals["group"]), columns] = totals[["p10", "p90"]].to_numpy(dtype=float)
    elif (demand := grid.record.demand) is not None:
        sizes = np.bincount(codes[codes >= 0], minlength=len(groups))
        fitting = np.flatnonzero(sizes <= _MOST_SKUS)
        batches = sizes[fitting].cumsum() // _SKUS_AT_ONCE
        for batch in np.unique(batches):
            chosen = fitting[batches == batch]
            rows = np.flatnonzero(np.isin(codes, chosen))
            part, members = demand.take(rows), np.searchsorted(chosen, codes[rows])
            ranges[chosen, 0] = part.total(_BOUNDS, members).T
            ranges[chosen, 1:] = part.weekly_total(_BOUNDS, members).transpose(1, 2, 0)
    return ranges
