"""A SKU's sales pattern as a few numbers that do not depend on its volume, and clusters of such patterns."""

import numpy as np

from forecasting.data.panel import Panel

_YEARS = 3
_MAX_CLUSTERS = 6
_MAX_SAMPLE = 4000
_RESTARTS = 8


def sales_patterns(panel: Panel) -> np.ndarray:
    """(sku, 14): each calendar month against the SKU's mean, the share of periods with no sale, and the spikiness.

    Months are those of the calendar, so patterns from panels that end on different dates can be compared.
    """
    span = slice(-_YEARS * panel.frequency.year, None)
    usable = panel.usable[:, span]
    units = np.where(usable, panel.units[:, span], 0).astype(np.float64)
    periods = usable.sum(axis=1).clip(min=1)
    mean = units.sum(axis=1) / periods
    relative = units / np.where(mean > 0, mean, np.inf)[:, None]

    months = np.eye(12)[panel.dates[span].month - 1]  # (period, month)
    season = (relative @ months + 1) / (usable @ months + 1)  # one more period at the mean steadies a thin month
    idle = (usable & (units == 0)).sum(axis=1) / periods
    spread = np.sqrt((np.square(relative - 1) * usable).sum(axis=1) / periods)
    return np.column_stack([np.sqrt(season), idle, np.log1p(spread)]).round(6)


def fit_centres(patterns: np.ndarray, seed: int) -> np.ndarray:
    """The centres that k-means finds, (cluster, feature): more for more SKUs, whatever the order of the rows."""
    from scipy.cluster.vq import kmeans

    distinct = np.unique(patterns, axis=0)
    if len(distinct) < 2:
        return np.ones((1, patterns.shape[1]))
    random = np.random.default_rng(seed)
    sample = random.permutation(distinct)[:_MAX_SAMPLE]
    clusters = int(np.clip(np.sqrt(len(patterns) / 8), 2, min(_MAX_CLUSTERS, len(sample))))
    return kmeans(sample, clusters, iter=_RESTARTS, rng=random)[0]


def nearest_centre(patterns: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.square(patterns[:, None] - centres).sum(axis=2).argmin(axis=1)
