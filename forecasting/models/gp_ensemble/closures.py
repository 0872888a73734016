"""Weeks in which the whole shop was shut. The processes would take them for a season, and expect them again."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel

_YEAR = Frequency.WEEK.year
_WEEKS_AROUND = 31  # whose median is the usual level
_SHUT = 0.5  # of that level
_OPEN = 0.7
_SHORTEST = 3  # weeks
_MOST_MOVED = 4  # weeks, by which a yearly break may come earlier or later


def without_closures(panel: Panel) -> Panel:
    """Hides each spell of very low sales that has ended, and that no other year has near the same dates."""
    if panel.frequency is not Frequency.WEEK:
        return panel
    totals = pd.Series(panel.units.sum(axis=0)).where(panel.usable.any(axis=0))
    share = totals / totals.rolling(_WEEKS_AROUND, min_periods=1, center=True).median()
    lowest_near = share.rolling(_SHORTEST, center=True).mean().rolling(2 * _MOST_MOVED + 1, center=True).min()
    years = np.arange(panel.periods) % _YEAR
    was_open = lowest_near > _OPEN
    other_years = lowest_near.notna().groupby(years).transform("sum") - lowest_near.notna()
    is_unusual = (other_years > 0) & (was_open.groupby(years).transform("sum") == other_years)

    is_shut = np.zeros(panel.periods, bool)
    for (spell,) in ndimage.find_objects(ndimage.label(share < _SHUT)[0]):
        has_ended = spell.stop < panel.periods
        is_shut[spell] = has_ended and spell.stop - spell.start >= _SHORTEST and is_unusual.iloc[spell].all()
    if not is_shut.any():
        return panel
    return replace(panel, units=panel.units * ~is_shut, observed=panel.observed & ~is_shut)
