"""How the planner's files were read, as JSON values and in words: each role's column, and where the stock went."""

from collections.abc import Mapping
from typing import Any

from forecasting.planning._files.stock import Stock
from forecasting.wording import counted, quoted

# In the order in which they are shown.
_LABELS = {
    "in_file": "In the file",
    "repeated": "Listed twice",
    "committed": "Committed or unavailable",
    "no_sku": "Without a SKU",
    "unknown": "Of unknown SKUs",
    "negative": "Negative counts, taken as 0",
    "no_lead_time": "Of SKUs with no lead time",
    "from_products": "Counted only in a product file",
    "planned": "Planned with",
}
_ALWAYS_SHOWN = ("in_file", "planned")
_DECIMALS = 4


def stock_account(ledger: Mapping[str, float], stock: Stock, overdue: float, without_row: int) -> dict[str, Any]:
    """The last entry is the sum of `stock`, and not of the others, so that their adding up to it is a real check."""
    units = {
        item: round(float(value), _DECIMALS) + 0.0 for item, value in {**ledger, "planned": stock.on_hand.sum()}.items()
    }
    shown = [item for item in _LABELS if units[item] or item in _ALWAYS_SHOWN]
    return {
        "reconciliation": [{"item": item, "label": _LABELS[item], "units": units[item]} for item in shown],
        "on_order": float(stock.on_order.sum()),
        "overdue_left_out": float(overdue),
        "skus": len(stock.skus),
        "skus_without_row": without_row,
    }


def describe_account(account: Mapping[str, Any]) -> list[str]:
    lines = [
        f"{file['kind'].capitalize()}: {file['source']} ({file['form']}). Columns: "
        + ", ".join(f"{role} = {quoted(header)}" for role, header in file["columns"].items())
        for file in account["files"]
    ]
    if stock := account["stock"]:
        first, *steps, last = stock["reconciliation"]
        parts = [f"{_figure(first['units'])} in the file"]
        parts += [f"{_figure(step['units'], '+')} {step['label'][0].lower()}{step['label'][1:]}" for step in steps]
        totals = f"{_figure(last['units'])} planned with, and {_figure(stock['on_order'])} on order"
        missing = (
            f" It has no row for {counted(stock['skus_without_row'], 'SKU')}." if stock["skus_without_row"] else ""
        )
        lines.append(f"Units in stock: {', '.join(parts)}; {totals}.{missing}")
    return lines


def _figure(units: float, sign: str = "") -> str:
    return f"{units:{sign},.2f}".removesuffix(".00")
