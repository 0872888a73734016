"""Facts: the figures that sum up a SKU's history, and its shop's."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from forecasting.models._pretrained import track_record
from forecasting.models._pretrained.history import MOST_WEEKS, History
from forecasting.models._pretrained.profiles import LAST_YEAR
from forecasting.models._pretrained.windows import LOOKBACK, SHORT_HORIZON, YEAR, to_log
from forecasting.training.series import deviation, mean, quantiles

_SPANS = (1, 2, 4, 8, 13, 26, 52, 104)
_GAP = 5  # weeks with no sale


def jitter(sales: np.ndarray) -> np.ndarray:
    """The usual change from one week to the next, over the last year."""
    return mean(np.abs(np.diff(sales[:, -YEAR:])), 0.7)


def level_facts(history: History, rows: np.ndarray, sales: np.ndarray) -> np.ndarray:
    scale = history.scale[rows]
    silence = np.where((sales > 0).any(axis=1), (sales[:, ::-1] > 0).argmax(axis=1), LOOKBACK)
    (median,) = quantiles(sales[:, -SHORT_HORIZON:], (0.5,), np.ones(len(rows), np.float32))
    groupings = [curve.grouping for curve in (history.curves.colourway, history.curves.style, history.curves.category)]
    return np.column_stack(
        [
            np.log(scale.clip(max=3000)) / 3,
            np.log(jitter(sales) + 0.01) / 2,
            np.log(deviation(sales[:, -YEAR:]) + 0.01) / 2,
            np.log1p((~np.isnan(sales)).sum(axis=1)) / 2 - 2,
            np.log1p(silence) / 2,
            np.log1p(silence * scale).clip(max=6) / 2,
            to_log(median),
            *(to_log(mean(sales[:, -span:], 1.0)) for span in _SPANS),
            *(np.log(grouping.sizes[grouping.codes[rows]].clip(max=100)) / 3 for grouping in groupings),
        ]
    )


def long_run_facts(history: History, rows: np.ndarray) -> np.ndarray:
    """Over all the years: the SKU's level with and without its gaps in selling, and how long a gap it has outlived."""
    sales = history.demand[rows] / history.scale[rows, None]
    has_sold = sales > 0
    is_selling = maximum_filter1d(has_sold, _GAP, axis=1)
    weeks = np.arange(history.past)
    silence = weeks - np.maximum.accumulate(np.where(sales == 0, 0, weeks), axis=1)
    longest_gap = (silence[:, :-1] * has_sold[:, 1:]).max(axis=1)
    ever = mean(sales, 1.0)
    selling = np.where(history.scale[rows] * ever > 1, mean(np.where(is_selling, sales, np.nan), 1.0), ever)
    (median,) = quantiles(sales, (0.5,), np.ones(len(rows), np.float32))
    found = [to_log(selling), to_log(ever), to_log(median), to_log(mean(sales[:, -3 * YEAR :], 1.0))]
    return np.column_stack([*found, np.log1p(longest_gap) / 2, np.log1p(history.usable[rows].sum(axis=1)) - 4])


def variograms_of(history: History, rows: np.ndarray) -> np.ndarray:
    """(row, series, lag) of the SKU's sales, of its style's, and of the SKU's against its style's."""
    scale = history.scale[rows, None]
    style = history.curves.style
    own = np.sqrt(history.demand[rows] / scale)
    shared = np.sqrt(np.where(style.is_seen(rows), style.fitted(rows), np.nan) / scale)
    return track_record.variogram(np.stack([own, shared, own - shared], axis=1, dtype=np.float32))


def movement_facts(history: History, rows: np.ndarray, sales: np.ndarray, profiles: np.ndarray) -> np.ndarray:
    """(row, series, movement) of the SKU, its style and the shop: alone, against last year and against the shop."""
    style, shop = (
        to_log(np.where(curve.is_seen(rows), curve.fitted(rows), np.nan)[:, -LOOKBACK:] / history.scale[rows, None])
        for curve in (history.curves.style, history.curves.assortment)
    )
    own = to_log(sales)
    own_then, style_then, shop_then = to_log(profiles[:, LAST_YEAR, :LOOKBACK]).swapaxes(0, 1)
    series = [own, own - own_then, own - shop, style - shop, style - style_then, shop - shop_then]
    return track_record.movements(np.stack(series, axis=1))


def shop_facts(history: History, sample_sales: np.ndarray) -> np.ndarray:
    """How long the table is, how noisy, and how its SKUs come and go."""
    units = history.units
    sold = units.any(axis=1)
    volume = units[:, -SHORT_HORIZON:].sum(axis=1)
    churn = [
        np.log(min(history.panel.periods, MOST_WEEKS) / YEAR),
        np.log(jitter(sample_sales).mean() + 0.01) / 2,
        2 * (~units[sold, -13:].any(axis=1)).mean(),
        2 * volume[history.age < YEAR].sum() / (volume.sum() + 1e-6),
    ]
    return np.array([*churn, *track_record.comebacks(units, history.usable)])


def survival_facts(history: History) -> np.ndarray:
    """What the SKUs that were selling 4, 13 and 26 weeks ago sell now: as a share of the shop, and against then."""
    found = []
    for weeks in (4, 13, 26):
        then = history.units[:, -weeks - 4 : -weeks].sum(axis=1)
        now = history.units[:, -4:].sum(axis=1)
        kept = np.minimum(then / (then.sum() + 1e-6), now / (now.sum() + 1e-6)).sum()
        growth = np.log((now[history.age > weeks].sum() + 1) / (then.sum() + 1)).clip(-3, 3)
        found += [2 * kept - 1, growth] if then.any() else [0, 0]
    return np.array(found)
