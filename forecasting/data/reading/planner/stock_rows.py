"""The counts of a stock file by SKU and location, and the ledger from the units in the file to those planned with."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._layouts.totals import NAMES_A_TOTAL
from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.planner.count_columns import CountColumns
from forecasting.data.reading.planner.ids import Ids
from forecasting.data.reading.planner.listing import Listing
from forecasting.data.reading.planner.matching import lost_zeros
from forecasting.data.reading.planner.places import Places, find_places
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.data.reading.planner.stock_cells import by_location, first_negative, units_in
from forecasting.errors import DataError
from forecasting.wording import named, quoted

_ONLY_A_TOTAL = r"(?i)^\W*((grand |sub-? ?)?totals?|all( locations| stores)?|gesamt|summe|합계|총계|전체|合計|合计)\W*$"


@dataclass(frozen=True, eq=False)
class StockRows:
    sheet: Sheet
    ids: Ids
    held: pd.DataFrame  # row, sku (its id), location, on_hand: for each row and location that counts
    ordered: pd.DataFrame  # row, sku, location, units: for each open order
    ledger: dict[str, float]  # signed units, which add up to those in `held`
    has_locations: bool
    is_export: bool  # of a known platform
    read: list[Column]  # the columns that gave all this


def read_stock_file(listing: Listing, panel: Panel, locations: Sequence[str]) -> StockRows:
    """`locations` are those of the sales."""
    sheet = listing.sheet
    ids = listing.ids(panel)
    if ids is None and len(panel.skus) == 1:
        ids = Ids(Column.constant("sku", panel.skus[0], len(sheet)), [])
    if ids is None:
        raise DataError(
            f"{sheet.table.source}: no column holds the ids of the sales, such as {quoted(panel.skus[0])}. "
            f"The columns are {named(sheet.table.names, 12)}. Add one named sku."
        )
    counts = listing.counts(ids, locations)
    if not counts.has_stock:
        raise DataError(
            f"{sheet.table.source} has no column on_hand, and none of {named(sheet.table.names, 12)} is known to count "
            "the stock. Name it with --stock-column, or name several that add up, as in --stock-column North,South."
        )
    if (ids.rows_in(panel) < 0).all():
        sku = ids.column.at(int(ids.column.blank.argmin()))
        problem = f"SKU {quoted(sku)} is in neither the sales nor the plan, and nor is any other."
        sheet.refuse(np.ones(len(sheet), bool), problem + lost_zeros(sku, panel.skus))
    rows = _stock_rows(listing, ids, counts, panel, locations)
    if rows.held.empty:
        raise DataError(
            f"{sheet.table.source} has no count for any SKU of the sales. Export the stock with its counts."
        )
    listing.name_unread([*rows.read, *listing.attributes(panel, known_only=True).values()])
    return rows


def read_product_rows(listing: Listing, ids: Ids, panel: Panel, locations: Sequence[str]) -> StockRows | None:
    """The counts of a product file, if it has any."""
    counts = listing.counts(ids, locations)
    return _stock_rows(listing, ids, counts, panel, locations) if counts.has_stock else None


def _stock_rows(listing: Listing, ids: Ids, counts: CountColumns, panel: Panel, locations: Sequence[str]) -> StockRows:
    sheet = listing.sheet
    sku = ids.rows_in(panel)
    labels, physical, free = by_location(sheet, counts, sku < 0)  # (row, label)
    orders = np.nan_to_num(units_in(sheet, counts.on_order, sku < 0))  # (row, column)
    for (_, column), units in zip(counts.on_order, orders.T, strict=True):
        sheet.refuse((units < 0) & (sku >= 0), "but an open order cannot be negative. Correct it.", column)
    has_count = ~np.isnan(free).all(axis=1) & ~listing.untracked()
    # "Enabled Depot" is about a location that the counts name, and does not hold locations.
    endings = tuple(ending for label in filter(None, labels) for ending in (label, f"{label}]"))
    of_a_location = [column for column in sheet.table.columns if column.name.endswith(endings)]
    places = find_places(
        listing, {*ids.parts, *counts.columns, *of_a_location}, sku, has_count, free, orders.any(axis=1), locations
    )
    is_total = _total_rows(sheet, ids, sku, places)
    is_listed = (sku >= 0) & ~is_total
    is_counted = _counted(listing, counts, sku, is_listed, has_count)

    free = np.where(places.is_unfit[:, None], 0, np.nan_to_num(free)) * (has_count & ~is_total)[:, None]
    physical = np.nan_to_num(physical) * (has_count & ~is_total)[:, None]
    is_repeated = _repeated(sheet, counts, places, is_listed & has_count, free.sum(axis=1), orders.any(axis=1))
    is_unnamed = ids.column.blank & ~is_total
    is_unknown = (sku < 0) & ~ids.column.blank & ~is_total
    kept = is_counted & ~is_repeated
    _warn_of_rows(listing, ids, panel, is_unnamed & (free.any(axis=1) | orders.any(axis=1)), is_unknown)
    sheet.warn(kept & (free < 0).any(axis=1), "which counts as 0.", first_negative(counts, labels, free[kept]))
    ledger = {
        "in_file": physical.sum(),
        "repeated": -physical[is_repeated].sum(),
        "committed": (free - physical)[~is_repeated].sum(),
        "no_sku": -free[is_unnamed].sum(),
        "unknown": -free[is_unknown].sum(),
        "negative": -free[kept].clip(max=0).sum(),
    }
    due = [label if label in labels or label in locations else "" for label, _ in counts.on_order]
    held = _entries(
        ids,
        places,
        _as_in_sales(labels, locations),
        kept[:, None] & np.ones(free.shape, bool),
        on_hand=free.clip(min=0),
    )
    ordered = _entries(ids, places, _as_in_sales(due, locations), is_counted[:, None] & (orders > 0), units=orders)
    sheet.taken.update({"sku": ids.header, **counts.roles(), **places.roles()})
    has_locations = places.location is not None or any(labels)
    return StockRows(
        sheet,
        ids,
        held,
        ordered,
        ledger,
        has_locations,
        listing.export is not None,
        [*ids.parts, *counts.columns, *places.columns],
    )


def _total_rows(sheet: Sheet, ids: Ids, sku: np.ndarray, places: Places) -> np.ndarray:
    """A total names no SKU of the sales, or stands in place of a location."""
    found = np.zeros(len(sheet), bool)
    for column in sheet.table.columns:
        found |= (sku < 0) & column.matches(NAMES_A_TOTAL if column in ids.parts else _ONLY_A_TOTAL)[column.codes]
    for column in places.columns:
        is_total = column.matches(_ONLY_A_TOTAL)[column.codes]
        found |= is_total & np.isin(sku, sku[~is_total])
    sheet.warn(found, "this is a total, so it is left out.")
    return found


def _counted(
    listing: Listing, counts: CountColumns, sku: np.ndarray, is_listed: np.ndarray, has_count: np.ndarray
) -> np.ndarray:
    """(row,) whether the row's SKU has a count in some row."""
    is_counted = is_listed & np.isin(sku, sku[is_listed & has_count])
    if listing.kind == "stock" and listing.export is None:
        listing.sheet.refuse(
            is_listed & ~is_counted, f"{counts.roles()['on_hand']} is blank. Write 0 if there is no stock."
        )
    elif listing.kind == "stock":
        listing.sheet.warn(is_listed & ~is_counted, "the shop does not track this SKU's stock, so the row is left out.")
    return is_counted


def _repeated(
    sheet: Sheet, counts: CountColumns, places: Places, given: np.ndarray, units: np.ndarray, is_open: np.ndarray
) -> np.ndarray:
    """(row,) whether a row only repeats a count, as a file with a row for each open order does."""
    last = np.zeros(places.key.max() + 1)
    last[places.key[given]] = units[given]
    advice = "but a later row of this SKU differs. If they are locations, name them in a column, and they add up."
    sheet.refuse(given & (last[places.key] != units), advice, (counts.free or counts.physical)[0][1])

    def is_again(rows: np.ndarray) -> np.ndarray:
        return rows & pd.Series(np.where(rows, places.key, -1)).duplicated().to_numpy()

    is_bare = given & ~is_open & (sheet.texts("arrives") == "") & (units > 0)
    sheet.warn(
        is_again(is_bare), "the SKU is repeated with no open order and no other location. Its stock counts once."
    )
    return is_again(given)


def _warn_of_rows(listing: Listing, ids: Ids, panel: Panel, is_unnamed: np.ndarray, is_unknown: np.ndarray) -> None:
    if listing.kind == "stock":
        sku = ids.column.at(int(is_unknown.argmax()))
        problem = f"SKU {quoted(sku)} is in neither the sales nor the plan, so it is left out."
        listing.sheet.warn(is_unknown, problem + lost_zeros(sku, panel.skus))
        listing.sheet.warn(is_unnamed, "there is no SKU, so its stock is left out.")


def _entries(ids: Ids, places: Places, labels: list[str], cells: np.ndarray, **figures: np.ndarray) -> pd.DataFrame:
    """A row for each cell of a (row, label) mask."""
    row, part = np.nonzero(cells)
    location = np.array(labels, dtype=object)[part]
    if places.location is not None:
        location = places.location.texts[places.location.codes[row]]
    entries = {"row": row, "sku": ids.column.texts[ids.column.codes[row]], "location": location}
    return pd.DataFrame(entries | {name: values[row, part] for name, values in figures.items()})


def _as_in_sales(names: Sequence[str], locations: Sequence[str]) -> list[str]:
    """A header cannot keep a location's punctuation, so only letters and digits are compared."""
    known = {spelling(name): name for name in locations}
    exact = set(locations)
    return [name if name in exact or not name else known.get(spelling(name), name) for name in names]
