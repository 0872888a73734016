"""From the files' counts and terms to the stock that orders are planned with, and its account."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from forecasting.data.calendar import NO_DAY
from forecasting.data.panel import Panel
from forecasting.data.reading.planner.stock_rows import StockRows
from forecasting.errors import DataError, UsageError
from forecasting.planning._files.account import stock_account
from forecasting.planning._files.catalogue import Catalogue
from forecasting.planning._files.facts import Facts
from forecasting.planning._files.fields import LEAST
from forecasting.planning._files.stock import OrderTerms, Stock, StockLocations
from forecasting.planning._timeline import Timeline
from forecasting.wording import counted, named, quoted

MOST_WEEKS_OVERDUE = 26  # after which an open order is taken never to come


def take_stock(
    catalogue: Catalogue, timeline: Timeline, terms: OrderTerms, display_min: int | None
) -> tuple[Stock, dict[str, Any]] | None:
    """None if no file has counts that can be ordered from. With `display_min`, the locations are kept."""
    panel = catalogue.panel
    chosen = _terms(catalogue.facts, terms)
    has_lead_time = ~np.isnan(chosen["lead_time_weeks"])
    sources = _sources(catalogue, has_lead_time, by_location=display_min is not None)
    if not sources:
        return None
    main = sources[0][0]
    held = pd.concat([_entries(rows.held, panel, wanted) for rows, wanted in sources], ignore_index=True)
    is_stocked = np.isin(np.arange(len(panel.skus)), held["sku"])
    _check_lead_times(main, panel, is_stocked & ~has_lead_time)
    # A new SKU can have no stock yet. The others' stock is unknown.
    is_new = ~panel.observed.any(axis=1)
    is_stocked |= is_new & has_lead_time
    _check_horizon(catalogue.facts, main, panel, chosen, is_stocked, timeline)
    ordered = pd.concat([_open_orders(rows, panel, wanted, timeline) for rows, wanted in sources], ignore_index=True)
    overdue = ordered["units"][ordered["is_lost"]].sum()
    ordered = ordered[~ordered["is_lost"]]

    skus = np.flatnonzero(is_stocked)
    chosen = {name: values[skus].astype(np.int64 if name in LEAST else np.float64) for name, values in chosen.items()}
    place = np.searchsorted(skus, ordered["sku"])
    steps = np.where(ordered["step"] >= 0, ordered["step"], chosen["lead_time_weeks"][place])
    arrivals = np.zeros((len(skus), timeline.horizon + 1))
    np.add.at(arrivals, (place, steps), ordered["units"].to_numpy())
    on_hand = np.bincount(held["sku"], held["on_hand"], len(panel.skus))[skus]
    locations = None
    if display_min is not None and main.has_locations:
        locations = _locations(main, held, ordered, catalogue.facts.values("display_min", display_min))
    stock = Stock(skus, on_hand, arrivals.sum(axis=1), arrivals[:, :-1], **chosen, locations=locations)

    is_missing = (is_new | panel.units[:, -panel.frequency.year :].any(axis=1)) & ~is_stocked
    if is_missing.any():
        main.sheet.notes.append(
            f"{main.sheet.table.source} has no row for {counted(is_missing.sum(), 'SKU')}, for which nothing is "
            f"ordered: {named(panel.skus[is_missing])}. Give a SKU with no stock a row with on_hand 0."
        )
    own = _entries(main.held, panel, sources[0][1])["on_hand"].sum()
    others = {"no_lead_time": own - main.held["on_hand"].sum(), "from_products": held["on_hand"].sum() - own}
    return stock, stock_account(main.ledger | others, stock, overdue, int(is_missing.sum()))


def _terms(facts: Facts, terms: OrderTerms) -> dict[str, np.ndarray]:
    chosen = {name: facts.values(name, np.nan if usual is None else usual) for name, usual in asdict(terms).items()}
    never_ordered = facts.values("is_orderable", 1) == 0
    if facts.given("lead_time_weeks").any():
        chosen["lead_time_weeks"][never_ordered & np.isnan(chosen["lead_time_weeks"])] = 0
    return chosen


def _sources(catalogue: Catalogue, has_lead_time: np.ndarray, by_location: bool) -> list[tuple[StockRows, np.ndarray]]:
    """Each file with counts, and its SKUs. A product file's counts stand in where the stock file has none."""
    skus = catalogue.panel.skus
    sources = [] if catalogue.stock is None else [(catalogue.stock, skus.isin(catalogue.stock.held["sku"]))]
    for rows in catalogue.product_stock:
        if by_location and sources:
            break
        is_left = skus.isin(rows.held["sku"]) & ~np.any([wanted for _, wanted in sources], axis=0)
        source = rows.sheet.table.source
        if (lacking := is_left & ~has_lead_time).any():
            rows.sheet.notes.append(
                f"{source} counts the stock of {counted(lacking.sum(), 'SKU')} with no lead time, for which nothing "
                "is ordered. Give --lead-time-weeks."
            )
        if (wanted := is_left & has_lead_time).any():
            if sources:
                rows.sheet.notes.append(
                    f"The stock of {named(skus[wanted])} is taken from {source}, for want of another."
                )
            sources.append((rows, wanted))
    return sources


def _entries(entries: pd.DataFrame, panel: Panel, wanted: np.ndarray) -> pd.DataFrame:
    """Those of the wanted SKUs, with rows of the panel in place of ids."""
    sku = panel.skus.get_indexer(entries["sku"])
    return entries.assign(sku=sku)[(sku >= 0) & wanted[sku]]


def _rows_of(stock: StockRows, panel: Panel, skus: np.ndarray) -> np.ndarray:
    """(row,) whether a row of the file is of a SKU in the mask."""
    sku = stock.ids.rows_in(panel)
    return (sku >= 0) & skus[sku]


def _check_lead_times(stock: StockRows, panel: Panel, lacking: np.ndarray) -> None:
    advice = "Fill in lead_time_weeks, here or in --products, or give --lead-time-weeks."
    stock.sheet.refuse(_rows_of(stock, panel, lacking), f"the SKU has no lead time. {advice}")


def _check_horizon(
    facts: Facts, stock: StockRows, panel: Panel, terms: dict[str, np.ndarray], stocked: np.ndarray, timeline: Timeline
) -> None:
    lead = terms["lead_time_weeks"]
    review = terms["review_weeks"]
    needed = np.where(stocked, lead + review, 0)
    if needed.max() <= timeline.horizon:
        return
    longest = needed.argmax()
    problem = (
        f"a lead time of {lead[longest]:.0f} weeks and a review after {review[longest]:.0f} reach past the "
        f"horizon of {timeline.horizon}. Give --horizon {needed[longest]:.0f}."
    )
    if place := facts.places("lead_time_weeks")[longest]:
        raise DataError(f"{place}: {problem} If the lead time is in days, name its column lead_time_days.")
    stock.sheet.refuse(_rows_of(stock, panel, needed == needed.max()), problem)
    raise UsageError(f"For SKU {quoted(panel.skus[longest])}, {problem}")


def _open_orders(stock: StockRows, panel: Panel, wanted: np.ndarray, timeline: Timeline) -> pd.DataFrame:
    """With `step`, the period ahead in which each can be sold or -1 if it has no date, and `is_lost`."""
    sheet = stock.sheet
    ordered = _entries(stock.ordered, panel, wanted)
    rows = ordered["row"].to_numpy()
    (arrives,) = sheet.days("arrives")
    is_open = np.isin(np.arange(len(sheet)), rows)
    is_dated = arrives != NO_DAY
    is_lost = is_open & is_dated & (arrives < timeline.today - 7 * MOST_WEEKS_OVERDUE)
    is_overdue = is_open & is_dated & (arrives < timeline.today) & ~is_lost
    sheet.warn(is_open & ~is_dated, "the open order has no date in arrives, so it is expected after the lead time.")
    sheet.warn(is_overdue, "which is past, so the order is expected in the first forecast week.", "arrives")
    advice = "so the order is left out. If it is still to come, give it a new date."
    sheet.warn(is_lost, f"which is over {MOST_WEEKS_OVERDUE} weeks past, {advice}", "arrives")
    return ordered.assign(step=np.where(is_dated, timeline.step(arrives).clip(min=0), -1)[rows], is_lost=is_lost[rows])


def _locations(stock: StockRows, held: pd.DataFrame, ordered: pd.DataFrame, usual: np.ndarray) -> StockLocations:
    """`usual` is each SKU's display minimum, where the stock file gives its location none."""
    minimums = stock.sheet.numbers("display_min")
    is_wrong = (minimums < 0) | (minimums % 1 > 0)
    stock.sheet.refuse(is_wrong, "but it must be a whole number of at least 0.", "display_min")
    due = ordered.assign(on_order=ordered["units"], arrives=ordered["step"].where(ordered["step"] >= 0))
    entries = pd.concat([held.assign(display_min=minimums[held["row"]]), due])
    sums = {"on_hand": "sum", "on_order": "sum", "display_min": "max", "arrives": "min"}
    found = entries.groupby(["sku", "location"], as_index=False).agg(sums)
    sku = found["sku"].to_numpy()
    return StockLocations(
        sku=sku,
        location=found["location"].to_numpy(),
        on_hand=found["on_hand"].to_numpy(),
        on_order=found["on_order"].to_numpy(),
        display_min=np.where(found["display_min"].isna(), usual[sku], found["display_min"]).astype(np.int64),
        arrives=found["arrives"].fillna(-1).to_numpy(np.int64),
    )
