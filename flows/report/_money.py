"""Revenue, margin and stock by month, as lists for the page."""

from dataclasses import replace

import pandas as pd

from flows.report._lists import Column, Listing, figures
from flows.report.grid import Grid

_COLUMNS = (
    Column("month", "Month", "month"),
    Column("weeks", "Weeks", "units"),
    Column("units", "Units", "units", adds=True),
    Column("revenue", "Revenue", "money", adds=True, lead=True),
    Column("revenue_p10", "Low", "money"),
    Column("revenue_p90", "High", "money"),
    Column("margin", "Margin", "money", adds=True),
    Column("lost_revenue", "Lost revenue", "money", adds=True),
    Column("on_order", "On order", "money", adds=True),
    Column("to_buy", "To buy", "money", adds=True),
    Column("closing_stock", "Closing stock", "money"),
)


def money_lists(grid: Grid) -> list[Listing]:
    """The total's, and that of the categories if there are any. None without prices."""
    if (money := grid.record.money) is None:
        return []
    weeks = pd.Series(grid.weeks.strftime("%Y-%m")).value_counts()
    table = figures(money).assign(month=money["month"], weeks=money["month"].map(weeks), category=money["group"])
    is_total = money["level"] == "total"
    note = "A week counts in the month of its date. Low and high are the likely range of revenue, and do not add up."
    if "lost_revenue" in table:
        note += " Sales are limited by stock, and lost revenue is the demand that finds none."
    if "to_buy" in table:
        note += " On order, to buy and closing stock are at cost."
        note += " To buy is this week's orders and an estimate of later ones."
    total = Listing("money", "By month", note, "", "money.csv", table[is_total], _COLUMNS)
    if is_total.all():
        return [total]
    columns = (Column("category", "Category", level=grid.levels.named("category") or "", facet=True), *_COLUMNS)
    return [
        total,
        replace(total, key="categories", title="By category", note="", table=table[~is_total], columns=columns),
    ]
