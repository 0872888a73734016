"""The forecast of a set of series under every kernel of a bank, weighted by the evidence for each kernel."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from forecasting.models.gp_ensemble.kernels import Bank, favour
from forecasting.training.curves import sum_by
from forecasting.training.series import mean, smooth

_BELIEF = 0.6  # of the log likelihood: sales are not Gaussian, so they prove less than it says
_MATES = 0.6  # what the mean evidence of the rest of a series' group counts, against its own
_ROUNDS = 8
_EVEN_SERIES = 5  # series' worth of belief that every kernel is as likely as any other
_ROWS_FOR_ALL_KERNELS = 1024
_SHORTLIST = 48  # kernels tried on a larger set, chosen on a sample of it
_LEAST_SHARE = 5e-4
_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class _Histories:
    """(series, period), the newest period first."""

    values: np.ndarray  # centred, with gaps filled from their neighbours
    known: np.ndarray
    length: np.ndarray  # (series,) back to the oldest known period

    @classmethod
    def of(cls, centred: np.ndarray) -> _Histories:
        values = centred[:, ::-1].astype(np.float32)
        known = ~np.isnan(values)
        for reach in (4, 26):
            gapped = np.isnan(values).any(axis=1)
            values[gapped] = np.where(np.isnan(values[gapped]), smooth(values[gapped], reach), values[gapped])
        return cls(np.nan_to_num(values), known.astype(np.float32), known.shape[1] - known[:, ::-1].argmax(axis=1))

    def evidence(self, bank: Bank, kernels: np.ndarray, rows: slice) -> tuple[np.ndarray, np.ndarray]:
        """(series, kernel): the log likelihood, and the variance of the noise that makes it greatest."""
        values = self.values[rows]
        known = self.known[rows]
        periods = self.values.shape[1]
        squares = []
        for some in np.array_split(kernels, min(len(kernels), 1 + len(kernels) * values.size // _CELLS_AT_ONCE)):
            surprises = values @ bank.whiten[some, :periods, :periods]
            squares.append(np.einsum("kst,st->sk", np.square(surprises, out=surprises), known))
        count = np.maximum(known.sum(axis=1, keepdims=True), 1)
        noise = np.hstack(squares) / count + 1e-9
        return -count * np.log(noise) / 2 - known @ bank.log_spread[kernels, :periods].T, noise


def extend(
    series: np.ndarray,
    bank: Bank,
    weights: np.ndarray,
    groups: np.ndarray | None = None,
    leaning: Mapping[str, float] | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance, (series, horizon), of what follows each series. NaN is a period that is not known.

    Series teach each other which kernels are plausible, by their `weights`; most of all within their `groups`.
    The `leaning` is applied after that, so a large table cannot vote it away.
    """
    centre = mean(series, 0.0)[:, None]
    past = _Histories.of(series - centre)
    kernels = np.arange(len(bank.whiten))
    favoured = favour(len(kernels), leaning or {})
    if len(series) > _ROWS_FOR_ALL_KERNELS:
        sample = slice(None, None, -(-len(series) // _ROWS_FOR_ALL_KERNELS))
        likelihood, _ = past.evidence(bank, kernels, sample)
        popularity = weights[sample] @ _shares(likelihood, weights[sample], None, favoured)
        kernels = np.argsort(-popularity, kind="stable")[:_SHORTLIST]
    likelihood, noise = past.evidence(bank, kernels, slice(None))
    shares = _shares(likelihood, weights, groups, favoured[kernels])
    shares *= shares >= np.minimum(_LEAST_SHARE, shares.max(axis=1, keepdims=True))
    shares /= shares.sum(axis=1, keepdims=True)

    periods = series.shape[1]
    inside = np.arange(periods) < past.length[:, None]
    first, second = np.zeros((2, len(series), bank.ahead.shape[2]))
    for column in np.flatnonzero(shares.any(axis=0)):
        kernel = kernels[column]
        rows = np.flatnonzero(shares[:, column])
        surprises = past.values[rows] @ bank.whiten[kernel, :periods, :periods] * inside[rows]
        forecast = surprises @ bank.ahead[kernel, :periods]
        share = shares[rows, column, None]
        first[rows] += share * forecast
        second[rows] += share * (forecast**2 + noise[rows, column, None] * bank.unknown[kernel, past.length[rows] - 1])
    return centre + first, np.maximum(second - first**2, 0)


def _shares(likelihood: np.ndarray, weights: np.ndarray, groups: np.ndarray | None, favoured: np.ndarray) -> np.ndarray:
    """(series, kernel): the posterior, under a prior over the kernels that is itself fitted to all the series."""
    weights = weights / weights.mean()
    evidence = _BELIEF * (likelihood - likelihood.max(axis=1, keepdims=True))
    if groups is not None:
        own = evidence * weights[:, None]
        evidence += (
            _MATES * (sum_by(groups, own)[groups] - own) / (sum_by(groups, weights)[groups] - weights + 1)[:, None]
        )
    odds = np.exp((evidence - evidence.max(axis=1, keepdims=True)).clip(min=-40))
    prior = np.ones(odds.shape[1])
    for _ in range(_ROUNDS):
        prior = prior * (weights / (odds @ prior) @ odds) + _EVEN_SERIES / len(prior)
    prior *= favoured
    return odds * prior / (odds @ prior)[:, None]
