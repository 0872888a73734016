"""The network: autoencoder, RevIN, time stamps, patches, encoder, and a linear head."""

import torch
from torch import Tensor, nn

from forecasting.models.patchtsdd_paper.config import PaperSettings

_FEW_TOKENS = 12


class Dropout(nn.Dropout):
    """torch draws a random number per value, a fifth of a step's time on a CPU. One draw here serves four values."""

    def forward(self, values: Tensor) -> Tensor:
        if not self.training or self.p == 0:
            return values
        draws = values.new_empty(-(-values.numel() // 4), dtype=torch.int64).random_(-(2**63), None)
        kept = draws.view(torch.int16)[: values.numel()].view_as(values).to(values.dtype)
        return values * kept.ge_(self.p * 2**16 - 2**15).mul_(1 / (1 - self.p))


def attend(projected: Tensor) -> Tensor:
    """Scaled dot-product attention, from (batch, token, query key value, head, depth) to (batch, token, width)."""
    if projected.shape[1] > _FEW_TOKENS:
        query, key, value = projected.permute(2, 0, 3, 1, 4)
        return nn.functional.scaled_dot_product_attention(query, key, value).transpose(1, 2).flatten(2)
    # Matrices this small are quicker multiplied with the batch as the innermost axis.
    batch, _, _, heads, depth = projected.shape
    query, key, value = projected.permute(2, 1, 4, 3, 0).contiguous().flatten(3)  # (token, depth, head and batch)
    weights = (_product(query, key.transpose(0, 1)) * depth**-0.5).softmax(dim=1)
    return _product(weights, value).unflatten(2, (heads, batch)).permute(3, 0, 2, 1).flatten(2)


def _product(left: Tensor, right: Tensor) -> Tensor:
    """(row, inner, batch) times (inner, column, batch)."""
    if left.requires_grad and left.is_cpu and left.dtype == torch.float32:
        from forecasting.models.patchtsdd_paper._products import Product  # Numba is slow to import

        return Product.apply(left, right)
    return (left[:, :, None] * right).sum(dim=1)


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
        return nn.functional.linear(*self.factors(windows, stamps))

    def factors(self, windows: Tensor, stamps: Tensor) -> tuple[Tensor, Tensor]:
        """(batch, period, input) and the (width, input) map that embeds it, which `Patches` applies with its own."""
        values = torch.stack([windows.roll(1, 1), windows, windows.roll(-1, 1)], dim=2)
        if self.stamps is None:
            return values, self.values.weight
        return torch.cat([values, stamps], dim=2), torch.cat([self.values.weight, self.stamps.weight], dim=1)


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
        self.dropout = Dropout(settings.dropout)

    def forward(self, periods: Tensor, embedding: Tensor | None = None) -> Tensor:
        """`embedding` is (width, input), a linear map that the periods have yet to go through."""
        padded = torch.cat([periods, periods[:, -1:].expand(-1, self.padding, -1)], dim=1)
        patches = padded.unfold(1, self.length, self.stride).flatten(2)
        weight = self.projection.weight
        if embedding is not None:  # one product of the two maps is less work than embedding every period
            weight = (embedding.T @ weight.unflatten(1, (-1, self.length))).flatten(1)
        return self.dropout(nn.functional.linear(patches, weight, self.projection.bias) + self.positions)


class EncoderLayer(nn.Module):
    """PatchTST's: attention, then a feed-forward block, each with a residual and batch normalisation."""

    def __init__(self, settings: PaperSettings) -> None:
        super().__init__()
        width = settings.width
        self.heads = settings.heads
        self.inward = nn.Linear(width, 3 * width)
        self.outward = nn.Linear(width, width)
        self.feed_forward = nn.Sequential(
            nn.Linear(width, settings.feed_forward),
            nn.GELU(),
            Dropout(settings.dropout),
            nn.Linear(settings.feed_forward, width),
        )
        self.attention_norm = nn.BatchNorm1d(width)
        self.feed_forward_norm = nn.BatchNorm1d(width)
        self.dropout = Dropout(settings.dropout)

    def forward(self, tokens: Tensor) -> Tensor:
        attended = self.outward(attend(self.inward(tokens).unflatten(2, (3, self.heads, -1))))
        flat = self.attention_norm((tokens + self.dropout(attended)).flatten(0, 1))
        return self.feed_forward_norm(flat + self.dropout(self.feed_forward(flat))).view_as(tokens)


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
        return self.head(self.encoder(self.patches(*self.embedding.factors(windows, stamps))).flatten(1))
