"""What does not come back: drift, growth, new stores, closures, panics, outages and bulk orders."""

import numpy as np

from forecasting.simulation._assortment import Assortment, Trade, count
from forecasting.simulation._chance import YEAR, Chance

_RESTLESSNESS = {Trade.FASHION: (0.2, 1.6), Trade.BASICS: (0.15, 1.5), Trade.TURNOVER: (0.05, 0.7)}


def drift(chance: Chance, assortment: Assortment) -> np.ndarray:
    """(sku, week) factors on demand, from each tier's trend, wandering and steps."""
    restless = chance.between(0.02, 0.12) if chance.calm else chance.between(*_RESTLESSNESS[assortment.trade])
    effect = np.zeros((assortment.skus, chance.weeks), np.float32)
    tiers = [
        (assortment.whole, 0.45),
        (assortment.category, 0.3),
        (assortment.style, 1.0),
        (assortment.colourway if assortment.apparel else assortment.size, 0.5),
        (assortment.each, 0.7),
    ]
    for tier, share in tiers:
        rows = count(tier)
        path = chance.sometimes(0.7, 0.04, 0.25) * chance.wander(rows, chance.between(0.4, 5))
        path += chance.sometimes(0.7, 0.08, 0.45) * chance.wander(rows, chance.between(6, 150))
        if growth := chance.sometimes(0.5, 0.06, 0.5):
            path += growth / YEAR * chance.wander(rows, chance.between(30, 400)).cumsum(axis=1)
        effect += (restless * share * path * chance.around(rows, 0.35))[tier]

    effect += chance.trouble(0.14, 0.1, 0.8) * chance.week / YEAR  # a young shop grows
    for tier, probability in ((assortment.whole, 0.3), (assortment.style, 0.42), (assortment.each, 0.25)):
        if per_year := chance.trouble(probability, 0.35 if count(tier) == 1 else 0.08, 0.7):
            effect += _steps(chance, count(tier), per_year)[tier]
    effect -= effect.mean(axis=1, keepdims=True)
    return np.exp(effect.clip(-5, 4))


def _steps(chance: Chance, rows: int, per_year: float) -> np.ndarray:
    """Stores or listings that are gained or lost for good."""
    moves = chance.random.random((rows, chance.weeks)) < per_year / YEAR
    steps = np.zeros((rows, chance.weeks))
    sizes = chance.random.uniform(0.3, 1.5, moves.sum()) * chance.between(0.3, 0.8)
    steps[moves] = sizes * chance.random.choice([1, -1], moves.sum(), p=(0.65, 0.35) if rows == 1 else None)
    if rows == 1:
        chance.turning_points += moves.nonzero()[1].tolist()
    return steps.cumsum(axis=1)


def upheavals(chance: Chance, assortment: Assortment) -> np.ndarray:
    """(sku, week) factors on demand, from what befalls the whole shop and then ends."""
    effect = np.zeros(chance.weeks)
    for _, weeks in chance.spells(1, chance.trouble(0.2, 0.25, 0.6), 2, 14):  # closures
        effect[weeks] = np.log(chance.between(0.01, 0.5))
        chance.turning_points.append(weeks.start)
        effect[weeks.stop : weeks.stop + 4] += chance.sometimes(0.3, 0.1, 0.5)
    for _, weeks in chance.spells(1, chance.trouble(0.13, 0.25, 0.6), 2, 10):  # panics
        effect[weeks] += chance.between(0.4, 1.3)
        chance.turning_points.append(weeks.start)
    for _, weeks in chance.spells(1, chance.sometimes(0 if chance.calm else 0.07, 0.3, 0.5), 20, 60):  # an odd year
        effect[weeks] += chance.random.normal(0, 0.5)
        chance.turning_points += [weeks.start, weeks.stop]
    for _, weeks in chance.spells(1, chance.sometimes(0.16, 1.5, 9), 1, 3):  # flash sales
        effect[weeks] += chance.between(0.2, 1.3)
    tier = assortment.category if chance.happens(0.5) else assortment.size
    return np.exp(effect * chance.around(count(tier), chance.between(0.03, 0.4))[tier])


def outages(chance: Chance, assortment: Assortment) -> np.ndarray:
    """(sku, week) bool: out of stock for a while, by single sizes or by whole styles."""
    out = np.zeros((assortment.skus, chance.weeks), bool)
    probability = 0.08 if assortment.trade is Trade.TURNOVER else 0.36
    for tier, likelihood in ((assortment.each, probability), (assortment.style, probability / 3)):
        gone = np.zeros((count(tier), chance.weeks), bool)
        longest = int(chance.between(2, 70))
        for row, weeks in chance.spells(len(gone), chance.sometimes(likelihood, 0.08, 1.2), 1, longest):
            gone[row, weeks] = True
        out |= gone[tier]
    return out


def sell(chance: Chance, assortment: Assortment, demand: np.ndarray) -> np.ndarray:
    """Units sold: counting noise, busy and quiet weeks, customers who take several, and bulk orders."""
    random = chance.random
    spread = chance.between(0.015, 0.15) if assortment.trade is Trade.TURNOVER else chance.between(0.06, 0.6)
    spreads = spread * chance.around(assortment.skus, 0.25)
    demand = demand * np.exp(spreads * chance.noise(assortment.skus) - spreads**2 / 2)
    if basket := chance.sometimes(0.5, 0.15, 4):
        demand = random.gamma(demand / basket + 1e-9, basket)
    units = random.poisson(demand.clip(max=1e8)).astype(np.float32)
    for row, weeks in chance.spells(assortment.skus, chance.sometimes(0.2, 0.03, 0.4), 1, 1):
        recent = units[row, max(weeks.start - 8, 0) : weeks.stop].mean()
        units[row, weeks] += np.round(recent * chance.between(4, 40))
    return units
