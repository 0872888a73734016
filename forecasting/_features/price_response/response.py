"""The lifts by which prices and promotions moved each SKU's sales, and are expected to."""

from __future__ import annotations

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from forecasting._features.price_response.drivers import planned_drivers
from forecasting._features.price_response.lifts import cuts_that_come_with, driver_effect, joint_lifts, price_effect
from forecasting._features.price_response.pooling import groupings
from forecasting._features.price_response.prices import Prices
from forecasting._features.price_response.regression import Estimate, as_lift, estimate
from forecasting._features.price_response.sampling import choose_sample
from forecasting.data.panel import Panel
from forecasting.data.roles import Roles

PRIOR_ELASTICITY = 2.0  # 30 % off doubles the units
_PRIOR_ERROR = 0.8
_DRIVER_PRIOR_ERROR = 1.0  # of the log effect of a typical move, around no effect
_ELASTICITIES = (0.0, 6.0)  # so a lower price never sells less
_CELLS_TO_HAVE_TRIED = 3  # at a discount or a deeper one; fewer may be a gift or a typing error

_known: WeakKeyDictionary[Panel, PriceResponse] = WeakKeyDictionary()  # the models of a blend all ask for the same


@dataclass(frozen=True, eq=False)
class PriceResponse:
    """A discount is a share of the regular price, and a lift of 1 is that price with no promotion.

    The exception is a SKU with no price in the plan. Its passing promotions stay in its baseline, and a lift of 1 is
    their usual mix.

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

    @property
    def ahead_error(self) -> np.ndarray:
        """(sku, horizon) the relative error of a lift, where the plan moves the price from today's."""
        move = np.log1p(-self.discount_ahead) - np.log1p(-self.discount_past[:, -1:])
        return self.elasticity_error[:, None] * np.abs(move) * self.is_planned

    def lift(self, discount: np.ndarray | float, skus: np.ndarray | slice = slice(None)) -> np.ndarray:
        """At one discount, or at one for each of the `skus` along the first axis."""
        cut = -np.log1p(-np.asarray(discount))
        return as_lift((self.elasticity[skus] * cut.T).T)

    def baseline(self, panel: Panel) -> Panel:
        """The panel as it would have sold at a lift of 1. It has no covariates."""
        if self.is_neutral and not panel.covariates:
            return panel
        units = panel.units if self.is_neutral else panel.units / self.past
        return replace(panel, units=units, covariates={}, plan={}, roles=Roles())


def _respond(panel: Panel, horizon: int) -> PriceResponse:
    prices = Prices.of(panel, horizon) if len(panel.skus) else None
    drivers = planned_drivers(panel, horizon, prices is not None)
    response = _neutral(panel, horizon)
    if prices is None and not drivers:
        return response

    found = _estimate(panel, prices, drivers)
    coefficients = found.coefficients.astype(np.float32)[:, :, None]  # (driver, sku, 1)
    effects = []
    if prices is not None:
        elasticity, coefficients = coefficients[0].clip(*_ELASTICITIES), coefficients[1:]
        effect, cut_ahead = price_effect(panel, prices, elasticity)
        effects.append(effect)
        coefficients += elasticity * cuts_that_come_with(panel, prices, drivers)
        response = replace(
            response,
            discount_past=-np.expm1(-prices.filled_cut),
            discount_ahead=-np.expm1(-cut_ahead),
            is_planned=~np.isnan(prices.planned),
            regular_price=prices.regular,
            elasticity=elasticity[:, 0],
            elasticity_error=found.errors[0].astype(np.float32),
            is_prior=bool(found.is_prior[0]),
            deepest_discount=_deepest(prices.cut[panel.units > 0]),
        )
    effects += [driver_effect(panel, *pair) for pair in zip(drivers, coefficients, strict=True)]
    past, ahead = joint_lifts(panel, effects)
    return replace(response, past=past, ahead=ahead, is_neutral=bool((past == 1).all() and (ahead == 1).all()))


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


def _estimate(panel: Panel, prices: Prices | None, drivers: list[np.ndarray]) -> Estimate:
    """The price, if there is one, comes first."""
    columns = [np.nan_to_num(values[:, : panel.periods]) for values in drivers]
    priors = [(0.0, _DRIVER_PRIOR_ERROR)] * len(drivers)
    is_blank = is_shown_by_others = np.zeros(panel.units.shape, bool)
    if prices is not None:
        columns.insert(0, prices.filled_cut + prices.drift)
        priors.insert(0, (PRIOR_ELASTICITY, _PRIOR_ERROR))
        is_blank, is_shown_by_others = np.isnan(prices.cut), prices.is_shown_by_others
    for values in drivers:
        is_unknown = np.isnan(values[:, : panel.periods]) & (panel.units == 0)  # beside a sale, a blank flag is off
        is_blank = is_blank | is_unknown
        is_shown_by_others = is_shown_by_others & ~is_unknown.any(axis=1, keepdims=True, where=panel.usable)
    sample = choose_sample(panel, columns, is_blank, is_shown_by_others)
    return estimate(sample, groupings(panel), *np.transpose(priors))


def _deepest(cuts: np.ndarray) -> float:
    cuts = np.append(cuts[cuts > 0], np.zeros(_CELLS_TO_HAVE_TRIED))
    return float(-np.expm1(-np.partition(cuts, -_CELLS_TO_HAVE_TRIED)[-_CELLS_TO_HAVE_TRIED]))
