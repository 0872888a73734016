"""What comes back every year: seasons, peaks on fixed dates, moving holidays, and lines that rest for months."""

import numpy as np

from forecasting.data.shopping_weeks import ShoppingWeeks
from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._draws import YEAR, Draws
from forecasting.simulation._retail_year import retail_year

_HARMONICS = np.arange(1, 6)[:, None]
_CHRISTMAS_SHOPPING = (0.92, 0.975)  # as shares of the year
_KEEPS_BLACK_FRIDAY = {Trade.FASHION: 0.62, Trade.BASICS: 0.27, Trade.TURNOVER: 0.4}
_STRENGTHS = {Trade.FASHION: (0.25, 1.6), Trade.BASICS: (0.08, 1.2), Trade.TURNOVER: (0.15, 1.3)}
_MONTHS = 12


def seasons(draws: Draws, assortment: Assortment, years: np.ndarray, calendar: ShoppingWeeks) -> np.ndarray:
    """(sku, week) factors on demand. `years` is each week's middle, in years since a New Year's Day."""
    steady = assortment.trade is Trade.TURNOVER
    strength = draws.between(*_STRENGTHS[assortment.trade])
    # Weather brings a season early or late, and makes it stronger or weaker.
    felt = years + draws.sometimes(0.5, 0.003, 0.03) * draws.wander(1, 30)[0]
    vigour = 1 + draws.sometimes(0.5, 0.04, 0.3) * draws.wander(1, 40)

    effect = retail_year(draws, assortment, years)
    by_style = 0.7 if assortment.trade is Trade.FASHION else 0.35
    tiers = [(assortment.whole, 0.7), (assortment.category, 0.5), (assortment.style, by_style), (assortment.each, 0.15)]
    if not assortment.apparel and count(assortment.size) > 1:  # a store by the sea has a season of its own
        tiers.append((assortment.size, 0.08))
    for tier, probability in tiers:
        if not draws.happens(probability + 0.35 * steady):
            continue
        rows = count(tier)
        size = strength * (0.4 if rows == assortment.skus or tier is assortment.size else 0.7 if rows == 1 else 1)
        pattern = draws.sometimes(0.85, 0.08, 0.7) * _waves(draws, rows, felt)
        pattern += draws.sometimes(0.85 if steady else 0.35, 0.05, 0.25) * _weekly_effects(draws, rows, years)
        pattern *= size
        if draws.happens(0.4):
            pattern += min(1.6 * size, 1) * _peaks(draws, rows, years)
        effect += (pattern * vigour)[tier] * draws.around(assortment.skus, draws.between(0.03, 0.35))

    response = draws.around(assortment.styles, draws.between(0.05, 0.5))[assortment.style]
    black_fridays, *others = calendar.moving
    holidays = np.zeros(draws.weeks, np.float32)
    if draws.happens(_KEEPS_BLACK_FRIDAY[assortment.trade]):
        holidays += _holiday(draws, black_fridays, draws.between(0.15, 1.6))
    if draws.happens(0.5):
        holidays += draws.sometimes(0.25, 0.1, 1.0) * draws.random.choice([-1, 1]) * calendar.days_off
        for weeks in others:
            holidays += _holiday(draws, weeks, draws.sometimes(0.55, 0.15, 1.7) * (1 if draws.happens(0.85) else -0.5))
    effect += response * holidays
    effect += draws.sometimes(0.2, 0.02, 0.12) * np.cos(2 * np.pi * (_MONTHS * years + draws.random.random()))
    effect -= effect.mean(axis=1, keepdims=True)
    return np.exp(effect.clip(-5, 3.5)) * _resting(draws, assortment, felt)


def _waves(draws: Draws, rows: int, years: np.ndarray) -> np.ndarray:
    angles = 2 * np.pi * _HARMONICS * years
    fading = _HARMONICS ** -draws.random.uniform(0.7, 3.5)
    basis = np.concatenate([np.cos(angles) * fading, np.sin(angles) * fading])
    return 0.7 * draws.random.standard_normal((rows, len(basis))) @ basis


def _weekly_effects(draws: Draws, rows: int, years: np.ndarray) -> np.ndarray:
    """Ups and downs of single weeks that repeat, as school holidays and catalogues do."""
    effects = draws.random.standard_t(4, (rows, 53)) * 0.7
    if draws.happens(0.5):  # they follow the retail calendar's weeks, not the dates
        return effects[:, draws.week % 52]
    place = years % 1 * 52
    week = place.astype(int)
    effects[:, -1] = effects[:, 0]
    return effects[:, week] * (1 - place % 1) + effects[:, week + 1] * (place % 1)


def _peaks(draws: Draws, rows: int, years: np.ndarray) -> np.ndarray:
    effect = np.zeros((rows, draws.weeks))
    dates = [draws.uniform(rows, 0, 1) for _ in range(draws.random.poisson(0.7))]
    if rows > 1 and draws.happens(0.4):  # some lines are gifts
        dates.append(np.full((rows, 1), draws.random.uniform(*_CHRISTMAS_SHOPPING)))
    for date in dates:
        after = ((years - date + 0.5) % 1 - 0.5) * YEAR
        rise = draws.between(0.5, 4)
        width = np.where(after < 0, rise, rise * draws.between(0.25, 1.2))
        height = draws.between(0.2, 3.5) * draws.around(rows, 0.5)
        effect += np.log1p(height * np.exp(-0.5 * (after / width) ** 2)) * (1 if draws.happens(0.9) else -0.5)
    return effect


def _holiday(draws: Draws, weeks: np.ndarray, lift: float) -> np.ndarray:
    """(week,) the log effect of a holiday that falls in these weeks, on them and on those around."""
    shares = {-2: draws.sometimes(0.2, 0.1, 0.5), -1: draws.sometimes(0.4, 0.1, 1.0), 0: 1.0}
    shares[1] = draws.sometimes(0.4, 0.1, 0.5) * draws.random.choice([-1, 1])
    lifts = lift * draws.around(len(weeks), draws.between(0.03, 0.25))[:, 0]
    effect = np.zeros(draws.weeks, np.float32)
    for offset, share in shares.items():
        inside = (weeks + offset >= 0) & (weeks + offset < draws.weeks)
        effect[weeks[inside] + offset] += share * lifts[inside]
    return effect


def _resting(draws: Draws, assortment: Assortment, years: np.ndarray) -> np.ndarray | float:
    """Swimwear and coats, which sell little or nothing for a part of each year and then come back."""
    if not draws.happens(0.35 if assortment.trade is Trade.TURNOVER else 0.16):
        return 1.0
    tier = assortment.category if draws.happens(0.5) else assortment.style
    rows = count(tier)
    length = draws.uniform(rows, 0.15, 0.7)
    progress = ((years - draws.uniform(rows, 0, 1)) % 1 / length).clip(max=1)
    hump = np.sin(np.pi * progress).clip(min=0) ** draws.uniform(rows, 0.5, 2)
    trickle = draws.sometimes(0.65, 0.003, 0.15) * np.exp(draws.sometimes(0.7, 0.2, 1) * draws.wander(rows, 15))
    factor = 2.5 * hump + trickle
    return np.where(draws.some(rows, draws.random.uniform(0.1, 0.7)), factor, 1)[tier]
