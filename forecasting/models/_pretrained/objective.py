"""The loss of pretraining and of retraining."""

import torch
from torch import Tensor

from forecasting.losses import dilate_each
from forecasting.models._pretrained.network import Output
from forecasting.models.base import LEVELS

_DEVIANCE_WEIGHT = 0.45
_TOTAL_DEVIANCE_WEIGHT = 0.6
_TOTAL_ERROR_WEIGHT = 0.8
_LARGEST_TARGET = 25.0  # scales
_DILATE_UP_TO = 6.0  # scales; larger values saturate its softmin
_GAMMA = 0.05
_TINY = 0.01


def forecast_loss(output: Output, target: Tensor, expected: Tensor | None = None) -> Tensor:
    """(window,) pinball for the quantiles; Poisson deviance and the error of the total for the expected value.

    `target` is (window, week ahead) in scales, and NaN where unknown. `expected` is the same without its noise.
    """
    known = (target == target).float()
    target = target.nan_to_num().clamp(max=_LARGEST_TARGET)
    miss = target[:, None] - output.quantiles
    pinball = sum(
        (each.abs() + each * (2 * level - 1)) * (1.5 if level == 0.5 else 1)
        for level, each in zip(LEVELS, miss.unbind(1), strict=True)
    )
    if expected is not None:
        target = expected.nan_to_num().clamp(max=_LARGEST_TARGET)
    weekly = ((pinball / len(LEVELS) + _DEVIANCE_WEIGHT * _deviance(output.mean, target)) * known).mean(dim=1)
    forecast, sold = ((units * known).mean(dim=1) for units in (output.mean, target))
    return weekly + _TOTAL_DEVIANCE_WEIGHT * _deviance(forecast, sold) + _TOTAL_ERROR_WEIGHT * (forecast - sold).abs()


def _deviance(forecast: Tensor, sold: Tensor) -> Tensor:
    return forecast - sold + (sold + _TINY) * ((sold + _TINY) / (forecast + _TINY)).log()


def shape_loss(mean: Tensor, target: Tensor, alpha: float) -> Tensor:
    """(window,) DILATE per week. An unknown week takes the forecast's own value, so that it costs nothing."""
    filled = torch.where(target == target, target, mean.detach())
    ours = mean.clamp(max=_DILATE_UP_TO)
    return dilate_each(ours, filled.clamp(max=_DILATE_UP_TO), alpha, _GAMMA) / target.shape[1]
