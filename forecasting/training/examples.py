"""What the tuned network and the trees see of a window. Sales are in units of the window's scale.

Prices are no part of it: a model is given the sales with their lifts taken out.
Stored models depend on these features and their order. A change needs a new VERSION, with the old one kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from forecasting.data.calendar import Frequency, time_stamps
from forecasting.data.holidays import check_country, holiday_aligned_lag, holiday_features, kept_holidays
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.training import priors
from forecasting.training.curves import shared_curves, telling_attributes
from forecasting.training.series import SPANS, Series, deviation, log_ratio, mean, paired, quantiles, smooth

VERSION = 1
SEASON_SOURCES = 4  # the SKU, the whole range and two groups: each gives five lifts, and these come first
_SKUS_AT_ONCE = 4096
_CURVE_FLOOR = 0.05
_MOST_SCALES = 50  # a relaunch or a typing error may be thousands, and would outweigh every other window


@dataclass(frozen=True)
class Inputs:
    """The choices, made on the training panel, that fix which features a model has."""

    frequency: Frequency
    country: str | None
    curve_columns: list[str]
    holiday_slots: list[str] | None = None  # None in a model that was stored without them

    @classmethod
    def choose(cls, panel: Panel) -> Inputs:
        slots = [] if panel.country is None else list(kept_holidays(check_country(panel.country)))
        return cls(panel.frequency, panel.country, telling_attributes(panel), slots)

    def to_dict(self) -> dict[str, Any]:
        return {"version": VERSION, **asdict(self)}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Inputs:
        frequency = Frequency(values["frequency"])
        return cls(frequency, values["country"], values["curve_columns"], values.get("holiday_slots"))


@dataclass(frozen=True)
class Examples:
    scale: np.ndarray  # (window,) units
    past: np.ndarray  # (window, lookback, channel): log sales, their mask, two time stamps, the shared curves
    summary: np.ndarray  # (window, feature)
    ahead: np.ndarray  # (window, feature, horizon)
    levels: np.ndarray  # (window, level): plain readings of how much the SKU sells
    lifts: np.ndarray  # (window, lift, horizon): log ratios by which a period may differ from that level
    leaning: np.ndarray  # (2, level): the levels' shares, near and far, before anything is learnt
    trust: np.ndarray  # (lift,): how much of each lift to apply before anything is learnt
    target: np.ndarray  # (window, horizon), NaN where unknown


@dataclass
class Columns:
    past: list[np.ndarray] = field(default_factory=list)
    summary: list[np.ndarray] = field(default_factory=list)
    ahead: list[np.ndarray] = field(default_factory=list)
    levels: list[np.ndarray] = field(default_factory=list)
    lifts: list[np.ndarray] = field(default_factory=list)
    trust: list[float] = field(default_factory=list)
    leaning: list[tuple[float, float]] = field(default_factory=list)

    def add_lifts(self, lifts: list[np.ndarray], trust: Sequence[float]) -> None:
        self.lifts += lifts
        self.trust += trust


class Describer:
    """Cuts a panel into examples. Each sees sales up to its origin only."""

    def __init__(self, panel: Panel, horizon: int, inputs: Inputs) -> None:
        frequency = panel.frequency
        if frequency is not inputs.frequency:
            raise UsageError(f"This model learnt from sales by {inputs.frequency}, and these are by {frequency}.")
        self.panel = panel
        self.horizon = horizon
        self.inputs = inputs
        _, self.month, self.quarter, _, self.lookback = SPANS[frequency]
        self.reach = max(3 * frequency.season, self.lookback + frequency.season)
        self.sales = self._windows(panel.demand)
        self.curves = [(self._windows(curves), codes) for curves, codes in shared_curves(panel, inputs.curve_columns)]

        first = frequency.shift(panel.dates[0], -self.lookback)
        dates = frequency.dates(first, self.lookback + panel.periods + horizon)
        angle = 2 * np.pi * (dates.day / dates.days_in_month).to_numpy()
        self.month_waves = self._by_origin(
            np.column_stack([wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)])
        )
        self.stamps = self._by_origin(time_stamps(dates, frequency))[:, :, : self.lookback]
        holidays = holiday_features(dates, frequency, inputs.country, inputs.holiday_slots)
        self.holidays = self._by_origin(holidays)[:, :, self.lookback :]
        steps = np.arange(horizon)
        self.lags = np.tile((steps // frequency.season + 1) * frequency.season, (panel.periods + 1, 1))
        if frequency.season == frequency.year:
            aligned = sliding_window_view(holiday_aligned_lag(dates, frequency, inputs.country), horizon)
            self.lags = np.where(aligned[self.lookback :] > steps, aligned[self.lookback :], self.lags)

    def _windows(self, values: np.ndarray) -> np.ndarray:
        """A view in which [row, origin] is the `reach` periods before the origin and the horizon after it."""
        after = self.panel.periods + self.horizon - values.shape[1]
        padded = np.pad(values.astype(np.float32), ((0, 0), (self.reach, after)), constant_values=np.nan)
        return sliding_window_view(padded, self.reach + self.horizon, axis=1)

    def _by_origin(self, values: np.ndarray) -> np.ndarray:
        """(date, feature) as (origin, feature, lookback + horizon)."""
        return sliding_window_view(values.astype(np.float32), self.lookback + self.horizon, axis=0)

    def latest(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, Examples]]:
        """The rows and their examples at the panel's end, a bounded number at a time."""
        for first in range(0, len(rows), _SKUS_AT_ONCE):
            some = rows[first : first + _SKUS_AT_ONCE]
            yield some, self.examples(some, np.full(len(some), self.panel.periods))

    def examples(self, rows: np.ndarray, origins: np.ndarray) -> Examples:
        windows = self.sales[rows, origins]
        own = Series(windows[:, : self.reach], self.panel.frequency, self.lags[origins])
        columns = self._columns(own, rows, origins)
        return Examples(
            scale=own.scale,
            past=np.stack(columns.past, axis=-1, dtype=np.float32),
            summary=np.stack(columns.summary, axis=1, dtype=np.float32),
            ahead=np.stack(columns.ahead, axis=1, dtype=np.float32),
            levels=np.stack(columns.levels, axis=1, dtype=np.float32),
            lifts=np.stack(columns.lifts, axis=1, dtype=np.float32),
            leaning=(np.transpose(columns.leaning) / np.sum(columns.leaning, axis=0)[:, None]).astype(np.float32),
            trust=np.array(columns.trust, dtype=np.float32),
            target=np.minimum(windows[:, self.reach :] / own.scale[:, None], _MOST_SCALES),
        )

    def _columns(self, own: Series, rows: np.ndarray, origins: np.ndarray) -> Columns:
        columns = Columns()
        self._add_sales(columns, own, origins, self.panel.launch[rows])
        for number, (curves, codes) in enumerate(self.curves):
            self._add_curve(columns, own, curves, codes[rows], origins, number)
        self._add_calendar(columns, origins)
        return columns

    def _add_sales(self, columns: Columns, own: Series, origins: np.ndarray, launch: np.ndarray) -> None:
        recent = own.values[:, -self.lookback :]
        year = own.means[4]
        there = ~np.isnan(recent)
        sold = recent > 0
        floor = 0.1 + 0.5 / np.maximum(own.scale, 0.25)  # about half a unit: slow sellers' ratios are mostly noise
        low, middle, high = quantiles(recent, (0.1, 0.5, 0.9), year)
        levels = [*own.means, middle, *quantiles(recent[:, -self.quarter :], (0.5,), middle)]
        growths = [own.growth(span, floor) for span in (self.month, self.quarter)]
        idle = paired(~sold, recent)
        age = (origins - launch).clip(1, 1.5 * self.lookback) / self.lookback
        columns.past += [np.log1p(np.where(there, recent, year[:, None])), there, *self.stamps[origins].swapaxes(0, 1)]
        columns.levels += [*levels, mean(own.values[:, -2 * own.season :], 0.0)]
        columns.levels += [year * np.exp(0.8 * growth).clip(max=3) for growth in growths]
        columns.summary += [
            np.log1p(level) for level in (*levels, low, high, mean(np.where(sold, recent, np.nan), 0.0))
        ]
        columns.summary += [
            *growths,
            np.log(mean(np.abs(np.diff(recent, axis=1)), 1.0) + 0.03) / 2,
            np.log(own.scale + 0.1) / 4,
            mean(idle[:, -self.quarter :], 0.0),
            mean(idle, 0.0),
            np.log1p(np.where(sold.any(axis=1), sold[:, ::-1].argmax(axis=1), self.lookback)) / 3,
            there[:, -self.month :].mean(axis=1),
            np.log(age) / 2 * (launch > self.month),  # a SKU that sells from the table's start is not young
        ]
        columns.ahead += [np.isnan(own.season_ago(1)), np.isnan(own.season_ago(2))]
        columns.leaning += priors.OWN_LEVELS
        columns.add_lifts(own.season_lifts(floor), priors.OWN_TRUST)

    def _add_curve(
        self,
        columns: Columns,
        own: Series,
        curves: np.ndarray,
        groups: np.ndarray,
        origins: np.ndarray,
        number: int,
    ) -> None:
        keys, back = np.unique(groups * curves.shape[1] + origins, return_inverse=True)
        groups, origins = np.divmod(keys, curves.shape[1])
        curve = Series(curves[groups, origins, : self.reach], self.panel.frequency, self.lags[origins])
        recent = curve.values[:, -self.lookback :]
        year = np.maximum(curve.means[4], 1e-3)
        columns.past.append(np.log1p(np.where(np.isnan(recent), 1, recent))[back])
        # A SKU that swings less than the curve cannot be following all of it.
        follows = np.minimum(
            (own.swing + 0.01) / (deviation(paired(recent[back], own.values[:, -self.lookback :])) + 0.01), 1
        )
        columns.add_lifts(
            [lift[back] * follows[:, None] for lift in curve.season_lifts(_CURVE_FLOOR)], priors.CURVE_TRUST[number]
        )
        # The range's own trend is the same for every SKU: a model would use it as a clock and learn the weeks by heart.
        if number > 0:
            columns.summary += [curve.growth(span, _CURVE_FLOOR)[back] for span in (self.month, self.quarter)]
            columns.summary += [log_ratio(level, year, _CURVE_FLOOR)[back] for level in curve.means[1:3]]

        # The SKU's recent level with the season taken out, as the curve has it this year and as it had it last year.
        now = recent / year[:, None]
        then = curve.a_season_before(self.quarter) / year[:, None]
        for index, level in ((now[:, -self.month :], 1), (now[:, -self.quarter :], 2), (np.nan_to_num(then, nan=1), 2)):
            index = mean(paired(index[back], own.values[:, -index.shape[1] :]), 1.0)
            columns.levels.append(own.means[level] / np.maximum(index, 0.15) ** follows)
        columns.leaning += priors.CURVE_LEVELS[number]
        columns.summary.append(np.log1p(columns.levels[-2]))

    def _add_calendar(self, columns: Columns, origins: np.ndarray) -> None:
        steps = np.broadcast_to(np.arange(self.horizon), (len(origins), self.horizon))
        columns.ahead += [steps / self.horizon, 1 / (steps + 1), *self.holidays[origins].swapaxes(0, 1)]
        # Pay days give a monthly cycle that drifts against the weeks, so last year's week does not show it.
        before, after = np.split(self.month_waves[origins], [self.lookback], axis=2)
        there = columns.past[1]
        for sales in (columns.past[0], columns.past[5]):  # the SKU's, and its closest group's
            ripple = (sales - smooth(sales, 3)) * there / (there.sum(axis=1, keepdims=True, dtype=np.float32) + 8)
            columns.add_lifts(
                [4 * np.einsum("wk,wkt->wt", np.einsum("wkt,wt->wk", before, ripple), after)], [priors.PAY_DAY_TRUST]
            )
