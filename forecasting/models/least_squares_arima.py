"""An ARIMA of given orders by conditional least squares: the wavelet paper's way, and quick at a season of 52."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter, lfiltic
from statsforecast.models import ARIMA

from forecasting.errors import UsageError


def check_orders(order: list[int] | None, seasonal_order: list[int] | None) -> None:
    if seasonal_order is not None and order is None:
        raise UsageError("seasonal_order needs order too, such as [1, 1, 1].")
    for given in (order, seasonal_order):
        if given is not None and (len(given) != 3 or min(given) < 0):
            raise UsageError(f"An ARIMA order is three counts such as [1, 1, 1], not {given}.")


@dataclass(frozen=True)
class LeastSquaresArima:
    """statsforecast 2.1 estimates this model but forecasts zeros from it, so the recursion is run here."""

    order: list[int]
    seasonal_order: list[int] | None
    season: int

    def forecast(self, y: np.ndarray, h: int, fitted: bool = False) -> dict[str, np.ndarray]:
        """The next `h` values as `mean`, and as `fitted` the one-step forecasts of `y` (NaN before the first)."""
        seasonal = self.seasonal_order if self.seasonal_order and len(y) >= 2 * self.season else [0, 0, 0]
        (p, d, q) = self.order
        (seasonal_p, seasonal_d, seasonal_q) = seasonal
        method = ARIMA((p, d, q), self.season, (seasonal_p, seasonal_d, seasonal_q), method="CSS")
        estimate = method.fit(y.copy()).model_
        form = estimate["model"]
        errors = estimate["residuals"]
        level = estimate["coef"].get("intercept", 0.0)
        on_values = np.convolve(np.r_[1, -form["phi"]], np.r_[1, -form["delta"]])
        on_errors = np.r_[1, form["theta"]]
        memory = lfiltic(on_errors, on_values, (y - level)[::-1], errors[::-1])
        ahead = lfilter(on_errors, on_values, np.zeros(h), zi=memory)[0] if len(memory) else np.zeros(h)
        return {"mean": level + ahead, "fitted": np.where(np.arange(len(y)) < len(on_values) - 1, np.nan, y - errors)}
