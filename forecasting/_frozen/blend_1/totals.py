"""Forecasts for the whole range and for each style, colour and size. Expected units add up; quantiles do not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd
from scipy import sparse, special

from forecasting._frozen.blend_1.spread import KEY, WIDTH_IN_DEVIATIONS, fit_spread
from forecasting.data.groups import default_groupings
from forecasting.data.panel import Panel
from forecasting.models.base import LEVELS, Forecast

TOTAL = "total"
PERIODS = ("week", "all")
_APPAREL = ("style", "color", "size")
_PERSISTENCE = 0.15  # correlation of one SKU's errors between weeks
_PRIOR_COMMON = {"week": 0.15, "all": 0.09}  # error that a group's SKUs share, as a share of its forecast
_PRIOR_ORIGINS = 1.5


def total_levels(panel: Panel) -> list[str]:
    attributes = [name for name in _APPAREL if name in panel.attributes]
    return [TOTAL, *dict.fromkeys([*attributes, *default_groupings(panel)])]


def _sums(panel: Panel, level: str, *arrays: np.ndarray) -> tuple[Sequence[str], list[np.ndarray]]:
    codes, names = pd.factorize(
        pd.Index(["all"] * len(panel.skus)) if level == TOTAL else panel.attributes[level], sort=True
    )
    members = sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
    return list(names), [members @ array for array in arrays]


def _moments(mean: np.ndarray, quantiles: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    """Each SKU's expected units and their variance, by week and over all weeks."""
    deviation = (quantiles[2] - quantiles[0]).astype(np.float64) / WIDTH_IN_DEVIATIONS
    variance = np.maximum(deviation**2, np.minimum(mean, 0.25))  # a slow seller's p10 and p90 are both 0
    yield "week", mean, variance
    together = np.sqrt(variance).sum(axis=1, keepdims=True) ** 2
    apart = variance.sum(axis=1, keepdims=True)
    yield "all", mean.sum(axis=1, keepdims=True), _PERSISTENCE * together + (1 - _PERSISTENCE) * apart


def _gamma_quantiles(mean: np.ndarray, variance: np.ndarray) -> list[np.ndarray]:
    shape = np.maximum(mean, 1e-9) ** 2 / np.maximum(variance, 1e-18)
    return [special.gammaincinv(shape, level) / shape * mean for level in LEVELS]


def fit_common_error(
    folds: Sequence[tuple[Panel, Forecast, np.ndarray]], levels: Sequence[str], origins: float
) -> dict[str, list[float]]:
    """For each level and period, the shared error with which four in five backtest totals fall inside the band.

    Under "sku" is the spread of single SKUs' sales, from which their totals and their orders are worked out.
    """
    found = {}
    for level in levels:
        cases: dict[str, list[np.ndarray]] = {period: [] for period in PERIODS}
        for history, forecast, actual in folds:
            known = ~np.isnan(actual)
            sold = np.nan_to_num(actual)
            assert forecast.quantiles is not None
            for period, mean, variance in _moments(forecast.mean * known, forecast.quantiles * known):
                outcome = sold if period == "week" else sold.sum(axis=1, keepdims=True)
                cases[period].append(np.stack(_sums(history, level, mean, variance, outcome)[1]).reshape(3, -1))
        found[level] = [_common(cases[period], _PRIOR_COMMON[period], origins) for period in PERIODS]
    if folds:
        means = np.concatenate([forecast.mean for _, forecast, _ in folds])
        bands = np.concatenate([np.asarray(forecast.quantiles) for _, forecast, _ in folds], axis=1)
        actuals = np.concatenate([actual for *_, actual in folds])
        found[KEY] = list(astuple(fit_spread(means, bands, actuals, origins)))
    return found


def _common(cases: list[np.ndarray], prior: float, origins: float) -> float:
    mean, variance, outcome = np.hstack([np.empty((3, 0)), *cases])
    if not (some := mean > 0).any():
        return prior
    variance_needed = np.square((outcome - mean) / (WIDTH_IN_DEVIATIONS / 2))
    needed = (variance_needed - variance)[some].clip(min=0) / np.square(mean[some])
    fitted = min(np.quantile(needed, LEVELS[2] - LEVELS[0]), 1.0)
    return float(np.sqrt((origins * fitted + _PRIOR_ORIGINS * prior**2) / (origins + _PRIOR_ORIGINS)))


def totals_table(
    panel: Panel, mean: np.ndarray, quantiles: np.ndarray, common: Mapping[str, Sequence[float]]
) -> pd.DataFrame:
    """The table of `Outlook.totals`. `mean` holds the published numbers, so that the totals are their exact sums."""
    weeks = panel.future_dates(mean.shape[1])
    tables = []
    for level in total_levels(panel):
        shares = common.get(level, [_PRIOR_COMMON[period] for period in PERIODS])
        for share, (period, *moments) in zip(shares, _moments(mean, quantiles), strict=True):
            names, (expected, variance) = _sums(panel, level, *moments)
            steps = np.arange(expected.shape[1])
            band = _gamma_quantiles(expected, variance + (share * expected) ** 2)
            columns = {
                "level": level,
                "group": np.repeat(names, len(steps)).astype(object),
                "period": period,
                "week": np.tile(weeks[steps], len(names)),
                "horizon": np.tile(steps + 1 if period == "week" else len(weeks), len(names)),
            }
            numbers = zip(("forecast", "p10", "p50", "p90"), (expected, *band), strict=True)
            tables.append(pd.DataFrame(columns | {name: values.ravel() for name, values in numbers}))
    return pd.concat(tables, ignore_index=True)
