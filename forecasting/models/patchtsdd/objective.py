"""The loss of the tuned PatchTSDD."""

import torch
from torch import Tensor
from torch.nn import functional

from forecasting.losses import dilate
from forecasting.models.base import LEVELS
from forecasting.models.patchtsdd.config import Config
from forecasting.models.patchtsdd.network import Output

_HUBER_FROM = 3.0  # scales; a squared error keeps the expected value unbiased, and past this it would chase outliers
_DILATE_UP_TO = 6.0  # scales; larger values saturate its softmin


def objective(output: Output, target: Tensor, known: Tensor, config: Config) -> Tensor:
    """Pinball for the quantiles. For the expected value: its error by week and in total, and DILATE.

    `target` is 0 where `known` is. DILATE stays off the median, whose weekly error it would raise.
    """
    miss = (target[:, :, None] - output.quantiles) * known[:, :, None]
    pinball = (miss.abs() + miss * miss.new_tensor([[2 * level - 1] for level in LEVELS])).mean()
    mean = output.mean * known
    weekly = functional.huber_loss(mean, target, delta=_HUBER_FROM)
    total = (mean - target).mean(dim=-1).abs().mean()
    loss = pinball + 0.5 * weekly + total + config.restraint * output.departure
    if config.dilate_weight:
        # An unknown week takes the forecast's own value, so that it costs nothing.
        filled = torch.lerp(output.mean.detach(), target, known)
        ours, theirs = (values.flatten(0, 1).clamp(max=_DILATE_UP_TO) for values in (output.mean, filled))
        loss = loss + config.dilate_weight * dilate(ours, theirs, config.alpha, config.gamma) / target.shape[-1]
    return loss
