"""Stocked shops whose demand is given, so that an order can be checked against arithmetic."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting.data.panel import Panel
from forecasting.planning import Planning, PlanningOptions
from forecasting.planning._adjustments.life_cycles import LifeCycles
from forecasting.planning._files.products import Products
from forecasting.planning._files.stock import Stock
from forecasting.planning._inventory.buying import buy
from forecasting.planning._money.budgets import Budget
from forecasting.planning._money.table import money_table
from forecasting.planning._timeline import Timeline
from tests.forecasting.planning.shops import HORIZON, week


class Case(NamedTuple):
    inputs: Planning
    demand: Demand

    def orders(self):
        return buy(*self).orders

    def row(self):
        return self.orders().iloc[0]

    def order(self):
        return self.row()["order"]

    def money(self):
        return money_table(*self, None if self.inputs.stock is None else buy(*self))


def case(
    weekly,
    on_hand=0,
    *,
    lead=2,
    review=1,
    service=90,
    least=0,
    pack=1,
    arrivals=(),
    error=0.0,
    lasting=0.4,
    weeks_left=None,
    objective="service",
    holding=25,
    budgets=(),
    attributes=None,
    **products,
):
    """Each argument is one value, or one for each SKU. A budget is an amount, or its SKUs and an amount."""
    weekly = np.atleast_1d(np.asarray(weekly, dtype=float))
    skus = len(weekly)

    def each(value, kind=int):
        return np.broadcast_to(value, skus).astype(kind)

    ids = pd.Index([f"S{number}" for number in range(skus)], name="sku")
    sales = Panel.from_array(np.tile(weekly[:, None] + 1, 20), week(-20), pd.DataFrame(attributes, ids))
    timeline = Timeline.of(sales, HORIZON)
    mean = np.tile(weekly[:, None], HORIZON)
    cycles = LifeCycles.none(skus)
    if weeks_left is not None:
        cycles = replace(cycles, end=timeline.today + np.rint(7 * each(weeks_left, float)).astype(int) - 1)
        mean *= (each(weeks_left, float)[:, None] - np.arange(HORIZON)).clip(0, 1)
    due = np.zeros((skus, HORIZON))
    due[:, : len(arrivals)] = arrivals
    terms = (each(lead), each(review), each(service, float), each(least), each(pack))
    scoped = [budget if isinstance(budget, tuple) else (range(skus), budget) for budget in budgets]
    inputs = Planning(
        sales,
        timeline,
        cycles,
        stock=Stock(np.arange(skus), each(on_hand, float), due.sum(axis=1), due, *terms),
        options=PlanningOptions(objective, holding),
        products=Products.of(skus, **products),
        budgets=[Budget(np.array(rows), amount) for rows, amount in scoped],
    )
    return Case(inputs, Demand.of(mean, error, ids, lasting_share=lasting))
