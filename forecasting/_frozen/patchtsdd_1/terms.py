"""The terms on which a SKU is sold: how far its price is marked down, and what its planned covariates do."""

from collections.abc import Mapping

import numpy as np

from forecasting.training.series import mean, quantiles

_BLOCK = 13  # weeks that share a level, so that a season or a fade is not taken for a response
_ROWS_TO_POOL = 2000
_NEWTON_STEPS = 4
_LONGEST_STEP = 0.6  # in log sales per spread of a covariate
_RIDGE = 30.0
_OWN_VARIETY = 0.3  # how far a SKU's response is expected to lie from the pooled one, as a share of it
_STRONGEST = 3.5  # log effect
_REGULAR_PRICE = 0.9  # the quantile of a SKU's prices
_NOT_THE_PRICE_PAID = ("base", "list", "regular", "cost", "original")
_TINY = np.float32(1e-6)


def markdown(covariates: Mapping[str, np.ndarray], past: int) -> np.ndarray | None:
    """(sku, week) the log of the price paid over the regular one; NaN where unknown, and None with no prices."""
    found = []
    names = {name.casefold(): name for name in sorted(covariates, key=len, reverse=True)}
    prices = [name for name in names if "price" in name and not any(word in name for word in _NOT_THE_PRICE_PAID)]
    if prices:
        price = covariates[names[prices[-1]]]
        price = np.log(np.where(price > 0, price, np.nan))
        (regular,) = quantiles(price[:, :past], (_REGULAR_PRICE,), np.full(len(price), np.nan, np.float32))
        found.append(price - regular[:, None])
    if discounts := [name for name in names if "discount" in name]:
        discount = covariates[names[discounts[-1]]]
        in_percent = (discount[:, :past] > 1.5).any()
        found.append(np.log1p(-(discount / 100 if in_percent else discount).clip(0, 0.9)))
    return np.fmin.reduce(found).clip(-1.6, 0.7) if found else None


def planned_effect(planned: list[np.ndarray], units: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    """(sku, week) the log of sales against the SKU's usual week; None if no planned covariate has ever changed.

    Each of `planned` runs over the weeks of `units` and on. A week that the plan leaves out is a usual one.
    The responses come from a Poisson regression over all SKUs, and each SKU's own is held near that.
    """
    past = units.shape[1]
    changes = [change for values in planned if (change := _in_spreads(values, usable)) is not None]
    if not changes:
        return None
    drivers = np.nan_to_num(np.stack(changes, axis=1))  # (sku, driver, week)
    identity = np.eye(len(changes), dtype=np.float32)

    rows = np.argsort(-units.sum(axis=1), kind="stable")[:_ROWS_TO_POOL]
    pooled = np.zeros(len(changes), np.float32)
    for _ in range(_NEWTON_STEPS):
        slope, curvature = _evidence(pooled, drivers[rows, :, :past], units[rows], usable[rows])
        step = np.linalg.solve(curvature.sum(0) + _RIDGE * identity, slope.sum(0) - _RIDGE * pooled)
        pooled += step * min(1.0, _LONGEST_STEP / (np.abs(step).max() + _TINY))

    slope, curvature = _evidence(pooled, drivers[:, :, :past], units, usable)
    shrinkage = identity / (np.square(_OWN_VARIETY * pooled) + 1e-5)
    own = pooled + np.linalg.solve(curvature + shrinkage, slope[:, :, None])[:, :, 0]
    effect = (own[:, None] @ drivers)[:, 0].clip(-_STRONGEST, _STRONGEST)
    effect -= np.log(mean(np.where(usable, np.exp(effect[:, :past]), np.nan), 1.0))[:, None]
    return np.where(np.isnan(changes).all(axis=0), 0, effect).astype(np.float32)


def _in_spreads(values: np.ndarray, usable: np.ndarray) -> np.ndarray | None:
    """Distances from each SKU's mean. What is always above 0, like a price, counts by its relative changes."""
    past = usable.shape[1]
    if not (values[:, :past] <= 0).any():
        values = np.log(np.where(values > 0, values, np.nan))
    change = values - mean(np.where(usable, values[:, :past], np.nan))[:, None]
    spread = np.sqrt(mean(np.square(change[:, :past][usable]), 0.0))
    return change / np.float32(spread) if spread > 1e-4 else None


def _evidence(
    responses: np.ndarray, drivers: np.ndarray, units: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each SKU's slope and curvature of the likelihood at `responses`, divided by its overdispersion."""
    skus, count, weeks = drivers.shape
    kept = weeks - weeks % _BLOCK
    drivers = drivers[:, :, -kept:].reshape(skus, count, -1, _BLOCK)
    units = units[:, -kept:].reshape(skus, -1, _BLOCK)
    lift = np.exp(np.einsum("d,sdbw->sbw", responses, drivers).clip(-_STRONGEST, _STRONGEST))
    lift *= usable[:, -kept:].reshape(lift.shape)
    shares = lift / (lift.sum(axis=2, keepdims=True) + _TINY)
    expected = (shares * units.sum(axis=2, keepdims=True)).reshape(skus, 1, -1)
    centred = (drivers - np.einsum("sdbw,sbw->sdb", drivers, shares)[..., None]).reshape(skus, count, -1)
    miss = units.reshape(expected.shape) - expected
    dispersion = ((np.square(miss) / (expected + _TINY)).sum(axis=2) + 4) / ((expected > 0).sum(axis=2) + 4)
    dispersion = dispersion.astype(np.float32).clip(min=1)
    curvature = (centred * expected) @ centred.transpose(0, 2, 1)
    return (centred * miss).sum(axis=2) / dispersion, curvature / dispersion[:, :, None]
