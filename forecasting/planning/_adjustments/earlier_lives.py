"""A colourway with an end date lives out its weeks as the shop's earlier ones did, where those were that regular.

A model that does not know the end date must allow for a withdrawal in any week, so its forecast fades early and its
range is wide. Here the latest sales are carried along the curve of earlier colourways at the same ages. That forecast
is tried on those colourways too, and counts only as far as its error there is below the model's.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from forecasting._demand import Demand
from forecasting._features.launch_curves import Launches, likeliest_error
from forecasting.data.calendar import NO_DAY
from forecasting.planning._adjustments.change import Change
from forecasting.planning._adjustments.silences import without_silences
from forecasting.training.curves import sum_by

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

_LEAST_AGE = 6  # periods; a younger colourway is a launch
_LEAST_STYLES = 10  # that must have lived through an age, for its curve to be known
_HALF_LIFE = 3.0  # periods, of a sale's weight in the level
_ROUNDS = 6
_NO_EVIDENCE = 100.0  # an error above any model's
_MOST_TRIALS = 20_000
_TINY = 1e-9


def follow_earlier_lives(inputs: Inputs, demand: Demand) -> Change:
    end = inputs.life_cycles.end
    remaining = inputs.timeline.step(end) + 1  # (sku,) periods
    ends_ahead = (end != NO_DAY) & (remaining > 0) & (remaining <= demand.horizon)
    if not ends_ahead.any():
        return Change(demand)
    launches = Launches.of(without_silences(inputs), demand.mean, demand.whole)
    lives = _Lives(launches)
    age = inputs.history.periods - launches.launch
    is_known = launches.is_seen & (age >= _LEAST_AGE) & (age + remaining <= lives.known_ages)
    rows = np.flatnonzero(ends_ahead & is_known & demand.mean.any(axis=1))
    if not len(rows):
        return Change(demand)

    model = demand.take(rows)
    on_sale = np.arange(demand.horizon) < remaining[rows, None]
    error = lives.error(int(np.median(remaining[rows])))
    models_error = _error_of_totals(model.scale(on_sale / launches.ahead[rows]))  # whatever the plan's prices
    if (share := 1 - (error / models_error) ** 2) <= 0:
        return Change(demand)
    ages = (age[rows, None] + np.arange(demand.horizon)).clip(max=len(lives.curve) - 1)
    level = lives.levels[launches.colorway[rows], age[rows]] * launches.size_weight[rows]
    own = {
        "mean": level[:, None] * lives.curve[ages] * launches.ahead[rows],
        "lasting": error,
        "weekly": launches.weekly_error,
    }
    mixed = {name: share * values + (1 - share) * getattr(model, name) for name, values in own.items()}
    sentences = dict.fromkeys(rows.tolist(), "Follows the sales of earlier styles at the same age")
    return Change(demand.with_rows(rows, replace(model, **mixed)), sentences)


def _error_of_totals(demand: Demand) -> float:
    """The relative error of a typical SKU's rate over the horizon. The larger sellers count more."""
    mean = demand.mean
    total = mean.sum(axis=1) + _TINY
    variance = (mean * demand.lasting).sum(axis=1) ** 2 + np.square(mean * demand.weekly).sum(axis=1)
    return float(np.quantile(np.sqrt(variance) / total, 0.5, weights=np.sqrt(total), method="inverted_cdf")) + _TINY


class _Lives:
    """The colourways whose launch was seen. Arrays are (colourway, age)."""

    def __init__(self, launches: Launches) -> None:
        seen = launches.is_seen[:, None]
        self._sold = sum_by(launches.colorway, launches.sold * seen)
        exposure = sum_by(launches.colorway, launches.exposure * seen)
        styles = (sum_by(launches.styles, launches.exposure * seen) > 0).sum(axis=0)
        self.known_ages = int((styles >= _LEAST_STYLES).cumprod().sum())

        self.curve = np.ones(len(styles))  # (age,)
        for _ in range(_ROUNDS):
            level = self._sold.sum(axis=1) / (exposure @ self.curve + _TINY)
            self.curve = self._sold.sum(axis=0) / (level @ exposure + _TINY)
        # A median of three ages takes out noise, and keeps the edge at which lives end.
        self.curve[1:-1] = np.median([self.curve[:-2], self.curve[1:-1], self.curve[2:]], axis=0)
        self._expected = exposure * self.curve  # at a level of 1

        self._lag = np.arange(len(styles)) - np.arange(len(styles))[:, None]  # (age, origin)
        recency = (self._lag > 0) * 0.5 ** (np.abs(self._lag) / _HALF_LIFE)
        self.levels = self._sold @ recency / (self._expected @ recency + _TINY)  # from the ages before each

    def error(self, periods: int) -> float:
        """That of the rate over so many periods, when each colourway is forecast from each of its ages."""
        ahead = (self._lag <= 0) & (self._lag > -periods)
        origins = slice(_LEAST_AGE, max(self.known_ages - periods, _LEAST_AGE) + 1)
        expected = (self.levels * (self._expected @ ahead))[:, origins]
        sold = (self._sold @ ahead)[:, origins]
        trials = np.flatnonzero(expected > 0)
        trials = trials[:: len(trials) // _MOST_TRIALS + 1]
        if not len(trials):
            return _NO_EVIDENCE
        return likeliest_error(sold.take(trials), expected.take(trials), np.sqrt(expected.take(trials)))
