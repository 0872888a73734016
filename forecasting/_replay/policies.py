"""Ways to order in a replay. Each sees a `Position` and nothing else."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting._replay.season import Position, recent_rate
from forecasting.planning import PlanningOptions, read_planning
from forecasting.selection.blend import Blend


@dataclass(frozen=True)
class Cover:
    """Order so that the stock on arrival covers some weeks at the recent rate of sale, or the rest of the season."""

    weeks: float

    def __call__(self, position: Position) -> np.ndarray:
        stock = position.stock
        rate = recent_rate(position.history)[stock.index]
        lead, pack, least, left = (
            stock[name].to_numpy() for name in ("lead_time_weeks", "pack", "min_order", "on_hand")
        )
        coming = position.coming[stock.index]
        for week in range(lead.max()):
            left = np.where(week < lead, (left + coming[:, week] - rate).clip(min=0), left)
        weeks_left = coming.shape[1] - lead
        need = np.rint(rate * np.minimum(self.weeks, weeks_left) - left)
        order = np.ceil(np.maximum(need, least) / pack) * pack
        can_sell = rate * weeks_left - left
        return np.where((need > 0) & (order <= 2 * can_sell), order, 0)  # no minimum of which most would be left


@dataclass(frozen=True)
class Hemcast:
    """The orders of a run whose sales, stock and products are those of the position."""

    model: Blend
    options: PlanningOptions

    def __call__(self, position: Position) -> np.ndarray:
        history = position.history
        weeks = history.future_dates(position.coming.shape[1])
        rows, steps = np.nonzero(position.coming)
        open_orders = pd.DataFrame({"on_order": position.coming[rows, steps], "arrives": weeks[steps]}, rows)
        skus = history.skus[position.stock.index]
        planning = read_planning(
            history,
            self.model.recipe.horizon,
            stock=position.stock.assign(sku=skus).join(open_orders).reset_index(drop=True),
            products=position.products if position.products.shape[1] > 1 else None,
            plan=pd.DataFrame({"sku": history.skus, "end_date": weeks[-1] + pd.Timedelta(days=6)}),
            settings=self.options,
        )
        orders = planning.apply(self.model).orders
        assert orders is not None
        return orders.set_index("sku")["order"][skus].to_numpy()
