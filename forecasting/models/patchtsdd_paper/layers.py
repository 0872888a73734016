"""The network: autoencoder, RevIN, time stamps, patches, encoder, and a linear head."""

import torch
from torch import Tensor, nn

from forecasting.models.patchtsdd_paper.config import PaperSettings


class Autoencoder(nn.Sequential):
    def __init__(self, lookback: int, hidden: int) -> None:
        bottleneck = lookback // 2
        super().__init__(
            nn.Linear(lookback, hidden),
            nn.GELU(),
            nn.Linear(hidden, bottleneck),
            nn.Linear(bottleneck, hidden),
            nn.GELU(),
            nn.Linear(hidden, lookback),
        )


def with_noise(windows: Tensor, delta: float) -> Tensor:
    return windows + windows.mean(dim=1, keepdim=True) * delta * torch.randn_like(windows)


class Embedding(nn.Module):
    """Values through a circular convolution, plus time stamps through a linear map, as in Informer."""

    def __init__(self, width: int, time_stamps: bool) -> None:
        super().__init__()
        self.values = nn.Linear(3, width, bias=False)  # the convolution, as a product: far quicker at this size
        self.stamps = nn.Linear(2, width, bias=False) if time_stamps else None

    def forward(self, windows: Tensor, stamps: Tensor) -> Tensor:
        embedded = self.values(torch.stack([windows.roll(1, 1), windows, windows.roll(-1, 1)], dim=2))
        return embedded if self.stamps is None else embedded + self.stamps(stamps)


class Patches(nn.Module):
    """(batch, period, width) to (batch, patch, width): cut, projected, and marked with their positions."""

    def __init__(self, settings: PaperSettings) -> None:
        super().__init__()
        # With patches off, each period is a token of its own.
        self.length, self.stride, self.padding = (
            (settings.patch, settings.stride, settings.stride) if settings.patches else (1, 1, 0)
        )
        self.count = (settings.lookback + self.padding - self.length) // self.stride + 1
        self.projection = nn.Linear(self.length * settings.width, settings.width)
        self.positions = nn.Parameter(torch.empty(self.count, settings.width).uniform_(-0.02, 0.02))
        self.dropout = nn.Dropout(settings.dropout)

    def forward(self, periods: Tensor) -> Tensor:
        padded = torch.cat([periods, periods[:, -1:].expand(-1, self.padding, -1)], dim=1)
        patches = padded.unfold(1, self.length, self.stride).flatten(2)
        return self.dropout(self.projection(patches) + self.positions)


class EncoderLayer(nn.Module):
    """PatchTST's: attention, then a feed-forward block, each with a residual and batch normalisation."""

    def __init__(self, settings: PaperSettings) -> None:
        super().__init__()
        width = settings.width
        self.heads = settings.heads
        self.inward, self.outward = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.feed_forward = nn.Sequential(
            nn.Linear(width, settings.feed_forward),
            nn.GELU(),
            nn.Dropout(settings.dropout),
            nn.Linear(settings.feed_forward, width),
        )
        self.norms = nn.ModuleList([nn.BatchNorm1d(width), nn.BatchNorm1d(width)])
        self.dropout = nn.Dropout(settings.dropout)

    def attend(self, tokens: Tensor) -> Tensor:
        # Each is (batch, head, patch, width / heads).
        query, key, value = self.inward(tokens).unflatten(2, (3, self.heads, -1)).permute(2, 0, 3, 1, 4)
        return self.outward(nn.functional.scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2))

    def forward(self, tokens: Tensor) -> Tensor:
        for block, norm in zip((self.attend, self.feed_forward), self.norms, strict=True):
            tokens = norm((tokens + self.dropout(block(tokens))).flatten(0, 1)).view_as(tokens)
        return tokens


class Network(nn.Module):
    def __init__(self, settings: PaperSettings, horizon: int) -> None:
        super().__init__()
        self.revin = settings.revin
        self.autoencoder = Autoencoder(settings.lookback, settings.hidden) if settings.autoencoder else nn.Identity()
        self.embedding = Embedding(settings.width, settings.time_stamps)
        self.patches = Patches(settings)
        self.encoder = nn.Sequential(*(EncoderLayer(settings) for _ in range(settings.layers * settings.encoder)))
        self.head = nn.Linear(self.patches.count * settings.width, horizon)

    def forward(self, windows: Tensor, stamps: Tensor) -> Tensor:
        """(batch, lookback) values and their (batch, lookback, 2) time stamps to (batch, horizon)."""
        windows = self.autoencoder(windows)
        if not self.revin:
            return self._forecast(windows, stamps)
        mean = windows.mean(dim=1, keepdim=True)
        deviation = (windows.var(dim=1, keepdim=True, correction=0) + 1e-5).sqrt()
        return self._forecast((windows - mean) / deviation, stamps) * deviation + mean

    def _forecast(self, windows: Tensor, stamps: Tensor) -> Tensor:
        return self.head(self.encoder(self.patches(self.embedding(windows, stamps))).flatten(1))
