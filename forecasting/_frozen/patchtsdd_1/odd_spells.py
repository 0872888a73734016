"""Closures and panics that nobody listed as events. Left in, a part of one comes back a year later as a season."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from forecasting._frozen.patchtsdd_1.relatives import YEAR
from forecasting.data.panel import Panel

_YEARS = 4
_LEAST_YEARS = 3  # that know a week, so that two can outvote the third
_LEAST_GAP = 0.55  # in log sales, from the usual year
_LEAST_DEVIATIONS = 6.0  # median gaps
_SHORTEST = 4  # weeks; a moving holiday is shorter
_LONGEST = 16
_RECOVERY = 3  # weeks after a spell that must show it to be over
_AROUND = 8  # weeks on either side
_LEAST_SHARED = 0.5  # of their units


def without_odd_spells(panel: Panel) -> Panel:
    """The panel with those weeks unknown in which the whole shop was far from its usual year, and then came back."""
    if panel.periods <= (_LEAST_YEARS - 1) * YEAR:
        return panel
    totals = np.where(panel.observed.any(axis=0), panel.units.sum(axis=0), np.nan)
    logs = np.log1p(totals)
    gaps = _from_the_usual_year(logs)
    if np.isnan(gaps).all():
        return panel
    least = max(_LEAST_GAP, _LEAST_DEVIATIONS * pd.Series(gaps).abs().median())

    is_odd = np.zeros(panel.periods, bool)
    for sign in (1, -1):
        for (spell,) in ndimage.find_objects(ndimage.label(sign * gaps > least)[0]):
            after = logs[spell.stop : spell.stop + _RECOVERY]
            is_over = len(after) == _RECOVERY and sign * (logs[spell].mean() - after.mean()) > least / 2
            is_short = _SHORTEST <= spell.stop - spell.start <= _LONGEST
            is_odd[spell] = is_over and is_short and _same_products_around(panel, spell)
    if not is_odd.any():
        return panel
    return replace(panel, units=panel.units * ~is_odd, observed=panel.observed & ~is_odd)


def _same_products_around(panel: Panel, spell: slice) -> bool:
    """Otherwise it is a gap or a rush between collections."""
    before = panel.units[:, : spell.start][:, -_AROUND:].sum(axis=1)
    after = panel.units[:, spell.stop :][:, :_AROUND].sum(axis=1)
    shared = np.minimum(before / max(before.sum(), 1), after / max(after.sum(), 1)).sum()
    return bool(shared > _LEAST_SHARED)


def _from_the_usual_year(logs: np.ndarray) -> np.ndarray:
    """(week,) each week against the median of the years, with their growth taken out. NaN where too few know it."""
    span = _YEARS * YEAR
    years = pd.DataFrame(np.concatenate([np.full(span, np.nan), logs])[-span:].reshape(_YEARS, YEAR))
    growth = (years - years.iloc[-1]).median(axis="columns")
    levelled = years.sub(growth, axis="index")
    usual = levelled.median().where(levelled.count() >= _LEAST_YEARS)
    gaps = (levelled - usual).to_numpy().ravel()
    return np.concatenate([np.full(len(logs), np.nan), gaps])[-len(logs) :]
