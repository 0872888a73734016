"""Periods without a sale that the planner's files explain. The model is told that their demand is unknown."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from forecasting._demand import Demand
from forecasting._features.size_curves import colorways, group_sums
from forecasting.data.panel import Panel
from forecasting.planning._adjustments.change import Change
from forecasting.planning._adjustments.life_cycles import NO_LIKE
from forecasting.wording import counted, named

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

_UNLIKELY_SILENCE = 6.0  # units that a SKU should have sold since its last sale, for chance not to explain it
_STILL_SELLING = 0.5  # of their earlier rate


def without_silences(inputs: Inputs) -> Panel:
    """The history without the periods in which a SKU was sold out, or was waiting for its launch date."""
    history = inputs.history
    cycles = inputs.life_cycles
    unknown = sold_out(inputs)
    periods = np.arange(history.periods)
    launch = inputs.timeline.sold + inputs.timeline.step(cycles.launch)
    for row in np.flatnonzero(history.launch < launch.clip(max=history.periods)):
        waiting = periods < launch[row]
        # A like replaces the SKU's earlier life. Without one, that life is what there is to go by.
        earlier_life = -1 if cycles.like[row] != NO_LIKE else np.flatnonzero(history.units[row] * waiting)[-1]
        unknown[row] |= waiting & (periods > earlier_life)
    if not unknown.any():
        return history
    return replace(history, units=history.units * ~unknown, observed=history.observed & ~unknown)


def sold_out(inputs: Inputs) -> np.ndarray:
    """(sku, period) the last periods of SKUs that have stopped selling, have no stock, and are still in the range."""
    history = inputs.history
    cells = np.zeros(history.units.shape, dtype=bool)
    if inputs.stock is not None:
        rows = inputs.stock.skus[inputs.stock.on_hand <= 0]
        rows = rows[inputs.life_cycles.on_sale(inputs.timeline)[rows, 0] & inputs.products.is_orderable[rows]]
        silent = sudden_silence(history.take(rows))
        periods = silent.sum(axis=1)
        half_year = history.frequency.year // 2
        is_lasting = history.periods - periods - history.launch[rows] >= half_year
        cells[rows] = (
            silent & ((periods <= half_year) & (is_lasting | _others_still_sell(history, rows, silent)))[:, None]
        )
    return cells


def _others_still_sell(history: Panel, rows: np.ndarray, silent: np.ndarray) -> np.ndarray:
    """(row,) whether the colourway's other sizes have kept selling. If not, a short-lived style has ended."""
    others = group_sums(history.units, colorways(history))[rows] - history.units[rows]
    before = ~silent & (np.arange(history.periods) >= history.launch[rows, None])
    rate_since, rate_before = (
        (others * cells).sum(axis=1) / cells.sum(axis=1).clip(min=1) for cells in (silent, before)
    )
    return rate_since > _STILL_SELLING * rate_before


def name_sold_out(inputs: Inputs, demand: Demand) -> Change:
    """The model has already forecast them from their sales before. This says which they are."""
    periods = sold_out(inputs).sum(axis=1)
    rows = np.flatnonzero(periods).tolist()
    if not rows:
        return Change(demand)
    unit = inputs.timeline.frequency
    warning = (
        f"Taken as sold out, with no stock and no recent sales: {named(inputs.sales.skus[rows])}. "
        "They are forecast from their sales before that. Give an end_date to any that is discontinued."
    )
    return Change(demand, {row: f"Taken as sold out for {counted(periods[row], unit)}" for row in rows}, [warning])


def sudden_silence(panel: Panel) -> np.ndarray:
    """(sku, period) the periods since the last sale, where neither chance nor the season explains them."""
    year = panel.frequency.year
    periods = np.arange(panel.periods)
    last_sale = panel.periods - 1 - (panel.units[:, ::-1] > 0).argmax(axis=1)
    silent = panel.usable & (periods > last_sale[:, None])
    before = panel.usable & ~silent & (periods > last_sale[:, None] - year // 4)
    missed = silent.sum(axis=1) * (panel.units * before).sum(axis=1) / before.sum(axis=1).clip(min=1)
    # A product that was as silent a year ago is only out of season.
    missed_by_last_year = (panel.units[:, : max(panel.periods - year, 0)] * silent[:, year:]).sum(axis=1)
    has_last_year = panel.launch <= last_sale - year
    missed = np.where(has_last_year, np.minimum(missed, missed_by_last_year), missed)
    return silent & (missed >= _UNLIKELY_SILENCE)[:, None]
