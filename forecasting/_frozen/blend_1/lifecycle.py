"""Which SKUs the models should not speak for: the new, the very young, and those that do not sell."""

import numpy as np

from forecasting.data.panel import Panel
from forecasting.training.sampling import servable
from forecasting.training.series import SPANS

BLENDED = "blend"
NEW = "new: similar-skus"
YOUNG = "fallback: similar-skus"
NEVER_SOLD = "zero: never sold"
STOPPED = "zero: stopped selling"

_CHANCE = 1e-4  # of so long a silence, were the SKU selling as before
_MOST_COMEBACK = 0.15  # of their former sales that stopped SKUs may regain, for a stop to count as final
_PRIOR_STOPS = 8  # stops that are taken to have been final, before the table's own are counted
_ROWS_TO_JUDGE = 5000


def methods(panel: Panel, horizon: int) -> np.ndarray:
    """What is to make each SKU's forecast, as the published `method`."""
    found = np.where(servable(panel), BLENDED, YOUNG).astype(object)
    found[stopped(panel, horizon)] = STOPPED
    found[panel.never_sold] = NEVER_SOLD
    found[~panel.observed.any(axis=1)] = NEW
    return found


def stopped(panel: Panel, horizon: int) -> np.ndarray:
    """The SKUs silent for over a year, and those that fell silent in a range where silent SKUs do not return.

    Some ranges have long stock-outs that no column marks. There the models' own forecast is the better one.
    """
    silence, sudden, _ = _silences(panel)
    gone = (silence > panel.frequency.year + SPANS[panel.frequency][1]) & ~panel.never_sold
    return gone | sudden if sudden.any() and _comeback(panel, horizon) <= _MOST_COMEBACK else gone


def _silences(panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each SKU's periods since its last sale; whether neither chance nor season explains them; its former rate."""
    year = panel.frequency.year
    quarter = SPANS[panel.frequency][2]
    sold = panel.usable & (panel.units > 0)
    periods = np.arange(panel.periods)
    last = panel.periods - 1 - sold[:, ::-1].argmax(axis=1)[:, None]
    silent = panel.usable & (periods > last)
    before = panel.usable & (periods <= last) & (periods > last - year // 2)
    silence = silent.sum(axis=1)
    active = before.sum(axis=1)
    unlikely = (1 - (sold & before).sum(axis=1) / (active + 2)) ** silence < _CHANCE
    # Off season if the same periods were mostly silent a year ago, or came before the launch.
    silent_again = silent[:, year:]
    in_season = 2 * (silent_again & sold[:, : silent_again.shape[1]]).sum(axis=1) >= silent_again.sum(axis=1)
    rate = (panel.units * before).sum(axis=1) / np.maximum(active, 1)
    return silence, (3 * silence >= 2 * quarter) & unlikely & in_season, rate


def _comeback(panel: Panel, horizon: int) -> float:
    """The share of their former sales that suddenly silent SKUs went on to make, earlier in this table."""
    panel = panel.take(np.arange(0, len(panel.skus), -(-len(panel.skus) // _ROWS_TO_JUDGE)))
    quarter = SPANS[panel.frequency][2]
    shares = []
    for origin in range(panel.periods - horizon // 2 - 1, 2 * quarter, -max(quarter // 2, 1))[:24]:
        _, sudden, rate = _silences(panel.before(origin))
        after = (sudden, slice(origin, origin + horizon))
        expected = rate[sudden] * panel.known[after].sum(axis=1)
        shares += list(np.minimum((panel.units[after] * panel.known[after]).sum(axis=1) / (expected + 1e-9), 1))
    return float(np.sum(shares) / (len(shares) + _PRIOR_STOPS))
