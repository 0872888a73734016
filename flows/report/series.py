"""The weekly lines of the total, each group and each SKU, packed for the page within a fixed size."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from flows.report._levels import LOCATION
from flows.report._locations import Locations
from flows.report._packing import cells, pack_json, pack_numbers
from flows.report._packing import iso as iso
from flows.report._packing import to_json as to_json
from flows.report._planned import Planned
from flows.report._ranges import group_ranges
from flows.report._story import stories
from flows.report.grid import Grid, paired_sums

HISTORY = 156  # weeks
MOST_GROUPS = 2000
MOST_BYTES = 9_000_000  # of the page, beside the lists and the chart library's 5 MB
_BATCH = 200  # series packed together; the browser unpacks a batch only to show one of them
_SKUS_AT_ONCE = 4000  # whose lines are in memory while groups are added up

Lines = dict[str, np.ndarray]  # (series, point) by name


@dataclass(frozen=True)
class Packed:
    data: dict[str, Any]
    omissions: list[str]
    skus: dict[str, int]  # each packed SKU's place in the page's list


@dataclass(frozen=True, eq=False)
class _Level:
    name: str
    groups: list[str]  # those that are shown
    codes: np.ndarray  # (sku,) a place in `groups`, or -1
    count: int  # of all its groups


def pack_series(grid: Grid, first: list[str], locations: Locations | None = None) -> Packed:
    """Groups come first, then the SKUs named in `first`, then the others by size for as long as there is room."""
    planned = Planned(grid)
    layout = {name: values.shape[1] for name, values in _sku_lines(grid, planned, np.arange(1)).items()}
    levels = _shown_levels(grid, without=LOCATION if locations else None)
    total = _Level("total", ["all"], np.zeros(len(grid.expected), dtype=int), 1)
    groups = [_group_lines(grid, planned, layout, [total, *levels])]
    names = [(level.name, level.groups, level.count) for level in levels]
    if locations is not None:
        groups.append(_laid_out(layout, locations.lines(HISTORY)))
        names.append((LOCATION, locations.names, len(locations.names)))
    data: dict[str, Any] = {
        "layout": list(layout.items()),
        "weeks": {
            "sold": iso(grid.sales.dates[-HISTORY:]),
            "forecast": iso(grid.weeks),
            "published": iso(grid.published.weeks),
            "backtest": iso(grid.backtest.weeks),
        },
        "year": grid.sales.frequency.year,
        "labels": list(grid.levels.labels),
        "main": grid.levels.main,
        "named": {kind: grid.levels.named(kind) for kind in ("style", "color", "size")},
        "sizes": grid.levels.sizes,
        "count": len(grid.expected),
        "levels": [{"name": name, "groups": shown, "count": count} for name, shown, count in names],
        "planned": planned.data(),
        "groups": pack_numbers(np.vstack(groups)),
        "batches": [],
    }
    room = MOST_BYTES - len(to_json(data).encode())
    for batch in _batches(grid, planned, first):
        room -= len(to_json(batch).encode())
        if room < 0:
            break
        data["batches"].append(batch)
    labels = (label for batch in data["batches"] for label in batch["skus"])
    skus = {label[0]: place for place, label in enumerate(labels)}
    return Packed(data, _omissions(levels, len(skus), len(grid.expected)), skus)


def main_attributes(grid: Grid) -> list[str]:
    """The few that describe a SKU in a list."""
    return grid.levels.main


def _omissions(levels: list[_Level], packed: int, skus: int) -> list[str]:
    omissions = [
        f"Of the {level.count:,} groups by {level.name}, the largest {len(level.groups):,} are shown."
        for level in levels
        if len(level.groups) < level.count
    ]
    if packed < skus:
        omissions.append(
            f"To keep this page small, the search covers {packed:,} of the {skus:,} SKUs: those at the top of each "
            "list, and the best sellers. Totals and lists count the others too, and forecast.csv has them all."
        )
    return omissions


def _shown_levels(grid: Grid, without: str | None) -> list[_Level]:
    """The levels share MOST_GROUPS equally. What a small one does not need goes to the larger ones."""
    labels = grid.levels.labels
    names = [name for name in grid.levels.names if name != without]
    sizes = {name: pd.Series(grid.expected).groupby(labels[name].to_numpy()).sum() for name in names}
    levels = {}
    room = MOST_GROUPS
    for done, name in enumerate(sorted(names, key=lambda name: len(sizes[name]))):
        groups = grid.levels.in_order(name, sizes[name].nlargest(max(room // (len(names) - done), 1)).index)
        levels[name] = _Level(name, groups, pd.Index(groups).get_indexer(labels[name]), len(sizes[name]))
        room -= len(groups)
    return [levels[name] for name in names]


def _sku_lines(grid: Grid, planned: Planned, rows: np.ndarray) -> Lines:
    sales = grid.sales
    sold = np.where(sales.observed[rows, -HISTORY:], sales.units[rows, -HISTORY:], np.float32("nan"))
    stock_outs = {}
    if sales.in_stock is not None:
        stock_outs["outOfStock"] = np.where(sales.in_stock[rows, -HISTORY:], np.float32("nan"), sold)
    forecast = grid.forecast[rows]
    return {
        "sold": sold,
        **stock_outs,
        "forecast": forecast,
        "p10": grid.p10[rows],
        "p90": grid.p90[rows],
        "previous": grid.previous[rows],
        "published": grid.published.forecast[rows],
        "backtest": grid.backtest.forecast[rows],
        # Pairs of sums over all weeks.
        "range": grid.total_range[rows],
        "onLastYear": np.column_stack(paired_sums(forecast, grid.last_year[rows])),
        "onPrevious": np.column_stack(paired_sums(forecast, grid.previous[rows])),
        **planned.lines(rows),
    }


def _group_lines(grid: Grid, planned: Planned, layout: dict[str, int], levels: list[_Level]) -> np.ndarray:
    """(group, point) the sums of the SKUs' lines, NaN where no SKU has one, and each group's own ranges."""
    members = sparse.vstack([_members(level) for level in levels], format="csc")  # (group, sku)
    sums = np.zeros((members.shape[0], sum(layout.values())))
    is_known = np.zeros(sums.shape, dtype=bool)
    for rows in _parts(np.arange(members.shape[1]), _SKUS_AT_ONCE):
        values = np.hstack(list(_sku_lines(grid, planned, rows).values()), dtype=np.float32)
        has_value = ~np.isnan(values)
        sums += members[:, rows] @ np.where(has_value, values, 0)
        is_known |= members[:, rows] @ has_value > 0
    edges = np.cumsum(list(layout.values()))[:-1]
    lines = dict(zip(layout, np.split(np.where(is_known, sums, np.nan), edges, axis=1), strict=True))
    ranges = np.vstack([group_ranges(grid, level.name, level.groups, level.codes) for level in levels])
    return _laid_out(layout, lines | {"p10": ranges[:, 1:, 0], "p90": ranges[:, 1:, 1], "range": ranges[:, 0]})


def _members(level: _Level) -> sparse.coo_array:
    rows = np.flatnonzero(level.codes >= 0)
    return sparse.coo_array((np.ones(len(rows)), (level.codes[rows], rows)), (len(level.groups), len(level.codes)))


def _laid_out(layout: dict[str, int], lines: Lines) -> np.ndarray:
    """(series, point) with NaN for the lines that are not given."""
    series = len(lines["forecast"])
    return np.hstack([lines.get(name, np.full((series, points), np.nan)) for name, points in layout.items()])


def _batches(grid: Grid, planned: Planned, first: list[str]) -> Iterator[dict[str, Any]]:
    """A SKU's label is its id, expected units, stock on hand, order, and then its group at each level."""
    orders = grid.record.orders
    stock = pd.DataFrame(columns=["on_hand", "order"]) if orders is None else orders[["on_hand", "order"]]
    stock = stock.reset_index(drop=True)
    for rows in _parts(np.lexsort((-grid.expected, ~grid.sales.skus.isin(first))), _BATCH):
        held = stock.reindex(grid.stock_rows[rows]).astype(float)
        numbers = map(cells, (pd.Series(grid.expected[rows]), held["on_hand"], held["order"]))
        groups = grid.levels.labels.iloc[rows].to_numpy().T.tolist()
        yield {
            "skus": list(zip(grid.sales.skus[rows], *numbers, *groups, strict=True)),
            "lines": pack_numbers(np.hstack(list(_sku_lines(grid, planned, rows).values()))),
            "stories": pack_json(stories(grid, rows)),
        }


def _parts(rows: np.ndarray, size: int) -> Iterator[np.ndarray]:
    return (rows[start : start + size] for start in range(0, len(rows), size))
