"""Planned prices and promotions that lie well beyond anything in the sales, so that their effect is a guess."""

import numpy as np

from forecasting.data.panel import Panel
from forecasting.wording import counted, quoted

_MARGIN = 0.25  # of the range seen, by which a plan may pass either end of it
_LEAST_MARGIN = 0.05  # of a SKU's usual price


def extrapolation_warnings(panel: Panel, horizon: int) -> list[str]:
    """One for each planned covariate that needs it."""
    warnings = (_warning(panel, name, ahead[:, :horizon]) for name, ahead in panel.plan.items())
    return [warning for warning in warnings if warning]


def _warning(panel: Panel, name: str, ahead: np.ndarray) -> str | None:
    seen = np.where(panel.observed, panel.covariates[name], np.float32("nan"))
    if np.isnan(seen).all():
        return None
    planned = ahead
    is_relative = not (seen <= 0).any()  # like a price, which counts against the SKU's own usual one
    if is_relative:
        usual = _medians(seen)[:, None]
        seen = seen / usual - 1
        planned = ahead / usual - 1
    lowest = float(np.nanmin(seen))
    highest = float(np.nanmax(seen))
    margin = max(_MARGIN * (highest - lowest), _LEAST_MARGIN if is_relative else 0)
    excess = np.nan_to_num(np.maximum(lowest - planned, planned - highest))
    skus = int((excess > margin).any(axis=1).sum())
    if not skus:
        return None

    sku, step = np.unravel_index(excess.argmax(), excess.shape)
    day = panel.future_dates(ahead.shape[1])[int(step)].date()
    example = f"SKU {quoted(panel.skus[sku])} has {ahead[sku, step]:g} on {day}"
    if is_relative:
        example += f", {planned[sku, step]:+.0%} on its usual, where the sales show {lowest:+.0%} to {highest:+.0%}"
    else:
        example += f", where the sales show {lowest:g} to {highest:g}"
    return (
        f"The plan's {quoted(name)} is well beyond anything in the sales for {counted(skus, 'SKU')}: {example}. "
        "Its effect is a guess, so check those forecasts."
    )


def _medians(values: np.ndarray) -> np.ndarray:
    """Of each row's known values, or NaN. `np.nanmedian` is many times slower, and warns of a row with none."""
    middle = (~np.isnan(values)).sum(axis=1) // 2
    return np.sort(values, axis=1)[np.arange(len(values)), middle]
