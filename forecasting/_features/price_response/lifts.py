"""From the estimated responses to each SKU's lifts, in the history and ahead. An effect is the log of a lift."""

from dataclasses import dataclass

import numpy as np

from forecasting._features.price_response.persistence import kept_ahead
from forecasting._features.price_response.prices import Prices
from forecasting._features.price_response.regression import as_lift
from forecasting.data.panel import Panel
from forecasting.training.series import SPANS, mean

_LEAST_ELASTICITY = 1e-3  # to divide by


@dataclass(frozen=True, eq=False)
class Effect:
    """That of one driver."""

    past: np.ndarray  # (sku, period)
    ahead: np.ndarray  # (sku, horizon)
    passing: np.ndarray  # (sku, period) the part of `past` whose mix is expected again
    is_silent: np.ndarray  # (sku, horizon) whether the plan leaves the driver out


def price_effect(panel: Panel, prices: Prices, elasticity: np.ndarray) -> tuple[Effect, np.ndarray]:
    """With the cut to expect, (sku, horizon). `elasticity` is (sku, 1).

    A SKU with no planned price has only its markdown taken out of the history. Its promotions are best left in: they
    come back with the seasons, and they give its sales their shape.
    """
    cut = prices.filled_cut
    passing = cut - prices.markdown
    scale = np.maximum(elasticity, _LEAST_ELASTICITY)
    usual = _usual(panel, scale * passing) / scale
    kept = kept_ahead(panel, prices)
    expected = usual + kept * (cut[:, -1:] - usual) + prices.drift_ahead
    is_silent = np.isnan(prices.planned)
    cut_ahead = np.where(is_silent, expected, prices.planned)

    has_plan = prices.has_plan
    beyond_usual = (prices.markdown - usual).clip(min=0)
    past = np.where(has_plan, cut + prices.drift, beyond_usual)
    ahead = np.where(has_plan, cut_ahead, kept * beyond_usual[:, -1:] + prices.drift_ahead)
    return Effect(elasticity * past, elasticity * ahead, elasticity * has_plan * passing, is_silent), cut_ahead


def cuts_that_come_with(panel: Panel, prices: Prices, drivers: list[np.ndarray]) -> np.ndarray:
    """(driver, sku, 1) the cut that a move of each driver has brought, for the SKUs with no planned price.

    A plan that only sets a promotion's flag means a promotion like the earlier ones, lower price and all.
    """
    cells = panel.usable & ~np.isnan(prices.cut) if drivers else np.zeros(0, bool)
    if not cells.any():
        return np.zeros((len(drivers), 1, 1), np.float32)
    moves = np.nan_to_num([values[:, : panel.periods][cells] for values in drivers])
    moves -= moves.mean(axis=1, keepdims=True)
    passing = (prices.cut - prices.markdown)[cells]
    slopes = np.linalg.solve(moves @ moves.T + np.eye(len(drivers)), moves @ passing)
    return slopes[:, None, None] * ~prices.has_plan


def driver_effect(panel: Panel, values: np.ndarray, coefficient: np.ndarray) -> Effect:
    """`values` runs over the history and the horizon. `coefficient` is (sku, 1)."""
    past, planned = np.split(coefficient * values, [panel.periods], axis=1)
    past = np.nan_to_num(past)
    is_silent = np.isnan(planned)
    return Effect(past, np.where(is_silent, _usual(panel, past), planned), past, is_silent)


def joint_lifts(panel: Panel, effects: list[Effect]) -> tuple[np.ndarray, np.ndarray]:
    """(sku, period) and (sku, horizon)."""
    ahead = np.sum([effect.ahead for effect in effects], axis=0)
    if len(effects) > 1:
        # Promotions come together, so their joint lift averages more than the product of their own.
        passing = [effect.passing for effect in effects]
        together = _usual(panel, np.sum(passing, axis=0)) - sum(_usual(panel, each) for each in passing)
        ahead += together * np.all([effect.is_silent for effect in effects], axis=0)
    return as_lift(np.sum([effect.past for effect in effects], axis=0)), as_lift(ahead)


def _usual(panel: Panel, effects: np.ndarray) -> np.ndarray:
    """(sku, 1) the log of the mean lift over the last year."""
    year = slice(-SPANS[panel.frequency][-1], None)
    return np.log(mean(np.where(panel.usable[:, year], as_lift(effects[:, year]), np.nan), 1.0))[:, None]
