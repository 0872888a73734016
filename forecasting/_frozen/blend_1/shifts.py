"""Styles and shops whose sales have clearly left their old level: by new stores, lost listings or a fade."""

import numpy as np
import pandas as pd

from forecasting._frozen.patchtsdd_1 import evidence
from forecasting._frozen.patchtsdd_1.relatives import YEAR, Tier
from forecasting.data.panel import Panel

_EXPLAINED = (0.45, 0.65)  # shares of a year's variation, between which one step goes from doubtful to clear
_LEAST_STEP = 0.3  # in log sales
_MOST_STEP = 1.4  # a larger one is a launch, an end or a stock-out
_ABSORBED = (30, 39)  # weeks, between which the new level comes to fill the year that every model reads
_LEAST_WEEKS = YEAR + YEAR // 2
_FLOOR = 0.05  # of the mean, added before a logarithm is taken


def styles_of(panel: Panel) -> Tier:
    """A SKU with no style is one of its own."""
    rows = np.arange(len(panel.skus))
    column = next((name for name in panel.attributes if name.casefold() in ("style", "스타일")), None)
    if column is None:
        return Tier(rows)
    names = panel.attributes[column]
    codes = np.where(names == "", -1 - rows, pd.factorize(names)[0])
    return Tier(pd.factorize(codes)[0])


def clear_shifts(panel: Panel, styles: Tier) -> np.ndarray:
    """(sku,) from 0 to 1. A style's shift must show both against the shop and against its own last year."""
    if panel.periods < _LEAST_WEEKS:
        return np.zeros(len(panel.skus))
    style = _log_sales(panel, styles)
    shop = _log_sales(panel, Tier(np.zeros(len(panel.skus), int)))

    of_style = np.minimum(_clearness(style - shop), _clearness(_on_last_year(style)))
    return np.maximum(of_style[styles.codes], _clearness(_on_last_year(shop)))


def _log_sales(panel: Panel, tier: Tier) -> np.ndarray:
    """(group, week) over the last two years; NaN where none of the group was on sale."""
    recent = np.s_[:, -2 * YEAR :]
    units = tier.sum(panel.units[recent] * panel.usable[recent])
    on_sale = tier.sum(panel.usable[recent].astype(np.float32)) > 0
    return np.where(on_sale, np.log(units + _FLOOR * units.mean(axis=1, keepdims=True) + 1e-6), np.nan)


def _on_last_year(logs: np.ndarray) -> np.ndarray:
    return logs[:, YEAR:] - logs[:, :-YEAR]


def _clearness(logs: np.ndarray) -> np.ndarray:
    step, explained, age = evidence.best_step(logs[:, -YEAR:])
    is_a_shift = (np.abs(step) >= _LEAST_STEP) & (np.abs(step) <= _MOST_STEP)
    return is_a_shift * np.interp(explained, _EXPLAINED, (0, 1)) * np.interp(age, _ABSORBED, (1, 0))
