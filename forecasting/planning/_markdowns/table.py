"""markdowns.csv"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting._features.price_response import PriceResponse
from forecasting.data.groups import attribute_named
from forecasting.planning._markdowns.clearance import Clearance
from forecasting.planning._markdowns.outlook import colorways_ahead
from forecasting.planning._markdowns.policy import NO_STEP, advise
from forecasting.planning._markdowns.reasons import reason
from forecasting.planning._money.prices import CENTS

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

COLUMNS = {
    "style": "str",
    "color": "str",
    "on_hand": "float64",
    "discount_now": "float64",
    "discount_percent": "float64",
    "next_step": "float64",
    "next_step_week": "datetime64[ns]",
    "left": "float64",
    "left_without": "float64",
    "revenue": "float64",
    "revenue_without": "float64",
    "reason": "str",
}
_UNIT_DECIMALS = 1


def markdown_table(inputs: Inputs, demand: Demand) -> pd.DataFrame | None:
    """A row for each colourway that has stock and an end date. None without the stock or the markdown steps."""
    if inputs.stock is None or not inputs.options.markdown_steps:
        return None
    timeline = inputs.timeline
    response = PriceResponse.of(inputs.history, timeline.horizon)
    clearance = Clearance.of(inputs, inputs.stock, response)
    if clearance.names.empty:
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)

    steps = np.array(inputs.options.markdown_steps)
    ladder = np.maximum(np.append(0, steps), clearance.percent_off(steps)[:, None])  # no discount is lowered
    colorways = colorways_ahead(clearance, demand.take(clearance.skus), response, timeline, ladder / 100)
    advice = advise(colorways)

    rows = np.arange(len(ladder))
    has_next = advice.then != NO_STEP
    has_price = ~np.isnan(clearance.list_price[clearance.starts])
    end = np.maximum.reduceat(clearance.end, clearance.starts)
    sizes, sizes_in_stock = _sizes(inputs, clearance)
    facts = clearance.names.assign(
        on_hand=clearance.total(clearance.on_hand),
        discount_now=ladder[:, 0],
        discount_percent=ladder[rows, advice.now],
        next_step=np.where(has_next, ladder[rows, advice.then], np.nan),
        next_step_week=timeline.ahead[advice.when].where(has_next),
        left=advice.left.round(_UNIT_DECIMALS),
        left_without=advice.left_without.round(_UNIT_DECIMALS),
        revenue=np.where(has_price, advice.revenue.round(CENTS), np.nan),
        revenue_without=np.where(has_price, advice.revenue_without.round(CENTS), np.nan),
        # The rest are for the reasons.
        end=end,
        supply=colorways.supply,
        elasticity=colorways.elasticity,
        sizes=sizes,
        sizes_gone=sizes - sizes_in_stock,
        has_price=has_price,
        has_demand=colorways.sell_through.units.any(axis=1),
        has_ended=end < timeline.today,
        is_past_horizon=end > timeline.last_day,
        is_at_last_step=ladder[:, 0] == ladder[:, -1],
        is_planned=clearance.total(response.is_planned[clearance.skus].sum(axis=1)) > 0,
    )
    return facts.assign(reason=[reason(row, response) for row in facts.itertuples()])[list(COLUMNS)].astype(COLUMNS)


def _sizes(inputs: Inputs, clearance: Clearance) -> tuple[np.ndarray, np.ndarray]:
    """(colourway,) how many sizes it has, and how many of them are in stock or on their way."""
    name = attribute_named(inputs.sales, "size")
    size = 0 if name is None else inputs.sales.attributes[name].to_numpy()[clearance.skus]
    table = pd.DataFrame({"colorway": clearance.colorway, "size": size, "is_stocked": clearance.supply > 0})
    of_colorway = table.groupby(["colorway", "size"]).is_stocked.any().groupby("colorway")
    return of_colorway.size().to_numpy(), of_colorway.sum().to_numpy()
