"""The mean, variance and third cumulant of any sum of demand. A sum of one SKU and period has that cell's own."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

if TYPE_CHECKING:
    from forecasting._demand.demand import Demand


class Cumulants(NamedTuple):
    mean: np.ndarray
    variance: np.ndarray
    third: np.ndarray


def of_cells(demand: Demand) -> Cumulants:
    """(sku, horizon)"""
    mean = demand.mean
    deviation = mean * demand.error
    rate = Cumulants(mean, deviation**2, demand.skew * deviation**3)
    return _with_counting_noise(rate, mean, mean) if demand.whole else rate


def of_groups(demand: Demand, groups: np.ndarray | None, weights: np.ndarray | None, by_period: bool) -> Cumulants:
    """(group, horizon) by period, or else (group, 1)."""
    groups = np.zeros(len(demand.mean), np.int64) if groups is None else np.asarray(groups)
    members = _Members(groups, demand.style_keys)
    weight = np.ones((1, 1)) if weights is None else np.asarray(weights, dtype=np.float64)
    value = demand.mean * weight

    def over_periods(cells: np.ndarray) -> np.ndarray:
        return cells if by_period else cells.sum(axis=1, keepdims=True)

    def summed(cells: np.ndarray) -> np.ndarray:
        return members.of_groups @ over_periods(cells)

    lasting_shares, weekly_shares = demand.shared.transpose(1, 0, 2)
    mean = summed(value)
    variance = members.variance(over_periods(value * demand.lasting), lasting_shares)
    variance += over_periods(members.variance(value * demand.weekly, weekly_shares))
    # A sum of rates is about as skewed as a gamma distribution. Spikes come on top of that, each by itself.
    error = demand.error
    spikes = summed((demand.skew - 2 * error) * (value * error) ** 3)
    rate = Cumulants(mean, variance, 2 * variance * _ratio(variance, mean) + spikes)
    if not demand.whole:
        return rate
    return _with_counting_noise(rate, summed(value * weight), summed(value * weight**2))


class _Members:
    """Which SKUs belong to each group, and to each style within a group."""

    def __init__(self, groups: np.ndarray, style_keys: np.ndarray) -> None:
        count = int(groups.max(initial=-1)) + 1
        styles, pairs = pd.factorize(pd.factorize(style_keys)[0] * count + groups)
        self.of_groups = _summing(groups, count)
        self.of_styles = _summing(styles, len(pairs))
        self.styles_of_groups = _summing(pairs % max(count, 1), count)

    def variance(self, deviations: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Errors that are shared add up, and those that are not add up in their squares."""
        shop, style = shares.astype(np.float64).T[..., None]
        of_shop = (self.of_groups @ (deviations * np.sqrt(shop))) ** 2
        of_styles = self.styles_of_groups @ (self.of_styles @ (deviations * np.sqrt(style))) ** 2
        return of_shop + of_styles + self.of_groups @ (deviations**2 * (1 - shop - style))


def _summing(codes: np.ndarray, count: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))), shape=(count, len(codes)))


def _with_counting_noise(rate: Cumulants, second: np.ndarray, third: np.ndarray) -> Cumulants:
    """`second` and `third` are the cumulants that Poisson counts would have if the rate were certain."""
    mixed = 3 * rate.variance * _ratio(second, rate.mean)
    return Cumulants(rate.mean, rate.variance + second, rate.third + mixed + third)


def _ratio(values: np.ndarray, mean: np.ndarray) -> np.ndarray:
    return np.divide(values, mean, out=np.zeros_like(mean), where=mean > 0)
