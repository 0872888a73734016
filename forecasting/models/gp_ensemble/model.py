"""Each SKU as the sum of what its groups do and what it does alone, every part forecast by the bank of processes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from forecasting.data.holidays import holiday_aligned_lag
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError, UsageError
from forecasting.models.base import Context, Forecast
from forecasting.models.baselines import Rule
from forecasting.models.gp_ensemble import averaging, spread
from forecasting.models.gp_ensemble.closures import without_closures
from forecasting.models.gp_ensemble.kernels import REACH, Bank, bank
from forecasting.models.gp_ensemble.outages import Outages
from forecasting.models.priced import priced
from forecasting.models.recipe import Recipe
from forecasting.training.curves import shared_curves, sum_by, telling_attributes
from forecasting.training.sampling import LEAST_PERIODS, LEAST_TO_SERVE
from forecasting.training.series import SPANS, mean, paired

_POWER = 0.4  # sales to this power have about the same noise at any level
_MOST_KERNELS = 4096
_ABOVE_THIRD_BEST = 10  # a period that sells more than this many times a SKU's third best is cut down to that
_STEADY_UNITS = 20  # above this level, counting noise no longer blurs what a SKU says about its group
_TOP_SELLERS = 0.9  # SKUs above this quantile of level count alike, so that no giant speaks for the whole range
# Evidence is about the next period, so it overrates short swings. In the first year it says nothing on whether a peak
# will return. These are what held 24 weeks ahead: a SKU's own changes of level last, and its own peaks seldom repeat.
_LEANINGS: dict[str, Mapping[str, float]] = {
    "group": {"yearly peaks": -2},
    "rest": {"drift": 4, "trend": 2, "swings": -2, "slow swings": -2, "yearly peaks": -4, "yearly swell": -2},
    "alone": {"trend": 3, "memory": -2, "swings": -2, "yearly peaks": -3},
}


@dataclass(frozen=True)
class EnsembleSettings:
    kernels: int = 512
    lean: bool = False  # the race turns it on; recipes that were stored without it keep their forecast


class ProcessEnsemble(Rule):
    design = 2

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        settings = recipe.configure(EnsembleSettings)
        kernels = settings.kernels
        if not isinstance(kernels, int) or not 1 <= kernels <= _MOST_KERNELS:
            raise UsageError(f"{recipe.model} takes 1 to {_MOST_KERNELS} kernels, not {kernels}.")
        if not isinstance(settings.lean, bool):
            raise UsageError(f"{recipe.model}'s lean must be true or false, not {settings.lean!r}.")
        if panel.periods < LEAST_PERIODS:
            raise ShortHistoryError(
                f"{recipe.model} needs {LEAST_PERIODS} {panel.frequency}s; the table has {panel.periods}."
            )
        return cls(recipe)

    def predict(self, panel: Panel) -> Forecast:
        return priced(lambda baseline: self._predict_baseline(without_closures(baseline)), panel, self.recipe.horizon)

    def _predict_baseline(self, panel: Panel) -> Forecast:
        values = np.full((4, len(panel.skus), self.recipe.horizon), np.nan, dtype=np.float32)
        values[:, panel.never_sold] = 0
        if (served := panel.usable[:, -REACH:].sum(axis=1) >= LEAST_TO_SERVE).any():
            values[:, served] = self._forecast(panel.take(served))
        return Forecast(values[0], values[1:])

    def _forecast(self, panel: Panel) -> np.ndarray:
        """(4, sku, horizon): the mean, then the quantiles."""
        sales = panel.demand
        # A launch is a sale by definition, and often an opening order. On slow sellers it would double the forecast.
        sales[np.arange(len(sales)), panel.launch] = np.nan
        attributes = telling_attributes(panel)
        return self._extend(panel, _without_typos(sales), _level(panel, sales, attributes), attributes)

    def _extend(self, panel: Panel, sales: np.ndarray, level: np.ndarray, attributes: list[str]) -> np.ndarray:
        horizon = self.recipe.horizon
        settings = self.recipe.configure(EnsembleSettings)
        sales = _with_holidays_aligned(panel, sales, horizon)[:, -REACH:]
        floor = (0.1 + 1 / np.maximum(level, 0.01))[:, None]
        outages = Outages.find(sales, np.sqrt(level), panel.frequency.season, horizon)
        series = np.where(outages.over, np.nan, (sales / level[:, None] + floor) ** _POWER)

        whole = np.zeros(len(level), dtype=int)
        groupings = [pd.factorize(panel.attributes[name])[0] for name in attributes]
        closest = groupings[0] if groupings else whole
        kernels = bank(panel.frequency, settings.kernels, horizon)
        leanings = _LEANINGS if settings.lean else {}
        # Three readings err differently: through the range and its groups, through the groups, and each SKU alone.
        paths = ([whole, *groupings], groupings, []) if groupings else ([whole], [])
        *grouped, alone = (_through(path, series, level, closest, kernels, leanings) for path in paths)
        # A SKU that has not seen a whole season, in a table that has, can only learn it from the others.
        seen = (~np.isnan(series)).sum(axis=1, keepdims=True)
        trust = np.minimum(seen / min(seen.max(), SPANS[panel.frequency][-1]), 1) ** 2
        centre, variance = (sum(grouped) + trust * alone) / (len(grouped) + trust)

        shape, width = spread.departures(series, variance, closest)

        def units(departure: np.ndarray) -> np.ndarray:
            scaled = np.maximum(centre + departure * width, 0) ** (1 / _POWER) - floor
            return np.maximum(scaled, 0) * level[:, None]

        return spread.summary(shape, units, outages.selling)


def _level(panel: Panel, sales: np.ndarray, attributes: list[str]) -> np.ndarray:
    """Each SKU's mean over two years. One that has seen only a low season gets the mean that it would have had."""
    span = 2 * SPANS[panel.frequency][-1]
    curves, groups = shared_curves(panel, attributes[:1])[1]
    curve = curves[groups, -span:]
    recent = sales[:, -span:]
    seen = (mean(paired(curve, recent), 1.0) + 1e-6) / (mean(curve, 1.0) + 1e-6)
    return np.maximum(mean(recent, 0.0) / seen.clip(1 / 4, 4), 0.2 * mean(sales[:, -REACH:], 0.0)) + 1e-6


def _through(
    path: list[np.ndarray],
    series: np.ndarray,
    level: np.ndarray,
    closest: np.ndarray,
    kernels: Bank,
    leanings: Mapping[str, Mapping[str, float]],
) -> np.ndarray:
    """(2, sku, horizon): mean and variance, summed over the curve of each grouping in turn and what they leave."""
    own = mean(series, 0.0)[:, None]
    volume = np.minimum(level, np.quantile(level, _TOP_SELLERS, method="lower"))
    left = series - own
    parts = []
    say = np.sqrt(volume)
    clarity = (volume**1.4 / (volume + _STEADY_UNITS))[:, None] * ~np.isnan(series)
    for groups in path:
        weight = sum_by(groups, clarity)
        offset = np.zeros_like(own)
        for _ in range(2):  # a SKU that came late has its mean from other periods than the rest
            curves = sum_by(groups, np.nan_to_num(left - offset) * clarity) / np.where(weight > 0, weight, np.nan)
            offset = mean(left - curves[groups], 0.0)[:, None]
        leaning = leanings.get("group") if len(curves) > 1 else None
        parts.append(np.stack(averaging.extend(curves, kernels, sum_by(groups, say), None, leaning))[:, groups])
        left = left - curves[groups]
    leaning = leanings.get("rest" if path else "alone")
    return sum(parts, np.stack(averaging.extend(left + own, kernels, say, closest, leaning)))


def _without_typos(sales: np.ndarray) -> np.ndarray:
    third = np.partition(np.nan_to_num(sales[:, -REACH:]), -3, axis=1)[:, -3, None]
    return np.minimum(sales, np.where(third > 0, _ABOVE_THIRD_BEST * third, np.inf))


def _with_holidays_aligned(panel: Panel, sales: np.ndarray, horizon: int) -> np.ndarray:
    """Earlier years, reordered so that each moving holiday falls where it does in the year that ends the horizon."""
    year = panel.frequency.year
    if panel.country is None or panel.frequency.season != year:
        return sales
    dates = panel.frequency.dates(panel.dates[0], panel.periods + min(horizon, year))
    lags = holiday_aligned_lag(dates, panel.frequency, panel.country)
    sources = np.arange(len(dates))
    for period in reversed(range(len(dates) - year)):
        sources[period] = sources[period + year] - lags[max(sources[period + year], 0)]
    sources = sources[: panel.periods]
    return np.where((sources >= 0) & (sources < panel.periods), sales[:, sources.clip(0, panel.periods - 1)], np.nan)
