"""The weekly lines of the total, each group and each SKU, packed for the page within a fixed size."""

import base64
import json
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flows.report._planned import Planned
from flows.report.grid import Grid, paired_sums
from flows.report.wording import natural_order

HISTORY = 156  # weeks
MOST_GROUPS = 1000
MOST_BYTES = 9_000_000  # of the page, beside the chart library's 5 MB
_BATCH = 200  # series packed together; the browser unpacks a batch only to show one of them

Lines = dict[str, np.ndarray]  # (series, point) by name


@dataclass(frozen=True)
class Packed:
    data: dict[str, Any]
    omissions: list[str]
    skus: dict[str, int]  # each packed SKU's place in the page's list


def pack_series(grid: Grid, first: list[str]) -> Packed:
    """Groups come first, then the SKUs named in `first`, then the others by size for as long as there is room."""
    planned = Planned(grid)
    lines = _sku_lines(grid) | planned.lines()
    levels = []
    omissions = []
    parts = [_group_lines(grid, lines, "total", np.zeros(len(grid.expected), dtype=int), ["all"])]
    start = 1
    for name in _levels(grid):
        sizes = pd.Series(grid.expected).groupby(grid.attributes[name].to_numpy()).sum()
        groups = natural_order(sizes.nlargest(MOST_GROUPS + 1 - start).index, are_sizes=name == "size")
        if len(groups) < len(sizes):
            omissions.append(f"Of the {len(sizes):,} groups by {name}, the largest {len(groups):,} are shown.")
        if groups:
            parts.append(_group_lines(grid, lines, name, pd.Index(groups).get_indexer(grid.attributes[name]), groups))
            levels.append({"name": name, "groups": groups, "start": start})
            start += len(groups)
    group_lines = np.vstack([np.hstack(list(part.values())) for part in parts])
    data: dict[str, Any] = {
        "layout": [[name, values.shape[1]] for name, values in lines.items()],
        "weeks": {
            "sold": iso(grid.sales.dates[-HISTORY:]),
            "forecast": iso(grid.weeks),
            "published": iso(grid.published.weeks),
            "backtest": iso(grid.backtest.weeks),
        },
        "year": grid.sales.frequency.year,
        "attributes": list(grid.attributes.columns),
        "levels": levels,
        "planned": planned.data(),
        "groups": _pack(group_lines),
        "batches": [],
    }
    room = MOST_BYTES - len(to_json(data).encode())
    for batch in _batches(grid, lines, first, planned.order_notes()):
        room -= len(to_json(batch).encode())
        if room < 0:
            break
        data["batches"].append(batch)
    labels = (label for batch in data["batches"] for label in batch["skus"])
    skus = {label[0]: place for place, label in enumerate(labels)}
    if len(skus) < len(grid.expected):
        omissions.append(
            f"To keep this page small, the search covers {len(skus):,} of the {len(grid.expected):,} SKUs: the "
            "exceptions and the best sellers. Totals count every SKU, and forecast.csv lists them all."
        )
    return Packed(data, omissions, skus)


def main_attributes(grid: Grid) -> list[str]:
    """The few that describe a SKU in a list."""
    return _levels(grid)[:3]


def iso(weeks: Any) -> list[str]:
    return list(pd.DatetimeIndex(weeks).strftime("%Y-%m-%d"))


def to_json(data: Any) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _levels(grid: Grid) -> list[str]:
    """The attributes that have published totals, then any other that sorts the SKUs into groups, fewest first."""
    published = [name for name in grid.record.totals["level"].unique() if name in grid.attributes]
    groups = grid.attributes.drop(columns=published).nunique().sort_values(kind="stable")
    return published + [name for name, number in groups.items() if 1 < number < len(grid.attributes)]


def _sku_lines(grid: Grid) -> Lines:
    sales = grid.sales
    sold = np.where(sales.observed[:, -HISTORY:], sales.units[:, -HISTORY:], np.float32("nan"))
    stock_outs = {}
    if sales.in_stock is not None:
        stock_outs["outOfStock"] = np.where(sales.in_stock[:, -HISTORY:], np.float32("nan"), sold)
    return {
        "sold": sold,
        **stock_outs,
        "forecast": grid.forecast,
        "p10": grid.p10,
        "p90": grid.p90,
        "previous": grid.previous,
        "published": grid.published.forecast,
        "backtest": grid.backtest.forecast,
        # Pairs of sums over all weeks.
        "range": grid.total_range,
        "onLastYear": np.column_stack(paired_sums(grid.forecast, grid.last_year)),
        "onPrevious": np.column_stack(paired_sums(grid.forecast, grid.previous)),
    }


def _group_lines(grid: Grid, lines: Lines, level: str, codes: np.ndarray, groups: list[str]) -> Lines:
    """Sums of the SKUs' lines, except for the ranges: quantiles do not add, so they are those published, or none."""
    totals = grid.record.totals
    totals = totals[(totals["level"] == level) & totals["group"].isin(groups)]
    rows = pd.Index(groups).get_indexer(totals["group"])
    columns = np.where(totals["period"] == "all", 0, totals["horizon"]).astype(int)
    ranges = np.full((len(groups), 1 + len(grid.weeks), 2), np.nan)
    ranges[rows, columns] = totals[["p10", "p90"]].to_numpy(dtype=float)
    published = {"p10": ranges[:, 1:, 0], "p90": ranges[:, 1:, 1], "range": ranges[:, 0]}

    def add_up(values: np.ndarray) -> np.ndarray:
        return pd.DataFrame(values).groupby(codes).sum(min_count=1).reindex(range(len(groups))).to_numpy()

    return {name: published[name] if name in published else add_up(values) for name, values in lines.items()}


def _batches(grid: Grid, lines: Lines, first: list[str], orders: np.ndarray) -> Iterator[dict[str, Any]]:
    order = np.lexsort((-grid.expected, ~grid.sales.skus.isin(first)))
    labels = np.column_stack([grid.sales.skus, grid.method, orders, grid.attributes])
    for start in range(0, len(order), _BATCH):
        rows = order[start : start + _BATCH]
        yield {"skus": labels[rows].tolist(), "lines": _pack(np.hstack([values[rows] for values in lines.values()]))}


def _pack(values: np.ndarray) -> str:
    return base64.b64encode(zlib.compress(values.astype("<f4").tobytes(), 3)).decode()
