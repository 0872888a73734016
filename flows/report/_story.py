"""One SKU in words: what arrives when, when it sells out, and why its forecast is what it is."""

from typing import Any

import numpy as np
import pandas as pd

from flows.report.grid import Grid
from flows.report.wording import amount, count, day, method_in_words

_LEAST_LOSS = 0.5  # units


def stories(grid: Grid, rows: np.ndarray) -> list[dict[str, Any]]:
    """For each of these rows of the sales: sentences on `stock`, `order` and `why`, and the weeks to mark."""
    record = grid.record
    found: list[dict[str, Any]] = [{"why": _why(grid, row)} for row in rows]
    if record.orders is None:
        return found
    places = grid.stock_rows[rows]
    stocked = np.flatnonzero(places >= 0)
    for at, order in zip(stocked, record.orders.iloc[places[stocked]].to_dict("records"), strict=True):
        found[at] |= {
            "stock": [*_supply(grid, places[at], order), *_selling_out(grid, order)],
            "order": [*_order(order), order["reason"]],
            "sellsOut": None if pd.isna(order["sells_out"]) else order["sells_out"].date().isoformat(),
        }
    for at in np.flatnonzero(places < 0):
        found[at]["stock"] = ["The stock file gives no count or no lead time for this SKU, so no order is advised."]
    return found


def _why(grid: Grid, row: int) -> list[str]:
    sentences = [method_in_words(grid.method.iloc[row])]
    if explanation := grid.record.explanations.get(grid.sales.skus[row]):
        sentences.append(f"From your files: {explanation}.")
    return sentences


def _supply(grid: Grid, place: int, order: dict[str, Any]) -> list[str]:
    sentences = [f"{amount(order['on_hand'])} on hand."]
    planning = grid.record.planning
    if planning is None or planning.stock is None:
        return sentences
    arrivals = planning.stock.arrivals[place]
    for step in np.flatnonzero(arrivals):
        sentences.append(f"An open order of {amount(arrivals[step])} arrives in the week of {day(grid.weeks[step])}.")
    if (later := order["on_order"] - arrivals.sum()) >= 1:
        sentences.append(f"Open orders of {amount(later)} arrive after the last week of this forecast.")
    return sentences


def _selling_out(grid: Grid, order: dict[str, Any]) -> list[str]:
    weeks = count(len(grid.weeks), "week")
    if pd.isna(order["sells_out"]):
        sentences = [f"At expected sales, it does not sell out in the next {weeks}."]
    else:
        sentences = [f"With no new order, it sells out in the week of {day(order['sells_out'])}."]
    if order["sells_out"] < order["arrives"] and order["lost_before_arrival"] >= _LEAST_LOSS:
        sentences.append(f"Sales of about {amount(order['lost_before_arrival'])} are lost before an order can arrive.")
    if order["overstock"]:
        sentences.append(f"Even if sales are high, {amount(order['overstock'])} will be left after those weeks.")
    return sentences


def _order(order: dict[str, Any]) -> list[str]:
    """Where there is none, its reason says so."""
    arrives = day(order["arrives"])
    return [f"Order {order['order']:,} now. They arrive in the week of {arrives}."] if order["order"] else []
