"""Forecasts for SKUs with little or no history, borrowed from the SKUs that share their attributes.

Levels multiply: a style's level times a colour's share times a size's share, or a store's times a product's. So they
are fitted as logarithms. How far the peers' own sales fall from such a guess sets the quantiles.
"""

from dataclasses import replace

import numpy as np

from forecasting._features.effects import attribute_codes, explain
from forecasting._frozen.plan_effects.planned import Planned
from forecasting.data.panel import Panel
from forecasting.models.base import LEVELS, Forecast
from forecasting.models.baselines import BaselineSettings, MovingMedian, Rule, SeasonalNaive, recent_mean

_RECENT = 13  # periods of a SKU's own sales that count
_FOLDS = 5
_OFFSET = 0.2  # of the typical level, added before a logarithm is taken
_DRIFT = 0.05  # variance between a SKU's recent log level and its coming one, which no number of periods removes
_PEERS_PER_BAND = 60
_BANDS = 5
_PEERS_TO_TRUST_TERMS = 12.0  # at which half of the link that they show between terms and level is believed
_MOST_DEVIATIONS = 3.0  # by which a SKU's terms count as differing from its peers'


class SimilarSkus(Rule):
    """Established SKUs get the mean of their recent level and last season's sales. The others borrow from them."""

    def predict(self, panel: Panel) -> Forecast:
        window = self.recipe.configure(BaselineSettings).window
        level = recent_mean(panel, window)[:, None]
        mean = (level + SeasonalNaive(self.recipe).predict(panel).mean) / 2
        quantiles = MovingMedian(self.recipe).predict(panel).quantiles
        season = np.divide(mean, level, out=np.ones_like(mean), where=level > 0)
        history = panel.usable.sum(axis=1)
        young = (history > 0) & (history < min(window, history.max()))
        unplanned = replace(panel, plan={})  # as the established SKUs' forecasts are
        return borrow(unplanned, Forecast(mean, season * quantiles), young | ~panel.observed.any(axis=1))


def borrow(panel: Panel, forecast: Forecast, rows: np.ndarray) -> Forecast:
    """The forecast with the masked rows replaced, from the other SKUs' forecasts and the rows' own recent sales.

    The panel's plan moves the rows, and is taken to have moved the others' forecasts.
    The rows get quantiles if the forecast has them. With no other SKU that sells, they get their own recent mean.
    """
    rows = np.asarray(rows)
    if rows.dtype != bool or rows.shape != (len(panel.skus),):
        raise ValueError(f"rows must be a mask of the {len(panel.skus)} SKUs, not {rows.dtype} of shape {rows.shape}.")
    if not rows.any():
        return forecast
    peers = ~rows & np.isfinite(forecast.mean).all(axis=1) & (panel.launch < panel.periods)
    if forecast.mean[peers].any():
        borrowed = _from_peers(panel, forecast.mean, peers, rows)
    else:
        borrowed = np.tile(recent_mean(panel, _RECENT)[rows, None], (1 + len(LEVELS), 1, 1))
    mean = forecast.mean.copy()
    mean[rows] = borrowed[0]
    if forecast.quantiles is None:
        return Forecast(mean)
    quantiles = forecast.quantiles.copy()
    quantiles[:, rows] = borrowed[1:]
    return Forecast(mean, quantiles)


def _from_peers(panel: Panel, expected: np.ndarray, peers: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """(mean and quantiles, row, horizon)."""
    codes = attribute_codes(panel.attributes)
    expected = np.where(peers[:, None], expected, 0).astype(np.float64)
    level = expected.mean(axis=1)
    offset = _OFFSET * np.median(level[level > 0])
    usable = panel.usable[:, -_RECENT:]
    recent = np.where(usable, panel.units[:, -_RECENT:], level[:, None])
    weights = level / (level + offset)
    planned = Planned.read(panel, weights, codes, recent.shape[1], expected.shape[1])
    past, ahead = _curves(recent, expected, planned.lifts, weights, codes)
    adjusted = recent / past  # recent sales, as they would be in the season ahead

    truth = np.log(level + offset)
    guess = _unseen_guess(truth, peers, codes)
    guess += _worth_of_terms(planned.terms, truth - guess, peers, codes)
    variance = np.square(truth - guess)[peers].mean() + _DRIFT
    scatter = np.square(np.log(adjusted + offset) - truth[:, None])[peers[:, None] & usable]
    evidence = _evidence(recent, usable, np.arange(panel.periods)[-_RECENT:] == panel.launch[:, None])

    def estimate(skus: np.ndarray, periods: np.ndarray, credibility: float) -> np.ndarray:
        own = (evidence * periods)[skus].sum(axis=1) / (past * periods)[skus].sum(axis=1).clip(min=1e-9)
        mixed = guess[skus] + credibility * periods[skus].any(axis=1) * (np.log(own + offset) - guess[skus])
        return np.maximum(np.exp(mixed) - offset, offset / 10)

    counts = usable.sum(axis=1)
    outcomes = adjusted[peers] * np.random.default_rng(0).lognormal(0, _DRIFT**0.5, adjusted[peers].shape)
    levels = np.zeros((1 + len(LEVELS), len(rows)))
    for count in np.unique(counts[rows]):
        credibility = count * variance / (count * (variance + _DRIFT) + scatter.sum() / max(scatter.size, 1) + 1e-9)
        chosen = rows & (counts == count)
        ours = estimate(chosen, usable, credibility)
        theirs = estimate(peers, usable & (usable.cumsum(axis=1) <= count), credibility)  # had they been as young
        levels[:, chosen] = ours * _factors(ours, theirs, level[peers], outcomes)
    return levels[:, rows, None] * ahead[rows]


def _evidence(sales: np.ndarray, usable: np.ndarray, first: np.ndarray) -> np.ndarray:
    """What each period says about a SKU's rate of sale; 0 where it is not usable.

    The first may be an opening order, or a few days only, so it is held within the range of those that followed.
    It is also a sale by definition. That one unit says nothing, and would flatter a slow seller.
    """
    later = usable & ~first
    least = sales.min(axis=1, keepdims=True, where=later, initial=np.inf)
    most = sales.max(axis=1, keepdims=True, where=later, initial=0)
    held = np.where(later.any(axis=1, keepdims=True), sales.clip(least, most), sales)
    return np.where(usable, (held - first).clip(min=0), 0)


def _curves(
    recent: np.ndarray, expected: np.ndarray, lifts: np.ndarray, weights: np.ndarray, codes: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The peers' seasonal shape times each SKU's own lifts, over the recent periods and ahead, where it averages 1."""
    paths = np.concatenate([recent, expected], axis=1) / lifts
    size = paths.mean(axis=1, keepdims=True)
    curves = explain(paths / np.where(size > 0, size, 1), weights, codes).clip(min=0.02) * lifts
    past, ahead = np.split(curves, [recent.shape[1]], axis=1)
    return past / ahead.mean(axis=1, keepdims=True), ahead / ahead.mean(axis=1, keepdims=True)


def _unseen_guess(truth: np.ndarray, peers: np.ndarray, codes: list[np.ndarray]) -> np.ndarray:
    """Each SKU's value as its attributes give it. A peer's is fitted without that peer, so its miss is honest."""
    guess = explain(truth[:, None], peers, codes)[:, 0]
    if peers.sum() > 1:
        folds = np.full(len(peers), -1)
        folds[peers] = np.random.default_rng(0).permutation(peers.sum()) % _FOLDS
        for fold in range(folds.max() + 1):
            guess[folds == fold] = explain(truth[:, None], peers & (folds != fold), codes)[folds == fold, 0]
    return guess


def _worth_of_terms(terms: np.ndarray, miss: np.ndarray, peers: np.ndarray, codes: list[np.ndarray]) -> np.ndarray:
    """The change in log level from being cheaper, or more often promoted, than SKUs with the same attributes."""
    unusual = np.zeros_like(terms, dtype=np.float64)
    for number, term in enumerate(terms.T):
        rest = term - _unseen_guess(term.astype(np.float64), peers, codes)
        if (deviation := rest[peers].std()) > 1e-3:
            unusual[:, number] = (rest / deviation).clip(-_MOST_DEVIATIONS, _MOST_DEVIATIONS)
    seen = unusual[peers]
    return unusual @ np.linalg.solve(seen.T @ seen + _PEERS_TO_TRUST_TERMS * np.eye(len(seen.T)), seen.T @ miss[peers])


def _factors(estimates: np.ndarray, peer_estimates: np.ndarray, level: np.ndarray, sales: np.ndarray) -> np.ndarray:
    """(mean and quantiles, estimate): what peers with estimates of a like size sell, as multiples of theirs."""
    bands = np.array_split(np.argsort(peer_estimates, kind="stable"), np.clip(len(level) // _PEERS_PER_BAND, 1, _BANDS))
    centres = [np.log(peer_estimates[band]).mean() for band in bands]
    factors = [
        [level[band].sum() / peer_estimates[band].sum(), *np.quantile(sales[band] / peer_estimates[band, None], LEVELS)]
        for band in bands
    ]
    return np.stack([np.interp(np.log(estimates), centres, column) for column in np.transpose(factors)])
