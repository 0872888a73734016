"""The way from the model's demand, through the planner's steps, to every table that is published."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from forecasting._demand.tables import forecast_grid, totals_table
from forecasting.data.grid import DECIMALS
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.planning._adjustments.size_curves import size_curves
from forecasting.planning._adjustments.steps import adjust, model_input
from forecasting.planning._inputs import Inputs
from forecasting.planning._inventory.buying import buy
from forecasting.planning._locations import locate
from forecasting.planning._markdowns import markdown_table
from forecasting.planning._money.table import money_table
from forecasting.planning._tables import Tables, sku_totals_table

if TYPE_CHECKING:
    from forecasting.selection.blend import Blend
    from forecasting.selection.results import Outlook


@dataclass(frozen=True, eq=False)
class Planning(Inputs):
    """What `read_planning` gives. Fit a blend on `history`, and `apply` it."""

    @cached_property
    def model_input(self) -> Panel:
        """What the model forecasts from: `history`, with likes lent their sales and stock-outs hidden."""
        return model_input(self)

    def outlook(self, blend: Blend) -> Outlook:
        """The model's own forecast, which `apply` starts from."""
        self._check_horizon(blend)
        return blend.outlook(self.model_input)

    def apply(self, blend: Blend, outlook: Outlook | None = None, map_parts: Callable[..., Any] = map) -> Tables:
        """The tables to publish.

        Args:
            blend: Fitted on `history`, or on earlier sales.
            outlook: Saves making `self.outlook(blend)` again.
            map_parts: Like `map`. It is given the partitions of a chain of shops, and may run them elsewhere.
        """
        self._check_horizon(blend)
        forecast, network = blend.blended(self.model_input) if outlook is None else outlook.blended(self.sales)
        adjusted = adjust(self, forecast)
        demand = adjusted.demand.with_mean(adjusted.demand.mean.round(DECIMALS))

        grid = forecast_grid(self.sales, demand, network * self.life_cycles.on_sale(self.timeline).astype(np.float32))
        if self.overrides is not None:
            grid = grid.with_columns(baseline=adjusted.baseline.mean)
        bought = None if self.stock is None else buy(self, demand)
        located = locate(self, demand, map_parts)
        return Tables(
            forecast=grid,
            totals=totals_table(self.sales, demand),
            sku_totals=sku_totals_table(self.sales, demand),
            size_curves=size_curves(self.sales, demand.mean.sum(axis=1)),
            orders=bought.orders if bought else None,
            overridden=adjusted.overridden,
            warnings=(*adjusted.warnings, *(bought.warnings if bought else ()), *located.warnings),
            model=blend,
            purchase_orders=bought.purchase_orders if bought else None,
            money=money_table(self, demand, bought),
            markdowns=markdown_table(self, demand),
            transfers=located.transfers,
            location_forecast=located.location_forecast,
            explanations=adjusted.explanations,
            event_lifts=adjusted.event_lifts,
            model_totals=forecast.mean.sum(axis=0),
            demand=demand,
        )

    def _check_horizon(self, blend: Blend) -> None:
        if blend.recipe.horizon != self.timeline.horizon:
            raise UsageError(
                f"The model forecasts {blend.recipe.horizon} periods, and the plan {self.timeline.horizon}."
            )
