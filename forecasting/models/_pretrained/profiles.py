"""Profiles: the paths that a SKU might follow, from its own earlier years and from those of SKUs like it."""

import numpy as np

from forecasting.models._pretrained.group_curves import age_band
from forecasting.models._pretrained.history import History
from forecasting.models._pretrained.windows import LARGEST, at
from forecasting.training.series import smooth

LAST_YEAR = [3, 4, 8]  # the profiles of the SKU, its style and the assortment
USUAL_YEAR = 13  # of the assortment


def profiles_of(history: History, rows: np.ndarray) -> np.ndarray:
    """(row, profile, week of a window) in scales; NaN where unknown."""
    years_ago = history.years_ago
    curves = history.curves
    own = history.demand[rows]
    style, category, assortment = (
        curve.fitted(rows) * history.is_open for curve in (curves.style, curves.category, curves.assortment)
    )
    style_years = [years_ago(style, years) for years in (1, 2, 3)]
    shop_years = [years_ago(assortment, years) for years in (1, 2, 3)]
    profiles = [
        *(years_ago(own, years) for years in (1, 2, 3)),
        years_ago(smooth(own, 4) * history.is_open, 1),
        *style_years[:2],
        *(years_ago(category, years) for years in (1, 2)),
        *shop_years,
        years_ago(history.cohorts[age_band(history.age[rows])], 1),
        at(history.by_age, history.ages(rows)),
        _usual_year(*shop_years),
        _usual_year(*style_years),
        years_ago(history.neighbours.fitted(rows) * history.is_open, 1),
    ]
    return (np.stack(profiles, axis=1, dtype=np.float32) / history.scale[rows, None, None]).clip(max=LARGEST)


def _usual_year(last: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """The median, which passes over a closure or a panic. With fewer than three years, their mean."""
    middle = np.maximum(np.minimum(last, second), np.minimum(np.maximum(last, second), third))
    of_two = np.where(np.isnan(last + second), np.fmax(np.fmax(last, second), third), (last + second) / 2)
    return np.where(np.isnan(middle), of_two, middle)
