"""Small chains of shops, read as a planner's files are."""

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.data.reading import ReadOptions
from forecasting.planning import OrderTerms, PlanningOptions, read_planning
from forecasting.planning._locations import locate

WEEKS = pd.date_range("2024-01-01", periods=30, freq="7D")
HORIZON = 12
DEPOT = "Depot"


def sales_of(rates):
    """From {(sku, location): units a week, or a week's each}. A SKU named like "A-M" is style A in size M."""
    rows = [
        {"sku": sku, "style": sku.split("-")[0], "size": sku.split("-")[-1], "shop": shop, "week": week, "units": units}
        for (sku, shop), rate in rates.items()
        for week, units in zip(WEEKS, weekly(rate), strict=True)
        if units
    ]
    return pd.DataFrame(rows)


def weekly(rate):
    return np.diff(np.ceil(np.broadcast_to(rate, len(WEEKS)).cumsum().round(6)), prepend=0)


def stock_of(on_hand):
    return pd.DataFrame([{"sku": sku, "shop": shop, "on_hand": units} for (sku, shop), units in on_hand.items()])


def read(sales, stock=None, *, weeks_left=None, price=10.0, plan=None, lead_time_weeks=8, **settings):
    sales = sales_of(sales) if isinstance(sales, dict) else sales
    products = pd.DataFrame({"sku": sales["sku"].unique(), "list_price": price, "cost": 2.0, "salvage": 0.0})
    if weeks_left is not None:
        ends = products[["sku"]].assign(end_date=WEEKS[-1] + pd.Timedelta(days=7 * weeks_left + 6))
        plan = ends if plan is None else pd.concat([plan, ends])
    return read_planning(
        sales,
        HORIZON,
        plan=plan,
        stock=stock_of(stock) if isinstance(stock, dict) else stock,
        products=None if price is None else products,
        terms=OrderTerms(lead_time_weeks),
        options=ReadOptions(location_column="shop"),
        settings=PlanningOptions(**settings),
    )


def demand_of(inputs, error=0.3, launch_rate=20):
    """The chain goes on selling what it did lately."""
    sales = inputs.sales
    rate = np.where(sales.units.any(axis=1), sales.units[:, -10:].mean(axis=1), launch_rate)
    return Demand.of((rate[:, None] * inputs.life_cycles.on_sale(inputs.timeline)).round(3), error, sales.skus)


def first_week(inputs):
    table = locate(inputs, demand_of(inputs)).location_forecast.frame()
    return table[table["horizon"] == 1].set_index(["sku", "location"])["forecast"]


def transfers(inputs, error=0.3):
    return locate(inputs, demand_of(inputs, error)).transfers


def moved(inputs, error=0.3):
    return transfers(inputs, error).groupby(["from", "to"])["units"].sum().to_dict()
