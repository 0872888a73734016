"""The planner's files, read against the sales, and their way into the published tables."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting.errors import UsageError
from forecasting.planning._adjustments import overrides as _overrides
from forecasting.planning._adjustments.launch_curves import extend_lives, postpone, with_earlier_plan
from forecasting.planning._adjustments.life_cycles import NO_LIKE
from forecasting.planning._adjustments.likes import Likes
from forecasting.planning._adjustments.overrides import apply_overrides
from forecasting.planning._adjustments.size_curves import size_curves
from forecasting.planning._demand import DECIMALS, QUANTILES, Demand
from forecasting.planning._files.stock import Stock
from forecasting.planning._inputs import Inputs
from forecasting.planning._inventory.orders import plan_orders
from forecasting.planning._old_tables import orders_table, sku_totals_table
from forecasting.planning._tables import Tables, with_columns
from forecasting.selection._spread import Spread
from forecasting.selection.totals import totals_table

if TYPE_CHECKING:
    from forecasting.selection.blend import Blend
    from forecasting.selection.results import Outlook

ENDED = "zero: ended"
NOT_LAUNCHED = "zero: not launched"


@dataclass(frozen=True, eq=False)
class Planning(Inputs):
    """What `read_planning` gives. Fit a blend on `history`, and `apply` it."""

    def outlook(self, blend: Blend) -> Outlook:
        """The model's own forecast, which `apply` starts from."""
        if blend.recipe.horizon != self.timeline.horizon:
            raise UsageError(
                f"The model forecasts {blend.recipe.horizon} periods, and the plan {self.timeline.horizon}."
            )
        return blend.outlook(with_earlier_plan(self._likes.panel, self._delay))

    def apply(self, blend: Blend, outlook: Outlook | None = None) -> Tables:
        """The tables to publish. `outlook` saves making `self.outlook(blend)` again."""
        outlook = outlook or self.outlook(blend)
        common: dict[str, list[float]] = {}
        demand = Demand.of(outlook.forecast, self.timeline.horizon, self.whole)
        on_sale = self.life_cycles.on_sale(self.timeline)
        self._to_baseline(demand, on_sale)
        baseline = demand.mean
        warnings: list[str] = []
        overridden = None if self.overrides is None else self._override(demand, on_sale, warnings)

        forecast = outlook.forecast
        totals = outlook.totals
        if self.fingerprint:
            changed = demand.columns() | {"patchtsdd": forecast["patchtsdd"].to_numpy() * on_sale.ravel()}
            forecast = pd.DataFrame(dict(forecast.items()) | changed, copy=False)
            totals = totals_table(self.sales, demand.mean, demand.quantiles, common)
            totals = totals.round(dict.fromkeys(("forecast", *QUANTILES), DECIMALS))
        if self.overrides is not None:
            forecast = with_columns(forecast, {"baseline": baseline.ravel()})
        spread = Spread.stored_in(common)
        expected = demand.mean.sum(axis=1)
        unchanged = baseline.sum(axis=1)
        emphasis = on_sale.mean(axis=1) * np.divide(
            expected, unchanged, out=np.ones_like(expected), where=unchanged > 0
        )
        return Tables(
            forecast=forecast,
            totals=totals,
            sku_totals=sku_totals_table(self.sales, demand, spread),
            size_curves=size_curves(self.sales, expected, emphasis),
            orders=None if self.stock is None else self._orders(self.stock, demand, spread),
            overridden=overridden,
            warnings=tuple(warnings),
            model=blend,
        )

    @cached_property
    def _likes(self) -> Likes:
        return Likes.of(self.history, self.life_cycles, self.timeline, self.whole)

    @cached_property
    def _is_new(self) -> np.ndarray:
        """(sku,) whether it has neither sales nor a like, so that the model forecasts its launch."""
        return (self.sales.launch == self.sales.periods) & (self.life_cycles.like == NO_LIKE)

    @cached_property
    def _delay(self) -> np.ndarray:
        """(sku,) periods until the launch of each of those."""
        return np.where(self._is_new, self.timeline.step(self.life_cycles.launch).clip(min=0), 0)

    def _to_baseline(self, demand: Demand, on_sale: np.ndarray) -> None:
        self._likes.apply(demand)
        planned_life = self.life_cycles.planned_life(self.timeline.sold + self._delay, self.timeline)
        extend_lives(demand, planned_life * self._is_new, self.history)
        postpone(demand, self._delay, self.history)
        factors = on_sale if self.events is None else on_sale * self.events.factors_ahead(len(on_sale))
        demand.move_to((demand.mean * factors).round(DECIMALS))
        demand.quantiles *= on_sale
        is_unlaunched = self.life_cycles.launch > self.timeline.last_day
        never = ~on_sale.any(axis=1)
        demand.method[never] = np.where(is_unlaunched[never], NOT_LAUNCHED, ENDED)

    def _override(self, demand: Demand, on_sale: np.ndarray, warnings: list[str]) -> pd.DataFrame:
        overrides = self.overrides or []
        mean, winner = apply_overrides(overrides, demand.mean, on_sale, self.timeline, warnings)
        skus, steps = np.nonzero(winner != _overrides.NONE)
        mean = mean.round(DECIMALS)
        cells = {
            "sku": self.sales.skus[skus],
            "week": self.timeline.ahead[steps],
            "reason": np.array([override.reason for override in overrides], dtype=object)[winner[skus, steps]],
            "forecast": mean[skus, steps],
            "baseline": demand.mean[skus, steps],
        }
        for name, values in zip(QUANTILES, demand.quantiles, strict=True):
            cells[f"baseline_{name}"] = values[skus, steps].round(DECIMALS)
        demand.move_to(mean)
        return pd.DataFrame(cells)

    def _orders(self, stock: Stock, demand: Demand, spread: Spread) -> pd.DataFrame:
        orders = plan_orders(stock, demand.take(stock.skus), spread, self.ends_before_arrival)
        return orders_table(self.sales, stock, orders, self.life_cycles.end[stock.skus], self.timeline)
