"""Which cells can show the response: not those that stock or the calendar of a launch held down."""

import numpy as np

from forecasting._features.price_response.prices import priced_together
from forecasting._features.price_response.regression import Sample
from forecasting.data.panel import Panel
from forecasting.training.series import SPANS

_MOST_PERIODS = 208
_MOST_CELLS = 500_000
_FAVOUR_TO_MOVERS = 4  # a SKU whose drivers changed is chosen as if it sold this many times more


def choose_sample(
    panel: Panel, drivers: list[np.ndarray], is_blank: np.ndarray, is_shown_by_others: np.ndarray
) -> Sample:
    """Each driver is (sku, period) and filled. `is_blank` marks the cells in which one of them was unknown."""
    recent = slice(-_MOST_PERIODS, None)
    moves = np.any([np.ptp(values[:, recent], axis=1) > 0 for values in drivers], axis=0)
    worth = panel.units[:, recent].sum(axis=1) * np.where(moves, _FAVOUR_TO_MOVERS, 1)
    most = _MOST_CELLS // min(panel.periods, _MOST_PERIODS)
    rows = np.sort(np.argsort(-worth, kind="stable")[: max(min(most, np.count_nonzero(worth)), 1)])

    units = panel.units[rows, recent]
    is_blank = is_blank[rows, recent]
    counts = _in_full_supply(panel.take(rows))[:, recent]
    # An order export has a price only if something sold. Among such periods, the units of those that sold two or
    # more still average the true rate, if counts are Poisson. The last period counts only if it sold, so it is one.
    alone = counts & ~is_shown_by_others[rows, recent]
    empty = alone & (units == 0)
    is_export = (is_blank & empty).sum(axis=1) * 2 > empty.sum(axis=1)
    had_to_sell = alone & is_export[:, None]
    had_to_sell[:, -1] = True
    counts &= ~is_blank & ~(had_to_sell & (units == 0))
    units = units * (counts & ~(had_to_sell & (units == 1)))

    colorway = np.unique(priced_together(panel)[rows], return_inverse=True)[1]
    reach = SPANS[panel.frequency][1]
    chosen = np.stack([values[rows, recent] for values in drivers])
    return Sample(rows, units, counts, chosen, colorway, reach, panel.frequency.season)


def _in_full_supply(panel: Panel) -> np.ndarray:
    """(sku, period) without the launch, the period in which stock ran out, and all from a SKU's last sale on."""
    periods = np.arange(panel.periods)
    last_sale = panel.periods - 1 - (panel.units > 0)[:, ::-1].argmax(axis=1)
    end = np.where(last_sale == periods[-1], panel.periods, last_sale)
    counts = panel.usable & (periods > panel.launch[:, None]) & (periods < end[:, None])
    if panel.in_stock is not None:
        counts[:, :-1] &= panel.in_stock[:, 1:]
    return counts
