"""A Poisson regression of sales on prices and promotions, which learns from the periods around each change.

    expected units = the SKU's local level x the shop's effect of the period x exp(coefficients . drivers)

The local level follows a fade or a season, so a style that was marked down for selling badly is compared with its own
weeks just before. The period's effect takes out what all SKUs did together, such as the traffic of a Black Friday.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from forecasting._features.price_response.pooling import RandomEffects
from forecasting.training.curves import sum_by

_STRONGEST = 3.0  # log effect
_MOST_STEPS = 7
_LONGEST_STEP = 1.0
_SETTLED = 0.03
_CELLS_OF_BELIEF = 4  # that counts are Poisson
_FREE_SHARE = 0.75  # of a residual's variance that fitting the local level leaves
_TINY = np.float32(1e-6)


@dataclass(frozen=True, eq=False)
class Sample:
    """The SKUs and periods to learn from."""

    rows: np.ndarray  # (row,) of the panel
    units: np.ndarray  # (row, period), 0 where a cell does not count
    counts: np.ndarray  # (row, period) bool
    drivers: np.ndarray  # (driver, row, period)
    colorway: np.ndarray  # (row,)
    reach: int  # periods on either side that share a local level
    season: int


@dataclass(frozen=True, eq=False)
class Estimate:
    coefficients: np.ndarray  # (driver, sku)
    errors: np.ndarray  # (driver, sku) standard deviations
    is_prior: np.ndarray  # (driver,) whether the sales weigh less than the prior


@dataclass(frozen=True, eq=False)
class _Evidence:
    """The slope and the curvature of a log likelihood."""

    slope: np.ndarray  # (..., driver)
    curvature: np.ndarray  # (..., driver, driver)

    def step(self, start: np.ndarray, prior: np.ndarray, precision: np.ndarray) -> np.ndarray:
        step = np.linalg.solve(self.curvature + precision, self.slope + precision @ (prior - start))
        return step / max(1.0, np.abs(step).max() / _LONGEST_STEP)


def as_lift(effect: np.ndarray) -> np.ndarray:
    return np.exp(effect.clip(-_STRONGEST, _STRONGEST)).astype(np.float32, copy=False)


def estimate(sample: Sample, codes: list[np.ndarray], prior: np.ndarray, prior_error: np.ndarray) -> Estimate:
    """Newton's method, on the shop's coefficients and then on each group's departure from them."""
    precision = np.diag(prior_error**-2.0)
    likelihood = _Likelihood(sample)
    effects = [RandomEffects(codes, sample.rows) for _ in prior]
    shop = prior.astype(np.float64)
    departures = np.zeros((len(prior), len(sample.rows)))
    for number in range(_MOST_STEPS):
        between_skus, between_periods, of_rows, apart = likelihood.at(shop, departures)
        # What all SKUs did at once may be the season's doing. So it moves the prior, but makes it no firmer.
        centre = shop + between_periods.step(shop, prior, precision)
        step = between_skus.step(shop, centre, precision)
        shop += step
        slope = of_rows.slope - apart @ step
        for driver, effect in enumerate(effects if number else []):
            change = effect.update(slope[:, driver], of_rows.curvature[:, driver, driver], shop[driver])
            slope -= of_rows.curvature[:, :, driver] * change[:, None]
            departures[driver] += change
        if number > 1 and np.abs(step).max() < _SETTLED:
            break

    variance = np.diag(np.linalg.inv(between_skus.curvature + precision))
    with_all = np.diag(np.linalg.inv(between_skus.curvature + between_periods.curvature + precision))
    return Estimate(
        coefficients=shop[:, None] + [effect.means() for effect in effects],
        errors=np.sqrt(variance[:, None] + [effect.variances() for effect in effects]),
        is_prior=with_all > prior_error**2 / 2,
    )


class _Likelihood:
    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        periods = np.arange(sample.units.shape[1])
        distance = np.abs(periods[:, None] - periods)
        self._kernel = (sample.reach + 1 - distance).clip(min=0).astype(np.float32)
        self._units_near = sample.units @ self._kernel
        self._period_effect = np.ones(len(periods), np.float32)
        self._weight = np.ones(len(sample.rows), np.float32)  # one over each row's overdispersion

    def at(self, shop: np.ndarray, departures: np.ndarray) -> tuple[_Evidence, _Evidence, _Evidence, np.ndarray]:
        """The evidence between SKUs, that between periods, and each row's own.

        Last comes each row's share of the curvature between SKUs, which the periods' effects cannot take up.
        """
        units, drivers = self._sample.units, self._sample.drivers
        shop_lift = as_lift(np.tensordot(shop.astype(np.float32), drivers, 1)) * self._sample.counts
        lift = shop_lift * as_lift(np.einsum("dr,drp->rp", departures.astype(np.float32), drivers))
        # Each driver's change from the periods nearby. SKUs that moved alike get the same, whatever their departures.
        changes = drivers - self._mean_nearby(drivers, shop_lift * self._period_effect)
        expected = self._expected(lift * self._period_effect)
        correction = (self._weight @ units + 0.5) / (self._weight @ expected + 0.5)
        self._period_effect *= correction
        expected *= correction
        miss = units - expected
        self._weight = 1 / self._overdispersion(miss, expected)

        weight = self._weight[:, None]
        weighted = changes * (expected * weight)
        of_rows = _Evidence(
            slope=np.einsum("drp,rp->rd", changes, miss) * weight,
            curvature=np.einsum("drp,erp->rde", weighted, changes).astype(np.float64),
        )
        volume = self._weight @ expected + _TINY  # (period,)
        together = weighted.sum(axis=1) / volume  # (driver, period) the change that all SKUs share
        apart = of_rows.curvature - (weighted @ together.T).swapaxes(0, 1)
        between_skus = _Evidence(of_rows.slope.sum(axis=0) - together @ (self._weight @ miss), apart.sum(axis=0))
        return between_skus, self._between_periods(lift, together), of_rows, apart

    def _expected(self, lift: np.ndarray) -> np.ndarray:
        """(row, period) the lift times the local level."""
        return lift * self._units_near / (lift @ self._kernel + _TINY)

    def _mean_nearby(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return (values * weights) @ self._kernel / (weights @ self._kernel + _TINY)

    def _between_periods(self, lift: np.ndarray, together: np.ndarray) -> _Evidence:
        """From the shop's total. A change that comes in the same period of each year is left to the season."""
        expected = self._weight @ self._expected(lift)
        miss = self._weight @ self._sample.units - expected
        overdispersion = _pearson(miss[None], expected[None])[0]
        phase = np.arange(len(miss)) % self._sample.season
        years = np.bincount(phase, expected > 0)[phase]
        yearly = sum_by(phase, (together * expected).T).T / (np.bincount(phase, expected) + _TINY)
        unusual = together - yearly[:, phase] * (years > 1)
        return _Evidence(unusual @ miss / overdispersion, (unusual * expected) @ unusual.T / overdispersion)

    def _overdispersion(self, miss: np.ndarray, expected: np.ndarray) -> np.ndarray:
        """The sizes of a colourway share their luck, so they are not that many witnesses."""
        colorway = self._sample.colorway
        shared = _pearson(sum_by(colorway, miss), sum_by(colorway, expected))[colorway]
        return np.maximum(_pearson(miss, expected), shared)


def _pearson(miss: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """(row,) the variance of the counts over that of Poisson counts; at least 1."""
    squares = (np.square(miss) / (expected + _TINY)).sum(axis=1)
    cells = _FREE_SHARE * (expected > 0).sum(axis=1, dtype=np.float32)
    return ((squares + _CELLS_OF_BELIEF) / (cells + _CELLS_OF_BELIEF)).clip(min=1)
