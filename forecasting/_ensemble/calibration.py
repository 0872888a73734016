"""How wide the distribution must be, and how much of its error lasts or is shared, for its ranges to hold."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from forecasting._demand import Demand
from forecasting.data.panel import Panel
from forecasting.evaluation.backtest import seen_before

_TAILS = (0.1, 0.9)
_HIDDEN_ERROR = 0.4  # of a slow seller's rate, whose band shows only the counting noise
_STYLE_SHARE = 0.35  # of the error that the whole shop does not share
_YEARS_TO_KNOW_A_SHOP = (0.6, 1.6)
_STEPS = np.linspace(-1, 1, 7)  # across the range that is tried for a figure
_BAND_RANGE = 0.6  # in logs, and only upward: bands that were narrowed on past weeks held too seldom on later ones
_SHARE_RANGE = 2.1  # in logits
_SURPRISE_PER_MISS = 0.75  # of the median miss of the shop's total, in logs
_MOST_SURPRISE = 0.4
_MOST_SKUS = 1200  # over all the origins, to fit a figure of single SKUs on


@dataclass(frozen=True)
class Calibration:
    band: float = 1.0  # a factor on the error that the members' quantiles imply
    lasting: float = 0.33  # the share of its variance that lasts through the horizon
    shop_lasting: float = 0.12  # the share of the lasting variance that the whole shop shares
    shop_weekly: float = 0.12  # and of the weekly variance
    surprise: float = 0.0  # a further lasting error, in a shop whose total has often been missed

    @classmethod
    def prior(cls, panel: Panel) -> Calibration:
        """A shop that has not been through a year may meet a season that nothing in its sales foretells."""
        known = np.interp(panel.periods / panel.frequency.year, _YEARS_TO_KNOW_A_SHOP, (0, 1))
        return cls(*(known * np.array(astuple(cls())) + (1 - known) * np.array(astuple(_FIRST_YEAR))).tolist())

    def apply(self, demand: Demand) -> Demand:
        hidden = _HIDDEN_ERROR / np.sqrt(1 + demand.mean) * demand.whole
        error = np.hypot(self.band * demand.error, hidden).astype(np.float32)
        shares = [(shop, (1 - shop) * _STYLE_SHARE) for shop in (self.shop_lasting, self.shop_weekly)]
        calibrated = replace(
            demand,
            lasting=error * self.lasting**0.5,
            weekly=error * (1 - self.lasting) ** 0.5,
            shared=np.tile(np.array(shares, np.float32), (len(error), 1, 1)),
        )
        return calibrated.widen(self.surprise)


_FIRST_YEAR = Calibration(lasting=0.45, shop_lasting=0.4, shop_weekly=0.2)
# Horizons of backtests at which they count as much as the prior. The shop has one total in each, and SKUs have many.
_PRIOR_HORIZONS = Calibration(band=3.0, lasting=1.0, shop_lasting=3.0, shop_weekly=1.0)


class Outcome(NamedTuple):
    """A forecast from a past origin, not yet calibrated, and what was sold: (sku, horizon), NaN where unknown."""

    origin: int
    demand: Demand
    actual: np.ndarray

    def seen_before(self, origin: int) -> Outcome:
        return self._replace(actual=seen_before(self.actual, origin - self.origin))


def calibrate(prior: Calibration, outcomes: Sequence[Outcome]) -> Calibration:
    """Each figure in turn, by the pinball loss at p10 and p90 of the sums that it matters to."""
    outcomes = [outcome for outcome in outcomes if np.nansum(outcome.actual)]
    if not outcomes:
        return prior
    demand = Demand.stacked([outcome.demand for outcome in outcomes])
    actual = np.concatenate([outcome.actual for outcome in outcomes])
    demand = demand.scale(~np.isnan(actual))
    actual = np.nan_to_num(actual)
    origins = np.repeat(np.arange(len(outcomes)), [len(outcome.actual) for outcome in outcomes])
    by_origin = np.stack([np.nansum(outcome.actual, axis=0) for outcome in outcomes])
    few = slice(None, None, -(-len(actual) // _MOST_SKUS))
    skus = demand.take(few)

    sums: dict[str, tuple[Callable[[Calibration], np.ndarray], np.ndarray]] = {
        "band": (lambda tried: tried.apply(skus).quantiles(_TAILS), actual[few]),
        "lasting": (lambda tried: tried.apply(skus).sku_totals(_TAILS), actual[few].sum(axis=1)),
        "shop_lasting": (lambda tried: tried.apply(demand).total(_TAILS, origins), by_origin.sum(axis=1)),
        "shop_weekly": (lambda tried: tried.apply(demand).weekly_total(_TAILS, origins), by_origin),
    }
    horizons = _periods_scored(outcomes) / demand.horizon
    found = prior
    for name, (quantiles_of, sold) in sums.items():
        ranges = [quantiles_of(_moved(found, name, step)) for step in _STEPS]
        best = _STEPS[np.argmin([_pinball(each, sold, ranges[len(ranges) // 2]) for each in ranges])]
        found = _moved(found, name, best * horizons / (horizons + getattr(_PRIOR_HORIZONS, name)))
    misses = np.abs(np.log1p(by_origin.sum(axis=1)) - np.log1p(np.bincount(origins, demand.mean.sum(axis=1))))
    return replace(found, surprise=min(_SURPRISE_PER_MISS * float(np.median(misses)), _MOST_SURPRISE))


def _moved(calibration: Calibration, name: str, step: float) -> Calibration:
    value = getattr(calibration, name)
    if name == "band":
        return replace(calibration, band=float(value * np.exp(max(step, 0) * _BAND_RANGE)))
    return replace(calibration, **{name: float(special.expit(special.logit(value) + step * _SHARE_RANGE))})


def _periods_scored(outcomes: Sequence[Outcome]) -> int:
    """Origins that lie close together share their weeks, and so their luck."""
    scored = [outcome.origin + np.flatnonzero(~np.isnan(outcome.actual).all(axis=0)) for outcome in outcomes]
    return len(np.unique(np.concatenate(scored)))


def _pinball(quantiles: np.ndarray, actual: np.ndarray, usual: np.ndarray) -> float:
    """In widths of the usual range, so that the few largest sellers do not decide alone."""
    misses = zip(_TAILS, actual - quantiles, strict=True)
    losses = sum(np.maximum(level * miss, (level - 1) * miss) for level, miss in misses)
    width = usual[1] - usual[0]
    return float((losses / (width + width.mean() / 10 + 1e-9)).sum())
