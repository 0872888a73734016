"""What the network sees of a SKU: two years back and the weeks ahead, in multiples of the SKU's own level."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from forecasting._frozen.patchtsdd_1 import evidence, terms
from forecasting._frozen.patchtsdd_1.relatives import YEAR, age_band, by_age, cohorts, find_relatives
from forecasting.data.calendar import time_stamps
from forecasting.data.panel import Panel
from forecasting.data.shopping_weeks import shopping_weeks
from forecasting.training.series import deviation, mean, quantiles, smooth

LOOKBACK = 2 * YEAR
SHORT_HORIZON = 26
LONG_HORIZON = 52
PATCHES = (8, 13, 26)  # weeks; one set of weights serves them all
PROFILES = 14
CHANNELS = 30
FACTS = 148
EFFECT = 0  # the channel of the plan's log effect
STYLE_SALES = 11  # the channel of what the SKU would have sold at its usual share of its style
TIME_STAMPS = slice(CHANNELS - 6, CHANNELS)
LARGEST = 60.0  # scales
ROWS_AT_ONCE = 128  # windows, whose activations fit a processor's cache

_READ = LOOKBACK + 3 * YEAR  # weeks of history that a window draws on
_FLOOR = np.float32(0.1)  # in scales, added before a logarithm is taken
_SAMPLE_SIZE = 256
_VOLUME_POWER = 0.7
_UNKNOWN_AGE = 1000  # weeks, of a SKU that was on sale when the table began
_SPANS = (1, 2, 4, 8, 13, 26, 52, 104)
_LAST_YEAR = [3, 4, 8]  # the profiles of the SKU, its style and the assortment


class Windows(NamedTuple):
    """Weeks run over the lookback and then the horizon. Sales have the plan's effect taken out."""

    sales: np.ndarray  # (window, lookback); NaN where unknown
    profiles: np.ndarray  # (window, profile, week) paths that the SKU might follow; NaN where unknown
    channels: np.ndarray  # (window, channel, week)
    facts: np.ndarray  # (window, fact)
    scale: np.ndarray  # (window,) units


class FeatureBuilder:
    """Builds the windows that end at a weekly panel's last week. It holds what the whole shop has in common."""

    def __init__(self, panel: Panel, horizon: int, sample_size: int = _SAMPLE_SIZE) -> None:
        self._panel = panel
        self._ahead = SHORT_HORIZON if horizon <= SHORT_HORIZON else LONG_HORIZON
        self._horizon = horizon
        self._sample_size = sample_size
        self._past = int(np.clip(panel.periods, LOOKBACK, _READ))
        self._usable = self._latest(panel.usable, False)
        units = self._latest(panel.units, 0) * self._usable

        covariates = {name: self._with_plan(name) for name in panel.covariates}
        self._markdown = terms.markdown(covariates, self._past)
        self._effect = terms.planned_effect([covariates[name] for name in sorted(panel.plan)], units, self._usable)
        self._planned = np.zeros((len(units), self._ahead), bool)
        for name in panel.plan:
            self._planned |= ~np.isnan(covariates[name][:, self._past :])
        self._units = units if self._effect is None else units * np.exp(-self._effect[:, : self._past])

        launch_seen = panel.launch > 0
        self._age = np.where(launch_seen, panel.periods - panel.launch, _UNKNOWN_AGE)
        self._relatives = find_relatives(self._units, self._usable, panel.attributes)
        self._by_age = by_age(self._units, self._usable, self._past - self._age)
        self._cohorts = cohorts(self._units, self._usable, self._age)

        first = panel.frequency.shift(panel.dates[-1], 1 - self._past)
        self._dates = panel.frequency.dates(first, self._past + self._ahead)[self._past - LOOKBACK :]
        self._calendar = shopping_weeks(first, self._past + self._ahead, panel.country)
        self._weeks = np.arange(self._past - LOOKBACK, self._past + self._ahead)
        self.scale = _scale(np.where(self._usable, self._units, np.nan)[:, -LOOKBACK:])

    def _latest(self, values: np.ndarray, before_the_first: float) -> np.ndarray:
        latest = np.full((len(values), self._past), before_the_first, values.dtype)
        latest[:, -values.shape[1] :] = values[:, -self._past :]
        return latest

    def _with_plan(self, name: str) -> np.ndarray:
        ahead = np.full((len(self._usable), self._ahead), np.nan, np.float32)
        if name in self._panel.plan:
            planned = self._panel.plan[name][:, : self._horizon]
            ahead[:, : planned.shape[1]] = planned
        return np.concatenate([self._latest(self._panel.covariates[name], np.nan), ahead], axis=1)

    @cached_property
    def sample(self) -> np.ndarray:
        """A sample of the SKUs that have sold, large and live ones most often. It speaks for the shop."""
        rows = np.flatnonzero(self._units.any(axis=1))
        live = self._units[rows, -SHORT_HORIZON:].any(axis=1)
        waits = np.random.default_rng(0).exponential(size=len(rows))
        order = np.argsort(waits / (self.scale[rows] ** _VOLUME_POWER * np.where(live, 1, 0.4)))
        return rows[order[: self._sample_size]]

    @cached_property
    def _sample_paths(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self._paths(self.sample)

    def chunks(self, rows: np.ndarray) -> Iterator[tuple[np.ndarray, Windows]]:
        for start in range(0, len(rows), ROWS_AT_ONCE):
            yield rows[start : start + ROWS_AT_ONCE], self.windows(rows[start : start + ROWS_AT_ONCE])

    def windows(self, rows: np.ndarray) -> Windows:
        sales, profiles, record = self._sample_paths if rows is self.sample else self._paths(rows)
        moves = self._movements(rows, sales, profiles)
        own = np.concatenate([self._own_facts(rows, sales), evidence.skill(record), moves], axis=1)
        facts = np.concatenate([own, np.broadcast_to(self._shop_facts, (len(rows), len(self._shop_facts)))], axis=1)
        return Windows(sales, profiles, self._channels(rows, sales), facts.astype(np.float32), self.scale[rows])

    def _paths(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows' sales, their profiles, and how well each profile has done."""
        scale = self.scale[rows, None]
        own = np.where(self._usable[rows], self._units[rows], np.nan)
        relatives = self._relatives
        open_weeks = np.where(relatives.assortment.seen[0], np.float32(1), np.nan)
        style, category, assortment = (
            curve.fitted(rows) * open_weeks for curve in (relatives.style, relatives.category, relatives.assortment)
        )
        ages = self._age[rows, None] + self._weeks - self._past
        shop_years = [self._years_ago(assortment, years) for years in (1, 2, 3)]
        profiles = [
            *(self._years_ago(own, years) for years in (1, 2, 3)),
            self._years_ago(smooth(own, 4) * open_weeks, 1),
            *(self._years_ago(style, years) for years in (1, 2)),
            *(self._years_ago(category, years) for years in (1, 2)),
            *shop_years,
            self._years_ago(self._cohorts[age_band(self._age[rows])], 1),
            _at(self._by_age, ages),
            _usual_year(*shop_years),
        ]
        sales = (own[:, -LOOKBACK:] / scale).clip(max=LARGEST)
        scaled = (np.stack(profiles, axis=1) / scale[:, None]).clip(max=LARGEST)
        return sales, scaled, evidence.track_record(sales, scaled[:, :, :LOOKBACK])

    def _movements(self, rows: np.ndarray, sales: np.ndarray, profiles: np.ndarray) -> np.ndarray:
        """Of the SKU alone, against its last year and against the shop; and the like of its style and the shop."""
        style, shop = (
            np.where(curve.seen[curve.tier.codes[rows]], curve.fitted(rows), np.nan)[:, -LOOKBACK:]
            for curve in (self._relatives.style, self._relatives.assortment)
        )
        own = to_log(sales)
        style = to_log(style / self.scale[rows, None])
        shop = to_log(shop / self.scale[rows, None])
        own_then, style_then, shop_then = to_log(profiles[:, _LAST_YEAR, :LOOKBACK]).swapaxes(0, 1)
        series = [own, own - own_then, own - shop, style - shop, style - style_then, shop - shop_then]
        return evidence.movements(np.stack(series, axis=1)).reshape(len(rows), -1)

    def _years_ago(self, values: np.ndarray, years: int) -> np.ndarray:
        """(row, week) the like weeks of an earlier year, which follow the moving holidays."""
        weeks = self._weeks
        for _ in range(years):
            weeks = weeks - self._calendar.lag[weeks.clip(min=0)]
        return _at(values[:, : self._past], weeks)

    def _channels(self, rows: np.ndarray, sales: np.ndarray) -> np.ndarray:
        panel = self._panel
        relatives = self._relatives
        scale = self.scale[rows, None]
        window = slice(self._weeks[0], None)
        nothing = np.zeros((1, 1), np.float32)
        ages = self._age[rows, None] + self._weeks - self._past

        marked = np.full((1, len(self._weeks)), np.nan)
        marked_last_year = nothing
        if self._markdown is not None:
            marked = self._markdown[rows, window]
            marked_last_year = self._years_ago(self._markdown[rows], 1)
        every_week = [
            nothing if self._effect is None else self._effect[rows, window],
            2 * marked,
            ~np.isnan(marked),
            2 * marked_last_year,
            np.where(ages < _UNKNOWN_AGE / 2, np.log1p(ages.clip(min=0)) / 2 - 2, 1) * (ages >= 0),
            *(
                self._years_ago(curve.seen[curve.tier.codes[rows]], 1)
                for curve in (relatives.style, relatives.category)
            ),
        ]
        usual = mean(sales[:, -YEAR:], 1.0)[:, None]
        shares = (
            to_log(curve.fitted(rows)[:, window] / scale) * curve.seen[curve.tier.codes[rows], window]
            for curve in (relatives.colourway, relatives.style, relatives.category, relatives.assortment)
        )
        past_weeks = [
            np.arcsinh((sales - usual) / (_jitter(sales)[:, None] + 0.01)) / 2,
            sales == 0,
            nothing if panel.in_stock is None else ~self._latest(panel.in_stock[rows], True)[:, window],
            *shares,
        ]

        channels = np.zeros((len(rows), CHANNELS, len(self._weeks)), np.float32)
        for number, values in enumerate(every_week):
            channels[:, number] = values
        for number, values in enumerate(past_weeks, len(every_week)):
            channels[:, number, :LOOKBACK] = values
        channels[:, len(every_week) + len(past_weeks), LOOKBACK:] = self._planned[rows]
        channels[:, -len(self._shop_channels) :] = self._shop_channels
        channels[np.isnan(channels)] = 0
        return channels

    @cached_property
    def _shop_channels(self) -> np.ndarray:
        """(channel, week): the whole shop's sales and markdowns, the holidays, and last the time stamps."""
        open_weeks = np.where(self._usable.any(axis=0), np.float32(1), np.nan)
        totals = np.stack([self._units.sum(axis=0), (self._units > 0).sum(axis=0)]) * open_weeks
        totals = to_log(totals / (mean(totals[:, -YEAR:], 1.0)[:, None] + 1e-6))
        marked = np.zeros((1, self._past + self._ahead))
        if self._markdown is not None:
            marked = 3 * mean(self._markdown.T, 0.0)[None]
        stamps = time_stamps(self._dates, self._panel.frequency).T
        angles = 2 * np.pi * np.array([[1], [2]]) * self._dates.dayofyear.to_numpy() / 365.25
        return np.vstack(
            [
                _at(totals, self._weeks),
                self._years_ago(totals, 1),
                marked[:, self._weeks],
                self._years_ago(marked, 1),
                3 * self._calendar.days_off[self._weeks],
                self._calendar.closeness[self._weeks],
                self._weeks >= self._past,
                stamps,
                np.cos(angles),
                np.sin(angles),
            ],
            dtype=np.float32,
        )

    def _own_facts(self, rows: np.ndarray, sales: np.ndarray) -> np.ndarray:
        scale = self.scale[rows]
        known = ~np.isnan(sales)
        silence = np.where((sales > 0).any(axis=1), (sales[:, ::-1] > 0).argmax(axis=1), LOOKBACK)
        (median,) = quantiles(sales[:, -SHORT_HORIZON:], (0.5,), np.ones(len(rows), np.float32))
        relatives = self._relatives
        tiers = [curve.tier for curve in (relatives.colourway, relatives.style, relatives.category)]
        return np.column_stack(
            [
                np.log(scale.clip(max=3000)) / 3,
                np.log(_jitter(sales) + 0.01) / 2,
                np.log(deviation(sales[:, -YEAR:]) + 0.01) / 2,
                np.log1p(known.sum(axis=1)) / 2 - 2,
                np.log1p(silence) / 2,
                np.log1p(silence * scale).clip(max=6) / 2,
                to_log(median),
                *(to_log(mean(sales[:, -span:], 1.0)) for span in _SPANS),
                *(np.log(tier.sizes[tier.codes[rows]].clip(max=100)) / 3 for tier in tiers),
            ]
        )

    @cached_property
    def _shop_facts(self) -> np.ndarray:
        sales, _, record = self._sample_paths
        sold = self._units.any(axis=1)
        volume = self._units[:, -SHORT_HORIZON:].sum(axis=1)
        churn = [
            np.log(min(self._panel.periods, _READ) / YEAR),
            np.log(_jitter(sales).mean() + 0.01) / 2,
            2 * (~self._units[sold, -13:].any(axis=1)).mean(),
            2 * volume[self._age < YEAR].sum() / (volume.sum() + 1e-6),
        ]
        return np.concatenate(
            [churn, evidence.comebacks(self._units, self._usable), 2 * evidence.skill(record.mean(axis=0))]
        )


def to_log(values: np.ndarray) -> np.ndarray:
    """0 for a usual week, and finite for a week with no sale."""
    return np.log((values + _FLOOR) / (1 + _FLOOR))


def _scale(sales: np.ndarray) -> np.ndarray:
    ever = mean(sales, 0.0)
    year = mean(sales[:, -YEAR:], ever)
    quarter = mean(sales[:, -13:], year)
    return (np.maximum((quarter + year) / 2, 0.25 * ever) + 0.005).astype(np.float32)


def _usual_year(last: np.ndarray, second: np.ndarray, third: np.ndarray) -> np.ndarray:
    """The median, which passes over a closure or a panic. With fewer than three years, their mean."""
    middle = np.maximum(np.minimum(last, second), np.minimum(np.maximum(last, second), third))
    return np.where(np.isnan(middle), mean(np.stack([last, second, third], axis=-1)), middle)


def _jitter(sales: np.ndarray) -> np.ndarray:
    """The usual change from one week to the next, over the last year."""
    return mean(np.abs(np.diff(sales[:, -YEAR:])), 0.7)


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The values at these places of the last axis; NaN outside it."""
    inside = (places >= 0) & (places < values.shape[-1])
    return np.where(inside, values[..., places.clip(0, values.shape[-1] - 1)], np.float32(np.nan))
