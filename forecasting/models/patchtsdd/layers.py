"""Layers that hold many networks' weights side by side, so that seeds and groups train as one batched model.

Every tensor's first axis is the member. Members share no weight and no gradient.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from forecasting.models.patchtsdd_paper.layers import attend


class Linear(nn.Module):
    def __init__(self, members: int, inputs: int, outputs: int, gain: float = 1.0) -> None:
        super().__init__()
        self.bound = gain / inputs**0.5
        self.weight = nn.Parameter(torch.zeros(members, inputs, outputs))
        self.bias = nn.Parameter(torch.zeros(members, 1, outputs))

    def forward(self, values: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, values.flatten(1, -2), self.weight).view(*values.shape[:-1], -1)


def initialise(network: nn.Module, seed: int) -> None:
    """Draw the starting weights on the CPU, so that they are the same whichever device trains them."""
    generator = torch.Generator().manual_seed(seed)
    for layer in network.modules():
        if isinstance(layer, Linear):
            nn.init.uniform_(layer.weight, -layer.bound, layer.bound, generator)


class Autoencoder(nn.Sequential):
    """Maps a noisy window to the clean one through a bottleneck. One serves every member."""

    def __init__(self, lookback: int) -> None:
        hidden = 48
        bottleneck = max(lookback // 4, 2)
        super().__init__(
            Linear(1, lookback, hidden, 1.7),
            nn.GELU(),
            Linear(1, hidden, bottleneck, 1.7),
            Linear(1, bottleneck, lookback, 1.7),
        )

    def forward(self, windows: Tensor) -> Tensor:  # (window, lookback)
        centre = windows.mean(dim=1, keepdim=True)
        return centre + super().forward((windows - centre)[None])[0]


class EncoderLayer(nn.Module):
    """Self-attention and a feed-forward block over patches, each normalised first."""

    def __init__(self, members: int, width: int, heads: int) -> None:
        super().__init__()
        self.heads = heads
        self.project = Linear(members, width, 3 * width)
        self.merge = Linear(members, width, width)
        self.widen = Linear(members, width, 2 * width)
        self.narrow = Linear(members, 2 * width, width)

    def forward(self, tokens: Tensor) -> Tensor:  # (member, batch, patch, width)
        members, batch, patches, width = tokens.shape
        projected = self.project(functional.layer_norm(tokens, (width,)))
        attended = attend(projected.view(members * batch, patches, 3, self.heads, -1))
        tokens = tokens + self.merge(attended.reshape(tokens.shape))
        return tokens + self.narrow(self.widen(functional.layer_norm(tokens, (width,))).relu_())
