"""What to do about stock: what to order, what sells out before help can arrive, and what is overstocked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flows.report.grid import Grid
from flows.report.wording import amount, count, day

MOST = 200  # SKUs listed of one kind; orders.csv has them all


@dataclass(frozen=True)
class Item:
    sku: str
    units: float
    detail: str


@dataclass(frozen=True)
class Action:
    title: str
    caption: str  # follows the units
    rule: str
    column: str  # what the units of an item are
    skus: int
    units: float
    items: tuple[Item, ...]  # the largest


def find_actions(grid: Grid) -> list[Action]:
    """None without a stock file."""
    orders = grid.record.orders
    return [] if orders is None else [find(grid, orders) for find in (_to_order, _selling_out, _overstocked)]


def _largest(orders: pd.DataFrame, units: pd.Series, listed: pd.Series) -> pd.DataFrame:
    return orders.assign(stake=units)[listed].nlargest(MOST, "stake")


def _to_order(grid: Grid, orders: pd.DataFrame) -> Action:
    listed = orders["order"] > 0
    rows = _largest(orders, orders["order"], listed).to_dict("records")
    return Action(
        title="Order now",
        caption=f"units of {count(listed.sum(), 'SKU')}",
        rule="Each order covers demand until the next one arrives. The workbook and orders.csv have them all.",
        column="Order",
        skus=int(listed.sum()),
        units=float(orders["order"].sum()),
        items=tuple(Item(row["sku"], row["stake"], f"Arrives {day(row['arrives'])}. {row['reason']}") for row in rows),
    )


def _selling_out(grid: Grid, orders: pd.DataFrame) -> Action:
    listed = orders["sells_out"] < orders["arrives"]
    if grid.record.planning is not None:  # a SKU that is being run out is meant to sell out
        listed &= ~grid.record.planning.ends_before_arrival
    rows = _largest(orders, orders["lost_before_arrival"], listed).to_dict("records")

    def detail(row: dict) -> str:
        return (
            f"Runs out in the week of {day(row['sells_out'])}, with {_supply(row)}. "
            f"A new order arrives {day(row['arrives'])}."
        )

    return Action(
        title="Sells out before an order can arrive",
        caption=f"units of lost sales, in {count(listed.sum(), 'SKU')}",
        rule="Only a faster delivery or stock from elsewhere can save these sales.",
        column="Expected lost sales",
        skus=int(listed.sum()),
        units=float(orders["lost_before_arrival"][listed].sum()),
        items=tuple(Item(row["sku"], row["stake"], detail(row)) for row in rows),
    )


def _overstocked(grid: Grid, orders: pd.DataFrame) -> Action:
    totals = grid.record.sku_totals
    assert totals is not None
    totals = totals.set_index("sku").loc[orders["sku"]]
    high = np.maximum(totals["p90"], totals["forecast"]).to_numpy()
    excess = orders["on_hand"] + orders["on_order"] - high
    listed = (excess >= 1) & orders["sells_out"].isna()
    weeks = count(len(grid.weeks), "week")
    rows = _largest(orders.assign(high=high), excess, listed).to_dict("records")
    return Action(
        title="Overstocked",
        caption=f"units too many, in {count(listed.sum(), 'SKU')}",
        rule=f"What is on hand and on order outlasts {weeks}, even if sales reach the top of their likely range.",
        column="Units too many",
        skus=int(listed.sum()),
        units=float(excess[listed].sum()),
        items=tuple(
            Item(row["sku"], row["stake"], f"{_supply(row)}. Likely to sell at most {amount(row['high'])} in {weeks}.")
            for row in rows
        ),
    )


def _supply(row: dict) -> str:
    return f"{amount(row['on_hand'])} on hand" + (f" and {amount(row['on_order'])} on order" if row["on_order"] else "")
