"""Each order's reason, as a sum that a planner can check by hand."""

import numpy as np

from forecasting.planning._files.stock import Stock
from forecasting.planning._inventory.orders import Orders
from forecasting.planning._timeline import iso
from forecasting.wording import counted

_FEW_UNITS = 10  # below which demand is given to a tenth


def explain(stock: Stock, orders: Orders, end: np.ndarray) -> list[str]:
    """`end` has each SKU's last day."""
    return [_reason(stock, orders, row, int(end[row])) for row in range(len(stock.skus))]


def _reason(stock: Stock, orders: Orders, row: int, end: int) -> str:
    if orders.too_late[row]:
        return f"No order: it would arrive after the end date, {iso(end)}."
    weeks = int(stock.lead_time_weeks[row] + stock.review_weeks[row])
    span = counted(weeks, "week")
    digits = int(orders.demand[row] < _FEW_UNITS)
    demand = round(float(orders.demand[row]), digits)
    on_hand = float(stock.on_hand[row])
    due = float(stock.arrivals[row, :weeks].sum())
    service = f"{stock.service_level[row]:g}% service"
    supply = f"{_units(on_hand)} on hand" + (f" and {_units(due)} on order" if due else "")
    later = stock.on_order[row] - due
    not_counted = f" Another {_units(later)} on order come too late to count." if round(later, 1) else ""

    need = int(orders.need[row])
    if not need:
        if not orders.demand[row]:
            return f"No order: nothing is forecast for the next {span}."
        return (
            f"No order: with {supply}, against demand of {_units(demand)} over {span}, "
            f"none is needed for {service} until the next one.{not_counted}"
        )
    lost = round(float(orders.lost[row]), digits)
    safety = need - (demand - lost - on_hand - due)
    terms = [f"Demand of {_units(demand)} over {span}"]
    if lost:
        terms.append(f"less {_units(lost)} lost before arrival")
    arrives_mid_cycle = stock.arrivals[row, stock.lead_time_weeks[row] + 1 : weeks].any()
    purpose = f"{service} until the open orders are in" if arrives_mid_cycle else service
    terms.append(
        f"plus {_units(safety)} safety stock for {purpose}"
        if safety >= 0
        else f"less {_units(-safety)} not needed for {purpose}"
    )
    terms.append(f"less {supply}")
    return f"{', '.join(terms)}, needs {need:,}.{_rounding(stock, orders, row)}{not_counted}"


def _rounding(stock: Stock, orders: Orders, row: int) -> str:
    need = orders.need[row]
    order = orders.order[row]
    causes = []
    if need < stock.min_order[row]:
        causes.append(f"the minimum of {stock.min_order[row]:,}")
    if order > max(need, stock.min_order[row]):
        causes.append(f"packs of {stock.pack[row]:,}")
    return f" Raised to {order:,} for {' and '.join(causes)}." if causes else ""


def _units(value: float) -> str:
    return f"{value + 0.0:,.1f}".removesuffix(".0")
