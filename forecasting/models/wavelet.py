"""The wavelet network (WNN), and the one that also hears a seasonal ARIMA's forecast (AWNN).

Both forecast one step of the first and seasonal difference of log(1 + units), and feed it back to go further.
One network serves all SKUs; each SKU's differences are divided by their root mean square.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor, nn

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.history import first_usable, unserved, without_gaps
from forecasting.models.least_squares_arima import LeastSquaresArima, check_orders
from forecasting.models.recipe import Recipe
from forecasting.models.statistical import try_forecast
from forecasting.models.windowed import TrainingSettings
from forecasting.training.devices import resolve_device
from forecasting.training.loop import load_weights, seeded, train, weights_of
from forecasting.training.windows import Batch, Windows

_HIGHEST = np.log(4)  # above a SKU's best period: errors that are fed back add up, and exp() would magnify them


@dataclass(frozen=True)
class WaveletSettings(TrainingSettings):
    learning_rate: float = 1e-2
    lags: int = 13
    hidden: int = 9
    skus: int = 256  # how many it is trained on


@dataclass(frozen=True)
class ArimaWaveletSettings(WaveletSettings):
    order: list[int] = field(default_factory=lambda: [1, 1, 1])
    seasonal_order: list[int] = field(default_factory=lambda: [1, 0, 1])

    def __post_init__(self) -> None:
        super().__post_init__()
        check_orders(self.order, self.seasonal_order)


class Wavelet(nn.Module):
    """The first derivative of a Gaussian."""

    def forward(self, x: Tensor) -> Tensor:
        return -x * torch.exp(-x.square() / 2)


def _carried(logs: np.ndarray, season: int) -> np.ndarray:
    """What each period from `season + 1` to one past the end would be if its double difference were 0."""
    return logs[:, season:] + logs[:, 1 : logs.shape[1] - season + 1] - logs[:, :-season]


def _differences(panel: Panel) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The logs; their double differences, NaN where those reach back before a launch; and each SKU's scale."""
    logs = np.log1p(without_gaps(panel))
    season = panel.frequency.season
    logs[np.arange(panel.periods) < first_usable(panel)[:, None]] = np.nan
    changes = np.full_like(logs, np.nan)
    changes[:, season + 1 :] = logs[:, season + 1 :] - _carried(logs, season)[:, :-1]
    return logs, changes, np.sqrt(np.nanmean(changes**2, axis=1, keepdims=True))


class WaveletNetwork(Model):
    settings_class: ClassVar[type[WaveletSettings]] = WaveletSettings
    advisers: ClassVar[int] = 0

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.settings: Any = recipe.configure(self.settings_class)
        inputs = self.settings.lags + self.advisers
        hidden = self.settings.hidden
        self.network = nn.Sequential(nn.Linear(inputs, hidden), Wavelet(), nn.Linear(hidden, 1))

    def advice(self, logs: np.ndarray, season: int) -> np.ndarray:
        """(sku, period + horizon, adviser): other models' forecasts of the logs, one step ahead within the history."""
        return np.empty((len(logs), logs.shape[1] + self.recipe.horizon, 0))

    def _needed(self, panel: Panel) -> int:
        return panel.frequency.season + self.settings.lags + 2

    def _long_enough(self, panel: Panel) -> np.ndarray:
        return np.flatnonzero(panel.periods - first_usable(panel) >= self._needed(panel))

    def _examples(self, panel: Panel) -> np.ndarray:
        """(example, lags + advisers + 1), with the target last."""
        rows = np.random.default_rng(self.recipe.seed).permutation(self._long_enough(panel))[: self.settings.skus]
        if len(rows):
            panel = panel.take(rows)
            lags = self.settings.lags
            logs, changes, scale = _differences(panel)
            advice = self.advice(logs, panel.frequency.season)[:, : panel.periods] - (logs - changes)[..., None]
            past = sliding_window_view(changes[:, :-1], lags, axis=1)
            table = np.concatenate([past, advice[:, lags:], changes[:, lags:, None]], axis=2)
            table /= np.where(scale > 0, scale, 1)[..., None]
            if (whole := panel.usable[:, lags:] & np.isfinite(table).all(axis=2)).any():
                return table[whole]
        raise ShortHistoryError(
            f"{self.recipe.model} needs a SKU with {self._needed(panel)} {panel.frequency.value}s since its first "
            "sale, and a known one at their end."
        )

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        device = resolve_device(context.device)
        with seeded(recipe.seed):
            model = cls(recipe)
            table = torch.as_tensor(model._examples(panel), dtype=torch.float32, device=device)
            # Each example is laid out as a series that holds exactly one window.
            rows = torch.arange(len(table), device=device)
            inputs = table.shape[1] - 1
            stamps = table.new_zeros(inputs, 2)
            origins = torch.full_like(rows, inputs)
            windows = Windows(table, table.isfinite(), stamps, rows, origins, inputs, 1)

            def loss(batch: Batch) -> Tensor:
                return nn.functional.mse_loss(model.network(batch.past), batch.future)

            model.losses = train(model.network.to(device), loss, windows, model.settings.schedule())
        model.network.cpu()
        return model

    @torch.no_grad()
    def predict(self, panel: Panel) -> Forecast:
        mean = unserved(panel, self.recipe.horizon)
        rows = self._long_enough(panel)
        season = panel.frequency.season
        if len(rows):
            logs, changes, scale = _differences(panel.take(rows))
            advice = self.advice(logs, season)
            ceiling = np.nanmax(logs, axis=1, keepdims=True) + _HIGHEST
            for period in range(panel.periods, panel.periods + self.recipe.horizon):
                carried = _carried(logs[:, -season - 1 :], season)
                inputs = np.hstack([changes[:, -self.settings.lags :], advice[:, period] - carried])
                output = self.network(torch.as_tensor(inputs / np.where(scale > 0, scale, 1), dtype=torch.float32))
                value = np.minimum(carried + scale * output.numpy(), ceiling)
                logs = np.hstack([logs, value])
                changes = np.hstack([changes, value - carried])
            mean[rows] = np.expm1(logs[:, panel.periods :])
            mean[np.isnan(mean).any(axis=1)] = np.nan
        return Forecast(mean)

    def state(self) -> State:
        return State(arrays=weights_of(self.network))

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        with seeded(recipe.seed):
            model = cls(recipe)
        load_weights(model.network, state.arrays)
        return model


class ArimaWaveletNetwork(WaveletNetwork):
    settings_class = ArimaWaveletSettings
    advisers = 1

    def advice(self, logs: np.ndarray, season: int) -> np.ndarray:
        arima = LeastSquaresArima(self.settings.order, self.settings.seasonal_order, season)
        advice = np.full((len(logs), logs.shape[1] + self.recipe.horizon, 1), np.nan)
        for row, padded in enumerate(logs):
            series = padded[~np.isnan(padded)]
            if np.ptp(series) == 0:
                advice[row] = series[0]
            else:
                result = try_forecast(arima, series, self.recipe.horizon, fitted=True)
                advice[row, len(padded) - len(series) :, 0] = np.r_[result["fitted"], result["mean"]]
        return advice
