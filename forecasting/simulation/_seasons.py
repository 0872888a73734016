"""What comes back every year: seasons, peaks on fixed dates, moving holidays, and lines that rest for months."""

import numpy as np

from forecasting.data.shopping_weeks import ShoppingWeeks
from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._chance import YEAR, Chance

_HARMONICS = np.arange(1, 6)[:, None]
_CHRISTMAS_SHOPPING = (0.92, 0.975)  # as shares of the year
_MONTHS = 12


def seasons(chance: Chance, assortment: Assortment, years: np.ndarray, calendar: ShoppingWeeks) -> np.ndarray:
    """(sku, week) factors on demand. `years` is each week's middle, in years since a New Year's Day."""
    steady = assortment.trade is Trade.TURNOVER
    strength = chance.between(0.13, 1.3)
    # Weather brings a season early or late, and makes it stronger or weaker.
    felt = years + chance.sometimes(0.5, 0.003, 0.03) * chance.wander(1, 30)[0]
    vigour = 1 + chance.sometimes(0.6, 0.05, 0.35) * chance.wander(1, 40)

    effect = np.zeros((assortment.skus, chance.weeks), np.float32)
    tiers = ((assortment.whole, 0.8), (assortment.category, 0.5), (assortment.style, 0.4), (assortment.each, 0.15))
    for tier, probability in tiers:
        if not chance.happens(probability + 0.35 * steady):
            continue
        rows = count(tier)
        size = strength * (0.35 if rows == assortment.skus else 1)
        pattern = chance.sometimes(0.85, 0.08, 0.7) * _waves(chance, rows, felt)
        pattern += chance.sometimes(0.85 if steady else 0.35, 0.05, 0.25) * _weekly_effects(chance, rows, years)
        pattern *= size
        if chance.happens(0.7 if rows == 1 else 0.4):
            pattern += min(1.6 * size, 1) * _peaks(chance, rows, years)
        effect += (pattern * vigour)[tier] * chance.around(assortment.skus, chance.between(0.03, 0.35))

    response = chance.around(assortment.styles, chance.between(0.05, 0.5))[assortment.style]
    if chance.happens(0.5):
        effect += response * _holidays(chance, calendar)
    effect += chance.sometimes(0.15, 0.02, 0.12) * np.cos(2 * np.pi * (_MONTHS * years + chance.random.random()))
    effect -= effect.mean(axis=1, keepdims=True)
    return np.exp(effect.clip(-5, 3.5)) * _resting(chance, assortment, felt)


def _waves(chance: Chance, rows: int, years: np.ndarray) -> np.ndarray:
    angles = 2 * np.pi * _HARMONICS * years
    fading = _HARMONICS ** -chance.random.uniform(0.7, 3.5)
    basis = np.concatenate([np.cos(angles) * fading, np.sin(angles) * fading])
    return 0.7 * chance.random.standard_normal((rows, len(basis))) @ basis


def _weekly_effects(chance: Chance, rows: int, years: np.ndarray) -> np.ndarray:
    """Ups and downs of single weeks that repeat, as school holidays and catalogues do."""
    effects = chance.random.standard_t(4, (rows, 53)) * 0.7
    if chance.happens(0.5):  # they follow the retail calendar's weeks, not the dates
        return effects[:, chance.week % 52]
    place = years % 1 * 52
    week = place.astype(int)
    effects[:, -1] = effects[:, 0]
    return effects[:, week] * (1 - place % 1) + effects[:, week + 1] * (place % 1)


def _peaks(chance: Chance, rows: int, years: np.ndarray) -> np.ndarray:
    effect = np.zeros((rows, chance.weeks))
    dates = [chance.uniform(rows, 0, 1) for _ in range(chance.random.poisson(0.7))]
    if chance.happens(0.5):
        dates.append(np.full((rows, 1), chance.random.uniform(*_CHRISTMAS_SHOPPING)))
    for date in dates:
        after = ((years - date + 0.5) % 1 - 0.5) * YEAR
        rise = chance.between(0.5, 4)
        width = np.where(after < 0, rise, rise * chance.between(0.25, 1.2))
        height = chance.between(0.2, 3.5) * chance.around(rows, 0.5)
        effect += np.log1p(height * np.exp(-0.5 * (after / width) ** 2)) * (1 if chance.happens(0.9) else -0.5)
    return effect


def _holidays(chance: Chance, calendar: ShoppingWeeks) -> np.ndarray:
    effect = chance.sometimes(0.25, 0.1, 1.0) * chance.random.choice([-1, 1]) * calendar.days_off.astype(float)
    for weeks in calendar.moving:
        lift = chance.sometimes(0.55, 0.15, 1.7) * (1 if chance.happens(0.85) else -0.5)
        shares = {-2: chance.sometimes(0.2, 0.1, 0.5), -1: chance.sometimes(0.4, 0.1, 1.0), 0: 1.0}
        shares[1] = chance.sometimes(0.4, 0.1, 0.5) * chance.random.choice([-1, 1])
        lifts = lift * chance.around(len(weeks), chance.between(0.03, 0.25))[:, 0]
        for offset, share in shares.items():
            inside = (weeks + offset >= 0) & (weeks + offset < chance.weeks)
            effect[weeks[inside] + offset] += share * lifts[inside]
    return effect


def _resting(chance: Chance, assortment: Assortment, years: np.ndarray) -> np.ndarray | float:
    """Swimwear and coats, which sell little or nothing for a part of each year and then come back."""
    if not chance.happens(0.17):
        return 1.0
    tier = assortment.category if chance.happens(0.7) else assortment.style
    rows = count(tier)
    length = chance.uniform(rows, 0.25, 0.7)
    progress = ((years - chance.uniform(rows, 0, 1)) % 1 / length).clip(max=1)
    hump = np.sin(np.pi * progress).clip(min=0) ** chance.uniform(rows, 0.5, 2)
    factor = 2.5 * hump + chance.sometimes(0.5, 0.005, 0.15)
    return np.where(chance.some(rows, chance.random.uniform(0.2, 0.7)), factor, 1)[tier]
