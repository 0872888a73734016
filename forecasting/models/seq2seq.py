"""Seq2Seq with attention, a rival in the PatchTSDD paper. The decoder is fed its own forecasts, in training too."""

import torch
from torch import Tensor, nn

from forecasting.models.windowed import WindowModel, WindowSettings


class _Network(nn.Module):
    def __init__(self, horizon: int, width: int, layers: int) -> None:
        super().__init__()
        self.horizon = horizon
        self.encoder = nn.GRU(1, width, layers, batch_first=True)
        self.keys = nn.Linear(width, width, bias=False)
        self.decoder = nn.GRUCell(1 + width, width)
        self.head = nn.Linear(2 * width, 1)

    def forward(self, past: Tensor) -> Tensor:
        memory, _ = self.encoder(past[:, :, None])  # (window, lookback, width)
        keys = self.keys(memory)
        state = memory[:, -1]
        value = past[:, -1:]
        values = []
        for _ in range(self.horizon):
            attention = (keys * state[:, None]).sum(dim=2).softmax(dim=1)
            context = (attention[:, :, None] * memory).sum(dim=1)
            state = self.decoder(torch.cat([value, context], dim=1), state)
            value = self.head(torch.cat([state, context], dim=1))
            values.append(value)
        return torch.cat(values, dim=1)


class Seq2Seq(WindowModel):
    def build(self, settings: WindowSettings) -> nn.Module:
        return _Network(self.recipe.horizon, settings.width, settings.layers)
