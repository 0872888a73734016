"""The table's past windows on a device, ready to be trained on."""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from forecasting.models._pretrained.features import ROWS_AT_ONCE
from forecasting.models._pretrained.network import Network, Output
from forecasting.models._pretrained.objective import forecast_loss, shape_loss
from forecasting.models._pretrained.past_windows import PastWindows
from forecasting.models._pretrained.precision import mixed_precision
from forecasting.models._pretrained.reading import Inputs, forecast
from forecasting.models.patchtsdd.config import Config

_CALM_WINDOWS = 2.0  # with no surprise, that are counted in, since a few SKUs cannot speak for a shop


class Lessons(NamedTuple):
    """Each tensor has a row for each window."""

    inputs: Inputs
    target: Tensor  # (window, week ahead) in scales, with the shop's shocks taken out; NaN where unknown
    before: Tensor  # (window, mean and then quantiles, week ahead) the forecast before any training
    membership: Tensor  # (window, origin) the window's weight under its own origin, and 0 under the others

    @classmethod
    def of(cls, past: PastWindows, inputs: Inputs, before: Tensor) -> Self:
        device = before.device
        is_member = past.origins[:, None] == np.unique(past.origins)
        membership = torch.from_numpy(is_member * past.weights[:, None]).float().to(device)
        target = torch.from_numpy(past.target).to(device)
        return cls(inputs, target / _shocks(target, before[:, 0], membership), before, membership)


@torch.no_grad()
def forecast_all(network: Network, inputs: Inputs, config: Config) -> Tensor:
    starts = range(0, len(inputs.lift), ROWS_AT_ONCE)
    with mixed_precision(inputs.lift.device):
        return torch.cat([forecast(network, inputs.take(np.s_[at : at + ROWS_AT_ONCE]), config) for at in starts])


def training_loss(output: Output, target: Tensor, config: Config) -> Tensor:
    losses = forecast_loss(output, target)
    if config.dilate_weight:
        losses = losses + config.dilate_weight * shape_loss(output.mean, target, config.alpha)
    return losses.mean()


def _shocks(target: Tensor, expected: Tensor, membership: Tensor) -> Tensor:
    """(window, week ahead) the factor by which the shop's other SKUs were surprised in that week.

    If that were learnt, new stores last year would mean new stores every year.
    """
    weight = membership.sum(dim=1, keepdim=True)
    own = torch.stack([target.nan_to_num(), expected * (target == target)])
    sold, foreseen = membership.sign() @ (membership.T @ own) - weight * own + _CALM_WINDOWS * weight.mean()
    return sold / foreseen
