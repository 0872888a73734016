"""What does not come back: drift, growth, new stores, closures, panics, outages and bulk orders."""

import numpy as np

from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._draws import YEAR, Draws

_RESTLESSNESS = {Trade.FASHION: (0.25, 1.6), Trade.BASICS: (0.25, 1.7), Trade.TURNOVER: (0.06, 0.7)}
_SWINGS = {Trade.FASHION: (0.12, 0.6), Trade.BASICS: (0.15, 0.7), Trade.TURNOVER: (0.05, 0.35)}


def drift(draws: Draws, assortment: Assortment) -> np.ndarray:
    """(sku, week) factors on demand, from each tier's trend, wandering and steps."""
    restless = draws.between(0.02, 0.12) if draws.calm else draws.between(*_RESTLESSNESS[assortment.trade])
    is_mature = assortment.is_mature
    lasting = 0.2 if is_mature else 1.0  # a factor on how often a change is for good
    effect = np.zeros((assortment.skus, draws.weeks), np.float32)
    tiers = [
        (assortment.whole, 0.3),
        (assortment.category, 0.25),
        (assortment.style, 1.0),
        (assortment.colourway if assortment.apparel else assortment.size, 0.45 if assortment.apparel else 0.25),
        (assortment.each, 0.75),
    ]
    for tier, share in tiers:
        rows = count(tier)
        path = np.zeros((rows, draws.weeks), np.float32)
        if spread := draws.sometimes(0.8, 0.05, 0.3):
            path += spread * draws.wander(rows, draws.between(0.4, 5))
        if spread := draws.sometimes(0.75, 0.08, 0.42):
            path += spread * draws.wander(rows, draws.between(3, 30) if is_mature else draws.between(6, 150))
        if growth := draws.sometimes(0.45 * lasting, 0.06, 0.45):
            path += growth / YEAR * draws.wander(rows, draws.between(20, 300)).cumsum(axis=1)
        if rows > 1 and (per_year := draws.sometimes(0.2, 0.3, 2)):  # a better shelf, or a rival's gap, for a while
            for row, weeks in draws.spells(rows, per_year, 3, 35):
                path[row, weeks] += draws.random.normal(0, 0.55)
        effect += (restless * share * path * draws.around(rows, 0.35))[tier]

    effect += draws.sometimes(0.3 * lasting * (not draws.calm), 0.08, 0.8) * draws.week / YEAR  # a young shop grows
    effect += draws.random.normal(0.02, 0.04) * draws.week / YEAR
    for tier, probability in ((assortment.whole, 0.28), (assortment.style, 0.45), (assortment.each, 0.25)):
        if per_year := draws.event_rate(probability * lasting, 0.3 if count(tier) == 1 else 0.06, 0.6):
            effect += _steps(draws, count(tier), per_year)[tier]
    effect -= effect.mean(axis=1, keepdims=True)
    return np.exp(effect.clip(-5, 4))


def swings(draws: Draws, assortment: Assortment) -> np.ndarray:
    """(sku, week) factors on demand from runs of good and bad weeks. They look like a new level, and are soon over."""
    effect = np.zeros((assortment.skus, draws.weeks), np.float32)
    for tier, probability in ((assortment.style, 0.5), (assortment.each, 0.65)):
        if not draws.calm and (spread := draws.sometimes(probability, *_SWINGS[assortment.trade])):
            spreads = spread * draws.around(count(tier), 0.35)
            effect += (spreads * draws.wander(count(tier), draws.between(0.8, 9)) - spreads**2 / 2)[tier]
    return np.exp(effect)


def _steps(draws: Draws, rows: int, per_year: float) -> np.ndarray:
    """Stores or listings that are gained or lost for good."""
    moves = draws.random.random((rows, draws.weeks)) < per_year / YEAR
    steps = np.zeros((rows, draws.weeks))
    sizes = draws.random.uniform(0.3, 1.5, moves.sum()) * draws.between(0.45 if draws.calm else 0.3, 0.85)
    steps[moves] = sizes * draws.random.choice([1, -1], moves.sum(), p=(0.65, 0.35) if rows == 1 else None)
    if rows == 1:
        draws.turning_points += moves.nonzero()[1].tolist()
    return steps.cumsum(axis=1)


def upheavals(draws: Draws, assortment: Assortment) -> np.ndarray:
    """(sku, week) factors on demand, from what befalls the whole shop and then ends."""
    effect = np.zeros(draws.weeks)
    for _, weeks in draws.spells(1, draws.event_rate(0.22, 0.25, 0.6), 2, 14):  # closures
        effect[weeks] = np.log(draws.between(0.01, 0.5))
        draws.turning_points.append(weeks.start)
        effect[weeks.stop : weeks.stop + 4] += draws.sometimes(0.3, 0.1, 0.5)
    for _, weeks in draws.spells(1, draws.event_rate(0.11, 0.25, 0.6), 2, 10):  # panics
        effect[weeks] += draws.between(0.4, 1.3)
        draws.turning_points.append(weeks.start)
    for _, weeks in draws.spells(1, draws.sometimes(0.12, 1.5, 9), 1, 3):  # flash sales
        effect[weeks] += draws.between(0.2, 1.3)
    tier = assortment.category if draws.happens(0.5) else assortment.size
    effects = effect * draws.around(count(tier), draws.between(0.03, 0.4))
    for _, weeks in draws.spells(1, draws.sometimes(0 if draws.calm else 0.1, 0.25, 0.5), 15, 60):  # an odd year
        effects[:, weeks] += draws.random.normal(0.15, 0.5) * draws.some(count(tier), draws.random.uniform(0.3, 1.5))
        draws.turning_points += [weeks.start, weeks.stop]
    return np.exp(effects, dtype=np.float32)[tier]


def _runs_out_often(draws: Draws, assortment: Assortment) -> bool:
    """A fashion style that runs out is seldom made again, and `sell_through` covers that."""
    return assortment.trade is Trade.BASICS and not draws.calm


def outages(draws: Draws, assortment: Assortment) -> np.ndarray:
    """(sku, week) bool: out of stock for a while, by single sizes or by whole styles."""
    out = np.zeros((assortment.skus, draws.weeks), bool)
    probability = 0.08 if assortment.trade is Trade.TURNOVER else 0.5 if _runs_out_often(draws, assortment) else 0.2
    for tier, likelihood in ((assortment.each, probability), (assortment.style, probability / 3)):
        gone = np.zeros((count(tier), draws.weeks), bool)
        longest = int(draws.between(3, 70))
        for row, weeks in draws.spells(len(gone), draws.sometimes(likelihood, 0.08, 1.2), 1, longest):
            gone[row, weeks] = True
        out |= gone[tier]
    return out


def sell(draws: Draws, assortment: Assortment, demand: np.ndarray) -> np.ndarray:
    """Units sold: counting noise, busy and quiet weeks, customers who take several, and bulk orders."""
    random = draws.random
    spread = draws.between(0.015, 0.15) if assortment.trade is Trade.TURNOVER else draws.between(0.05, 0.5)
    spreads = spread * draws.around(assortment.skus, 0.25)
    demand = demand * np.exp(spreads * draws.noise(assortment.skus) - spreads**2 / 2)
    if draws.happens(0.5):
        basket: float | np.ndarray = draws.between(0.15, 4)
        if assortment.trade is Trade.BASICS and draws.happens(0.2):  # trade buyers take whole cases
            basket = draws.between(0.15, 1.5) * (1 + assortment.level) ** 0.75
        demand = random.gamma(demand / basket + 1e-9, basket)
    units = random.poisson(demand.clip(max=1e8)).astype(np.float32)
    for row, weeks in draws.spells(assortment.skus, draws.sometimes(0.2, 0.03, 0.4), 1, 1):
        recent = units[row, max(weeks.start - 8, 0) : weeks.stop].mean()
        units[row, weeks] += np.round(recent * draws.between(4, 40))
    return units
