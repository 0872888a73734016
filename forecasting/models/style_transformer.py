"""The style-based transformer. Its "style" is a learnt row that steers the decoder, not a garment's style."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from forecasting.errors import UsageError
from forecasting.models.windowed import WindowModel, WindowSettings, sinusoids

_EPSILON = 1e-5


@dataclass(frozen=True)
class StyleSettings(WindowSettings):
    batch_size: int = 64
    width: int = 4  # rows of positions; each encoder layer halves them until one is left
    layers: int = 3  # of the decoder
    noise: float = 0.1  # in standard deviations of the window

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.width < 2 or self.width.bit_count() != 1:
            raise UsageError(f"style-transformer needs a width of 2, 4, 8 or a higher power of 2, not {self.width}.")


class _EncoderLayer(nn.Module):
    """From (window, row, time) to half as many rows. Each row is one head of additive attention."""

    def __init__(self, rows: int, lookback: int) -> None:
        super().__init__()
        self.project = nn.Conv1d(rows, 3 * rows, 1)
        self.sharpness = nn.Parameter(torch.ones(rows, 1, 1))
        self.norm = nn.LayerNorm([rows, lookback])  # over two rows alone, it would leave nothing but a sign
        self.halve = nn.Conv1d(rows, rows // 2, 1)

    def forward(self, rows: Tensor) -> Tensor:
        query, key, value = self.project(rows).chunk(3, dim=1)
        scores = self.sharpness * torch.tanh(query[..., None] + key[..., None, :])  # (window, row, time, time)
        attended = (scores.softmax(dim=3) @ value[..., None])[..., 0]
        return self.halve(self.norm(rows + attended))


def extended_trend(past: Tensor, horizon: int) -> Tensor:
    """Each window's least-squares line, over the `horizon` periods after it."""
    lookback = past.shape[1]
    time = torch.arange(lookback + horizon, device=past.device) - (lookback - 1) / 2
    slope = past @ time[:lookback] / time[:lookback].square().sum()
    return past.mean(dim=1, keepdim=True) + slope[:, None] * time[lookback:]


def _moments(sequence: Tensor) -> tuple[Tensor, Tensor]:
    variance, mean = torch.var_mean(sequence, dim=2, keepdim=True, correction=0)
    return mean, (variance + _EPSILON).sqrt()


class _Network(nn.Module):
    positions: Tensor

    def __init__(self, lookback: int, horizon: int, settings: StyleSettings) -> None:
        super().__init__()
        self.horizon = horizon
        self.noise = settings.noise
        self.register_buffer("positions", sinusoids(lookback, settings.width).T, persistent=False)
        halvings = range(settings.width.bit_length() - 1)
        self.encoder = nn.Sequential(*(_EncoderLayer(settings.width >> done, lookback) for done in halvings))
        self.decoder = nn.ModuleList(nn.Conv1d(1, 1, 3, padding=1) for _ in range(settings.layers))
        self.head = nn.Linear(horizon, horizon)

    def forward(self, past: Tensor) -> Tensor:
        style_mean, style_spread = _moments(self.encoder(past[:, None] + self.positions))
        sequence = extended_trend(past, self.horizon)[:, None]  # (window, 1, horizon)
        for convolution in self.decoder:
            mean, spread = _moments(sequence)
            sequence = style_mean + style_spread * (sequence - mean) / spread  # AdaIN
            sequence = sequence + convolution(sequence)
            if self.training:  # the window is standardised, so its own deviation is 1
                sequence = sequence + self.noise * torch.randn_like(sequence)
        return self.head(sequence[:, 0])


class StyleTransformer(WindowModel):
    settings_class = StyleSettings

    def build(self, settings: StyleSettings) -> nn.Module:
        return _Network(self.layout["lookback"], self.recipe.horizon, settings)
