"""What needs the planner this week. Each kind of action is a headline and a list."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flows.report._levels import COLOURWAY, LOCATION, SUPPLIER, colourways
from flows.report._lists import SKU, WHY, Column, Listing, figures
from flows.report.exceptions import MOST, Finding, ranked
from flows.report.grid import Grid
from flows.report.wording import count, day

_ON_HAND = Column("on_hand", "On hand", "units", adds=True)
_ON_ORDER = Column("on_order", "On order", "units", adds=True)
_ARRIVES = Column("arrives", "Arrives", "date")
_UNIT_COST = Column("unit_cost", "Unit cost", "money")
_COST = Column("cost", "Cost", "money", adds=True)


@dataclass(frozen=True, eq=False)
class Action:
    title: str
    figure: float
    caption: str  # follows the figure
    listing: Listing


def find_actions(grid: Grid) -> list[Action]:
    """One for each table that the run has."""
    record = grid.record
    finders = (
        (_to_order, record.orders),
        (_purchase_orders, record.purchase_orders),
        (_selling_out, record.orders),
        (_overstocked, record.orders),
        (_markdowns, record.markdowns),
        (_transfers, record.transfers),
    )
    return [find(grid, table) for find, table in finders if table is not None]


def selling_out(grid: Grid, orders: pd.DataFrame) -> pd.DataFrame:
    listed = orders["sells_out"] < orders["arrives"]
    if grid.record.planning is not None:  # a SKU that is being run out is meant to sell out
        listed &= ~grid.record.planning.ends_before_arrival
    return _largest_first(orders[listed], "lost_before_arrival")


def overstock(grid: Grid, orders: pd.DataFrame) -> pd.DataFrame:
    """With each SKU's `forecast` and `p90` over the horizon, and where costs are known `overstock_cost`."""
    table = _largest_first(figures(orders)[orders["overstock"] > 0], "overstock")
    rows = grid.sales.skus.get_indexer(table["sku"])
    table = table.assign(forecast=grid.expected[rows], p90=grid.total_range[rows, 1])
    if "unit_cost" in table:
        table["overstock_cost"] = (table["overstock"] * table["unit_cost"]).round(2)
    return table


def exceptions(findings: list[Finding]) -> Action:
    flags = ranked(findings)
    table = pd.DataFrame(map(vars, flags), columns=["sku", "kind", "stake", "detail"]).astype({"stake": float})
    found = sum(finding.skus for finding in findings)
    cut = f" The largest {MOST:,} of each kind are listed." if found > len(flags) else ""
    columns = (
        SKU,
        Column("kind", "Exception", facet=True),
        Column("stake", "Units at stake", "units", lead=True),
        Column("detail", "What happened", "prose"),
    )
    note = f"Forecasts to look at before ordering, with the most units at stake first.{cut}"
    listing = Listing("exceptions", "Exceptions", note, "No SKU stands out.", "", table, columns, found)
    return Action("Exceptions", found, "to look at", listing)


def _largest_first(table: pd.DataFrame, column: str) -> pd.DataFrame:
    return table.sort_values(column, ascending=False, kind="stable")


def _to_order(grid: Grid, orders: pd.DataFrame) -> Action:
    table = _largest_first(figures(orders)[orders["order"] > 0], "order")
    columns = (
        SKU,
        Column("order", "Order", "units", adds=True, lead=True),
        _COST,
        _ARRIVES,
        *(replace(column, shown=False) for column in (_UNIT_COST, _ON_HAND, _ON_ORDER)),
        Column("margin", "Expected gain", "money", shown=False),
        WHY,
    )
    note = "Each order covers demand from its arrival until the next order arrives."
    listing = Listing("orders", "Order now", note, "Nothing needs ordering this week.", "orders.csv", table, columns)
    return Action(listing.title, table["order"].sum(), f"units of {count(len(table), 'SKU')}", listing)


def _purchase_orders(grid: Grid, purchases: pd.DataFrame) -> Action:
    table = figures(purchases).assign(supplier=purchases["supplier"])
    columns = (
        Column(SUPPLIER, "Supplier", level=SUPPLIER, facet=True),
        SKU,
        Column("units", "Units", "units", adds=True, lead=True),
        _UNIT_COST,
        _COST,
        _ARRIVES,
    )
    listing = Listing(
        "purchase-orders",
        "Purchase orders",
        "Choose a supplier, then print or download its order. It shows no stock, forecast, selling price or margin.",
        "Nothing needs ordering this week.",
        "purchase_orders.csv",
        table,
        columns,
        split=(SUPPLIER, "Purchase order to"),
        attributes=tuple(name for name in purchases if name != SUPPLIER),
    )
    suppliers = table[SUPPLIER].nunique()
    if "cost" in table and len(table):
        return Action(listing.title, table["cost"].sum(), f"at cost, in {count(suppliers, 'order')}", listing)
    return Action(listing.title, suppliers, "to send", listing)


def _selling_out(grid: Grid, orders: pd.DataFrame) -> Action:
    table = figures(selling_out(grid, orders))
    columns = (
        SKU,
        Column("lost_before_arrival", "Lost sales", "units", adds=True, lead=True),
        Column("sells_out", "Sells out", "date"),
        Column("arrives", "A new order arrives", "date"),
        _ON_HAND,
        _ON_ORDER,
    )
    note = (
        "These sell out before a new order can arrive. Only a faster delivery or stock from elsewhere saves the sales."
    )
    empty = "Nothing sells out before a new order can arrive."
    listing = Listing("selling-out", "Selling out", note, empty, "orders.csv", table, columns)
    lost = table["lost_before_arrival"].sum()
    return Action(listing.title, lost, f"lost sales in {count(len(table), 'SKU')}", listing)


def _overstocked(grid: Grid, orders: pd.DataFrame) -> Action:
    table = overstock(grid, orders)
    columns = (
        SKU,
        Column("overstock", "Too many", "units", adds=True, lead=True),
        Column("overstock_cost", "Their cost", "money", adds=True),
        _ON_HAND,
        _ON_ORDER,
        Column("forecast", "Expected sales", "units", adds=True),
        Column("p90", "High sales", "units"),
    )
    weeks = count(len(grid.weeks), "week")
    note = f"What is on hand and on order outlasts {weeks}, even if sales reach the top of their likely range."
    listing = Listing("overstock", "Overstock", note, "Nothing is overstocked.", "orders.csv", table, columns)
    return Action(listing.title, table["overstock"].sum(), f"too many in {count(len(table), 'SKU')}", listing)


def _markdowns(grid: Grid, markdowns: pd.DataFrame) -> Action:
    table = figures(markdowns).assign(
        colourway=colourways(markdowns["style"], markdowns["color"]),
        is_due=markdowns["discount_percent"] > markdowns["discount_now"],
        gain=markdowns["revenue"] - markdowns["revenue_without"],
    )
    table = table.sort_values(["is_due", "gain"], ascending=False, kind="stable").dropna(axis=1, how="all")
    columns = (
        Column(COLOURWAY, "Colourway", level=COLOURWAY),
        _ON_HAND,
        Column("discount_now", "Discount now", "percent"),
        Column("discount_percent", "Advised", "percent", lead=True),
        Column("next_step", "Next step", "percent"),
        Column("next_step_week", "From", "date"),
        Column("left", "Left at the end", "units", adds=True, shown=False),
        Column("left_without", "Left with no markdown", "units", adds=True, shown=False),
        Column("revenue", "Revenue", "money", adds=True, shown=False),
        Column("revenue_without", "Revenue with no markdown", "money", adds=True, shown=False),
        Column("gain", "Revenue gained", "money", adds=True),
        WHY,
    )
    note = (
        f"Discounts off the list price, as advised for the week of {day(grid.weeks[0])}. "
        "They change no forecast or order until you put them in the plan."
    )
    empty = "No colourway has both stock and an end date."
    listing = Listing("markdowns", "Markdowns", note, empty, "markdowns.csv", table, columns)
    due = int(np.sum(markdowns["discount_percent"] > markdowns["discount_now"]))
    return Action(listing.title, due, f"of {count(len(table), 'colourway')} to cut now", listing)


def _transfers(grid: Grid, transfers: pd.DataFrame) -> Action:
    columns = (
        Column("from", "From", level=LOCATION, facet=True),
        Column("to", "To", level=LOCATION, facet=True),
        SKU,
        Column("units", "Units", "units", adds=True, lead=True),
        WHY,
    )
    listing = Listing(
        "transfers",
        "Transfers",
        "This week's moves. In print, each sender's list starts a page of its own.",
        "Nothing needs moving this week.",
        "transfers.csv",
        transfers.sort_values(["from", "to"], kind="stable"),
        columns,
        split=("from", "To send from"),
    )
    return Action(listing.title, transfers["units"].sum(), f"units in {count(len(transfers), 'move')}", listing)
