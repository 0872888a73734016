"""Channels: what the network is told of each week of a window, beside the sales and the profiles."""

import numpy as np

from forecasting.models._pretrained.facts import jitter
from forecasting.models._pretrained.history import UNKNOWN_AGE, History
from forecasting.models._pretrained.windows import CHANNELS, LOOKBACK, YEAR, at, to_log
from forecasting.training.series import mean, quantiles

_DAYS = 365.25
_CHRISTMAS = 358  # days of the year
_NEW_YEARS_WEEK = 362
_SUMMER_SALE = 184


def channels_of(history: History, rows: np.ndarray, sales: np.ndarray, shop: np.ndarray) -> np.ndarray:
    """(row, channel, week of a window). `shop` is from `shop_channels`."""
    curves = history.curves
    window = slice(-LOOKBACK, None)
    ages = history.ages(rows)
    has_prices = history.markdown is not None
    markdown = np.zeros((1, history.past), np.float32) if history.markdown is None else history.markdown[rows]
    in_stock = history.panel.in_stock
    usual = mean(sales[:, -YEAR:], 1.0)[:, None]
    shares = (
        to_log(curve.fitted(rows)[:, window] / history.scale[rows, None]) * curve.is_seen(rows)[:, window]
        for curve in (curves.colourway, curves.style, curves.category, curves.assortment)
    )
    # Those that cover the lookback alone are 0 in the weeks ahead.
    own = [
        0 if history.lift is None else np.log(history.lift[rows, window]) * history.is_planned[rows],
        2 * markdown[:, window],
        history.usable[rows, window] & has_prices,
        2 * history.years_ago(markdown, 1),
        np.where(ages < UNKNOWN_AGE / 2, np.log1p(ages.clip(min=0)) / 2 - 2, 1) * (ages >= 0),
        *(history.years_ago(curve.is_seen(rows), 1) for curve in (curves.style, curves.category)),
        np.arcsinh((sales - usual) / (jitter(sales)[:, None] + 0.01)) / 2,
        sales == 0,
        0 if in_stock is None else ~history.latest(in_stock[rows], True)[:, window],
        *shares,
        (history.weeks >= history.past) & history.is_planned[rows],
    ]
    channels = np.zeros((len(rows), CHANNELS, len(history.weeks)), np.float32)
    for number, values in enumerate(map(np.atleast_2d, own)):
        channels[:, number, : values.shape[1]] = np.where(np.isnan(values), 0, values)
    channels[:, len(own) :] = shop
    return channels


def shop_channels(history: History) -> np.ndarray:
    """(channel, week of a window): the whole shop's sales and markdowns, the holidays, and last the time stamps."""
    weeks = history.weeks
    is_ahead = weeks >= history.past
    totals = np.stack([history.units.sum(axis=0), (history.units > 0).sum(axis=0)]) * history.is_open
    totals = to_log(totals / (mean(totals[:, -YEAR:], 1.0)[:, None] + 1e-6))
    markdown = np.zeros(history.past)
    if history.markdown is not None:
        markdown = 3 * history.markdown.sum(axis=0) / history.usable.sum(axis=0).clip(min=1)
    anomaly = 2 * _from_the_usual_year(totals[0])
    channels = [
        at(totals, weeks),
        history.years_ago(totals, 1),
        at(markdown, weeks),
        history.years_ago(markdown, 1),
        3 * history.calendar.days_off[weeks],
        history.calendar.closeness[weeks],
        is_ahead,
        at(anomaly, weeks),
        history.years_ago(anomaly, 1),
        *_time_stamps(history),
    ]
    return np.nan_to_num(np.vstack(channels, dtype=np.float32))


def _from_the_usual_year(logs: np.ndarray) -> np.ndarray:
    """(week,) each week against the median of the years, with their growth taken out. A closure stands out in it."""
    years = np.pad(logs, (-len(logs) % YEAR, 0), constant_values=np.nan).reshape(-1, YEAR)
    (growth,) = quantiles(years - years[-1], (0.5,), np.zeros(len(years)))
    levelled = years - growth[:, None]
    (usual,) = quantiles(levelled.T, (0.5,), np.zeros(YEAR))
    return (levelled - usual).ravel()[-len(logs) :]


def _time_stamps(history: History) -> list[np.ndarray]:
    """The paper's week and month, the year as waves, and the dates that matter to retail."""
    starts = np.datetime64(history.first_day.date()) + 7 * history.weeks
    day = (starts - starts.astype("datetime64[Y]")).astype(int) + 1
    month = starts.astype("datetime64[M]").astype(int) % 12
    angles = 2 * np.pi * np.array([[1], [2]]) * day / _DAYS

    def weeks_after(date: int) -> np.ndarray:
        return ((day + 3 - date + _DAYS / 2) % _DAYS - _DAYS / 2) / 7

    christmas = weeks_after(_CHRISTMAS)
    before = 1 / (1 + np.exp(4 * christmas.clip(-9, 9)))  # a week that holds the day is partly before it
    return [
        (day + 2) % 365 / 364 - 0.5,
        month / 12 - 0.5,
        np.cos(angles),
        np.sin(angles),
        2 * before * np.exp(-np.abs(christmas) / 3),
        2 * before * np.exp(-np.abs(christmas) / 10),
        2 * np.exp(-0.5 * (weeks_after(_NEW_YEARS_WEEK) / 0.7) ** 2),
        2 * (1 - before) * np.exp(-np.abs(christmas) / 5),
        2 * np.exp(-0.5 * (weeks_after(_SUMMER_SALE) / 3.5) ** 2),
        2 * np.isin(history.weeks, history.calendar.moving[0]),  # Black Friday
    ]
