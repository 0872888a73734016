"""What planned prices and promotions are likely to do, judged by what they did to each SKU before."""

from dataclasses import dataclass

import numpy as np

from forecasting.data.panel import Panel
from forecasting.training.series import log_ratio, mean

_PULL_TO_POOLED = 12.0  # periods' worth of evidence that a SKU responds as the whole range does
_LIKENESS = 0.2  # periods whose expected log effects differ by this much count as alike
_MOST_SPREADS = 6


@dataclass(frozen=True)
class Driver:
    """One planned covariate, as measured on the training panel."""

    name: str
    logged: bool  # always above 0, like a price, so that its relative changes count
    spread: float  # within a SKU
    response: float  # of log sales to one spread, pooled over SKUs


def _centred(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each row's distance from its mean over the known cells; 0 elsewhere."""
    values = np.where(known, values, np.nan)
    return np.nan_to_num(values - mean(values, 0.0)[..., None])


def _transform(values: np.ndarray, logged: bool) -> np.ndarray:
    return np.log(np.where(values > 0, values, np.nan)) if logged else values


def measure_drivers(panel: Panel) -> list[Driver]:
    found = []
    columns = []
    for name in sorted(panel.plan):
        logged = not (panel.covariates[name] <= 0).any()
        change = _centred(_transform(panel.covariates[name], logged), panel.usable)[panel.usable]
        if len(change) and (spread := float(change.std())) > 1e-5:
            found.append((name, logged, spread))
            columns.append(change.astype(np.float64) / spread)
    if not found:
        return []
    level = mean(panel.demand, 0.0)[:, None] + 1e-6
    sales = _centred(np.log(panel.units / level + 0.2), panel.usable)[panel.usable]
    inputs = np.stack(columns)
    responses = np.linalg.solve(inputs @ inputs.T + _PULL_TO_POOLED * np.eye(len(inputs)), inputs @ sales)
    return [Driver(*driver, float(response)) for driver, response in zip(found, responses, strict=True)]


def driver_values(panel: Panel, driver: Driver, horizon: int) -> np.ndarray:
    """(sku, period + horizon), in spreads. What the plan leaves out is NaN, and is taken to be as usual."""
    values = np.full((len(panel.skus), panel.periods + horizon), np.nan, dtype=np.float32)
    if driver.name in panel.covariates:
        values[:, : panel.periods] = panel.covariates[driver.name]
    if driver.name in panel.plan:
        ahead = panel.plan[driver.name][:, :horizon]
        values[:, panel.periods : panel.periods + ahead.shape[1]] = ahead
    return _transform(values, driver.logged) / np.float32(driver.spread)


def latest_values(panel: Panel, drivers: list[Driver], past: int, horizon: int) -> np.ndarray:
    """(sku, driver, past + horizon): the drivers' values over the panel's last periods and those ahead."""
    return np.stack([driver_values(panel, driver, horizon)[:, -past - horizon :] for driver in drivers], axis=1)


@dataclass(frozen=True)
class Effects:
    changes: np.ndarray  # (window, driver, past + horizon): spreads away from the SKU's usual value
    effect: np.ndarray  # (window, past + horizon): the log of sales against the SKU's mean
    analogue: np.ndarray  # (window, horizon): the same, read from the past periods most like each planned one


def departures(values: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """(window, driver, period): spreads away from the usual value; 0 where either is unknown."""
    return np.nan_to_num(values - usual[:, :, None]).clip(-_MOST_SPREADS, _MOST_SPREADS)


def usual_values(values: np.ndarray, sales: np.ndarray) -> np.ndarray:
    """(window, driver): the mean over the past periods whose sales are known; NaN if there is none."""
    return mean(np.where(np.isnan(sales)[:, None], np.nan, values[:, :, : sales.shape[1]]))


def own_responses(drivers: list[Driver], changes: np.ndarray, sales: np.ndarray) -> np.ndarray:
    """(window, driver): of log sales to one spread, held near the pooled response."""
    known = ~np.isnan(sales)
    seen = changes[:, :, : sales.shape[1]] * known[:, None]
    pooled = np.array([driver.response for driver in drivers], dtype=np.float32)[:, None]
    gram = seen @ seen.transpose(0, 2, 1) + _PULL_TO_POOLED * np.eye(len(drivers), dtype=np.float32)
    evidence = seen @ _centred(np.log(sales + 0.2), known)[:, :, None] + _PULL_TO_POOLED * pooled
    return np.linalg.solve(gram, evidence)[:, :, 0]


def log_effect(responses: np.ndarray, changes: np.ndarray) -> np.ndarray:
    return (responses[:, :, None] * changes).sum(axis=1).clip(-4, 4)


def plan_effects(drivers: list[Driver], values: np.ndarray, sales: np.ndarray) -> Effects:
    """`values` is (window, driver, past + horizon) and `sales` is (window, past), scaled."""
    past = sales.shape[1]
    known = ~np.isnan(sales)
    changes = departures(values, usual_values(values, sales))
    effect = log_effect(own_responses(drivers, changes, sales), changes)
    effect -= np.log(mean(np.where(known, np.exp(effect[:, :past]), np.nan), 1.0))[:, None]

    level = mean(sales, 0.0)
    sold = np.nan_to_num(sales)
    analogues = []
    for planned in effect[:, past:].T:
        likeness = np.exp(-np.abs(effect[:, :past] - planned[:, None]) / _LIKENESS) * known
        analogue = ((likeness * sold).sum(axis=1) + level * np.exp(planned)) / (likeness.sum(axis=1) + 1)
        analogues.append(log_ratio(analogue, level, 0.02))
    return Effects(changes, effect, np.stack(analogues, axis=1))
