"""The lifts by which prices and promotions moved each SKU's sales, and are expected to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from forecasting._features.price_response.drivers import planned_drivers
from forecasting._features.price_response.persistence import kept_ahead
from forecasting._features.price_response.pooling import groupings
from forecasting._features.price_response.prices import Prices
from forecasting._features.price_response.regression import STRONGEST, Estimate, estimate
from forecasting._features.price_response.sampling import choose_sample
from forecasting.data.panel import Panel
from forecasting.data.roles import Roles
from forecasting.training.series import SPANS, mean

PRIOR_ELASTICITY = 2.0  # 30 % off doubles the units
_PRIOR_ERROR = 0.8
_DRIVER_PRIOR_ERROR = 1.0  # of the log effect of a typical move, around no effect
_ELASTICITIES = (0.0, 6.0)  # so a lower price never sells less
_CELLS_TO_HAVE_TRIED = 3  # at a discount or a deeper one; fewer may be a gift or a typing error
_TINY = 1e-3

_known: WeakKeyDictionary[Panel, PriceResponse] = WeakKeyDictionary()  # the models of a blend all ask for the same


@dataclass(frozen=True, eq=False)
class PriceResponse:
    """A lift of 1 is today's regular price with no promotion. A discount is a share of the regular price.

    A model forecasts `baseline(panel)`, which has no prices, and multiplies by `ahead`. The response is estimated from
    the history alone, so whatever the model, a lower planned price never forecasts fewer units in its period.
    """

    past: np.ndarray  # (sku, period) lifts
    ahead: np.ndarray  # (sku, horizon) those of the plan, and where it is silent those to be expected
    discount_past: np.ndarray  # (sku, period) a blank has that of the other sizes, or else the last one seen
    discount_ahead: np.ndarray  # (sku, horizon)
    is_planned: np.ndarray  # (sku, horizon) whether the plan gives the price
    regular_price: np.ndarray  # (sku,) NaN if unknown
    elasticity: np.ndarray  # (sku,) at least 0
    elasticity_error: np.ndarray  # (sku,) its standard deviation
    is_prior: bool = True  # whether the elasticity rests more on PRIOR_ELASTICITY than on the sales
    deepest_discount: float = 0.0  # at which the shop has sold
    is_neutral: bool = True  # whether every lift is 1

    @classmethod
    def of(cls, panel: Panel, horizon: int) -> PriceResponse:
        response = _known.get(panel)
        if response is None or response.ahead.shape[1] != horizon:
            response = _known[panel] = _respond(panel, horizon)
        return response

    @property
    def price_ahead(self) -> np.ndarray:
        """(sku, horizon) the expected price paid for a unit."""
        return self.regular_price[:, None] * (1 - self.discount_ahead)

    def lift(self, discount: np.ndarray | float) -> np.ndarray:
        """At one discount, or at one for each SKU along the first axis."""
        cut = -np.log1p(-np.asarray(discount))
        return _lift((self.elasticity * cut.T).T)

    def baseline(self, panel: Panel) -> Panel:
        """The panel as it would have sold at the regular price with no promotion. It has no covariates."""
        if self.is_neutral and not panel.covariates:
            return panel
        units = panel.units if self.is_neutral else panel.units / self.past
        return replace(panel, units=units, covariates={}, plan={}, roles=Roles())


def _respond(panel: Panel, horizon: int) -> PriceResponse:
    prices = Prices.of(panel, horizon) if len(panel.skus) else None
    others = planned_drivers(panel, horizon, prices is not None)
    response = _neutral(panel, horizon)
    if prices is None and not others:
        return response

    periods = panel.periods
    cut = np.zeros_like(panel.units) if prices is None else prices.filled_cut
    drivers = [np.nan_to_num(values[:, :periods]) for values in others]
    past = np.stack(drivers if prices is None else [cut + prices.drift, *drivers])  # (driver, sku, period)
    found = _estimate(panel, prices, past, others)
    coefficients = found.coefficients.astype(np.float32)[:, :, None]
    planned = [values[:, periods:] for values in others]
    if prices is not None:
        coefficients[0] = coefficients[0].clip(*_ELASTICITIES)
        planned.insert(0, prices.planned)

    usual = _UsualMix(panel)
    effects = coefficients * past
    past_lift = _lift(effects.sum(axis=0))
    if prices is not None:
        effects[0] = coefficients[0] * cut  # earlier list prices are no part of the mix to come
    expected = [np.repeat(usual.effect(effect), horizon, axis=1) for effect in effects]
    # Promotions come together, so their joint lift averages more than the product of their own.
    together = usual.effect(effects.sum(axis=0)) - np.sum(expected, axis=0)
    if prices is not None:
        elasticity = np.maximum(coefficients[0], _TINY)
        usual_cut = usual.effect(elasticity * cut) / elasticity
        cut_ahead = usual_cut + kept_ahead(panel, prices, cut, horizon) * (cut[:, -1:] - usual_cut) + prices.drift_ahead
        expected[0] = coefficients[0] * cut_ahead
        is_planned = ~np.isnan(prices.planned)
        response = replace(
            response,
            discount_past=-np.expm1(-cut),
            discount_ahead=-np.expm1(-np.where(is_planned, prices.planned, cut_ahead)),
            is_planned=is_planned,
            regular_price=prices.regular,
            elasticity=coefficients[0, :, 0],
            elasticity_error=found.errors[0].astype(np.float32),
            is_prior=bool(found.is_prior[0]),
            deepest_discount=_deepest(prices.cut[panel.units > 0]),
        )
    is_silent = np.isnan(planned)  # (driver, sku, horizon)
    ahead = np.where(is_silent, expected, coefficients * planned).sum(axis=0) + together * is_silent.all(axis=0)
    is_neutral = bool((past_lift == 1).all() and not ahead.any())
    return replace(response, past=past_lift, ahead=_lift(ahead), is_neutral=is_neutral)


def _neutral(panel: Panel, horizon: int) -> PriceResponse:
    skus = len(panel.skus)

    def constant(value: float, *periods: int) -> np.ndarray:
        return np.broadcast_to(np.float32(value), (skus, *periods))

    return PriceResponse(
        past=constant(1, panel.periods),
        ahead=constant(1, horizon),
        discount_past=constant(0, panel.periods),
        discount_ahead=constant(0, horizon),
        is_planned=np.broadcast_to(False, (skus, horizon)),
        regular_price=constant(np.nan),
        elasticity=constant(PRIOR_ELASTICITY),
        elasticity_error=constant(_PRIOR_ERROR),
    )


def _estimate(panel: Panel, prices: Prices | None, drivers: np.ndarray, others: list[np.ndarray]) -> Estimate:
    """The price, if there is one, is the first driver."""
    is_blank = np.zeros(panel.units.shape, bool)
    is_shown_by_others = np.zeros_like(is_blank)
    prior, error = np.zeros(len(drivers)), np.full(len(drivers), _DRIVER_PRIOR_ERROR)
    if prices is not None:
        is_blank, is_shown_by_others = np.isnan(prices.cut), prices.is_shown_by_others
        prior[0], error[0] = PRIOR_ELASTICITY, _PRIOR_ERROR
    for values in others:
        is_unknown = np.isnan(values[:, : panel.periods]) & (panel.units == 0)  # beside a sale, a blank flag is off
        is_blank = is_blank | is_unknown
        is_shown_by_others = is_shown_by_others & ~is_unknown.any(axis=1, keepdims=True, where=panel.usable)
    return estimate(choose_sample(panel, drivers, is_blank, is_shown_by_others), groupings(panel), prior, error)


class _UsualMix:
    """Each SKU's last year of prices and promotions."""

    def __init__(self, panel: Panel) -> None:
        self._usable = panel.usable[:, -SPANS[panel.frequency][-1] :]

    def effect(self, effects: np.ndarray) -> np.ndarray:
        """(sku, 1) the log of the mean lift."""
        lifts = _lift(effects[:, -self._usable.shape[1] :])
        return np.log(mean(np.where(self._usable, lifts, np.nan), 1.0))[:, None]


def _lift(effect: np.ndarray) -> np.ndarray:
    return np.exp(effect.clip(-STRONGEST, STRONGEST)).astype(np.float32, copy=False)


def _deepest(cuts: np.ndarray) -> float:
    cuts = np.append(cuts[cuts > 0], np.zeros(_CELLS_TO_HAVE_TRIED))
    return float(-np.expm1(-np.partition(cuts, -_CELLS_TO_HAVE_TRIED)[-_CELLS_TO_HAVE_TRIED]))
