"""The network. It denoises a window, reads it in patches, and then forecasts as a planner would.

For each week ahead it chooses the past weeks that show today's level, and scales each profile to those. The forecast
is a weighted mean of the scaled profiles, times a factor of its own. So a season that repeats
is copied exactly, and a bulk order or a closure can be passed over.
"""

from collections.abc import Mapping
from functools import cache
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from forecasting.models._pretrained.precision import Linear
from forecasting.models._pretrained.windows import (
    CHANNELS,
    FACTS,
    FLOOR,
    LARGEST,
    LONG_HORIZON,
    LOOKBACK,
    PATCHES,
    PROFILES,
    STYLE_SALES,
    TIME_STAMPS,
    USUAL_LEVEL,
)

HEAD_WIDTH = 112

_WIDTH = 128
_LAYERS = 3
_HEADS = 2
_WEEK_WIDTH = 48
_TAPS = 13  # points to which a patch of any size is resampled
# Weeks over which each look at the past fades, before training. The last looks at the style, the others at the SKU.
_MEMORIES = (6.0, 50.0, 6.0)
_PATHS = 1 + PROFILES  # the first is flat
_LOOKS = len(_MEMORIES) + 1  # the last leaves each path at the level that it had
_CANDIDATES = _LOOKS * _PATHS
_KEY_WIDTH = 14
OUTPUTS = _CANDIDATES + 4
_EVIDENCE_FLOOR = 0.04  # scales of evidence that a profile needs no rescaling
_NEVER = -1e4


class Batch(NamedTuple):
    """`Windows` as tensors."""

    sales: Tensor
    profiles: Tensor
    channels: Tensor
    facts: Tensor


class Encoding(NamedTuple):
    """All that the last layer needs. Each is (window, week ahead, ...)."""

    hidden: Tensor
    candidates: Tensor  # the scaled profiles
    barred: Tensor  # very negative for a profile that is unknown, and otherwise 0


class Output(NamedTuple):
    mean: Tensor  # (window, week ahead), in scales
    quantiles: Tensor  # (window, 3, week ahead)

    def times(self, lift: Tensor) -> "Output":
        """The first weeks, as many as `lift` has, multiplied by it."""
        weeks = lift.shape[1]
        return Output(self.mean[:, :weeks] * lift, self.quantiles[:, :, :weeks] * lift[:, None])


class _Layer(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.project = Linear(_WIDTH, 3 * _WIDTH, bias=False)
        self.merge = Linear(_WIDTH, _WIDTH, bias=False)
        self.widen = Linear(_WIDTH, 2 * _WIDTH)
        self.narrow = Linear(2 * _WIDTH, _WIDTH, bias=False)

    def forward(self, tokens: Tensor) -> Tensor:
        queries, keys, values = self.project(_normal(tokens)).unflatten(2, (3, _HEADS, -1)).permute(2, 0, 3, 1, 4)
        # Written out, since the fused kernel's gradient is slow on a CPU for so few tokens.
        attended = (queries @ keys.mT / queries.shape[-1] ** 0.5).softmax(dim=-1) @ values
        tokens = tokens + self.merge(attended.transpose(1, 2).flatten(2))
        return tokens + self.narrow(self.widen(_normal(tokens)).relu_())


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.autoencoder = nn.Sequential(
            Linear(LOOKBACK, 64), nn.GELU(), Linear(64, LOOKBACK // 4), Linear(LOOKBACK // 4, LOOKBACK)
        )
        self.embed_week = Linear(3 + 2 * PROFILES + CHANNELS, _WEEK_WIDTH)
        self.embed_patch = Linear(_TAPS * _WEEK_WIDTH, _WIDTH)
        self.embed_facts = nn.Sequential(Linear(FACTS, _WIDTH), nn.ReLU(), Linear(_WIDTH, _WIDTH))
        self.position = nn.Parameter(0.3 * torch.randn((LOOKBACK + LONG_HORIZON) // _TAPS, _WIDTH))
        self.patch_size = nn.Parameter(torch.zeros(len(PATCHES), _WIDTH))
        self.layers = nn.Sequential(*(_Layer() for _ in range(_LAYERS)))
        self.unpatch = Linear(_WIDTH, _TAPS * _WEEK_WIDTH)

        self.step = nn.Parameter(torch.zeros(LONG_HORIZON, HEAD_WIDTH))
        self.from_week = Linear(2 * _WEEK_WIDTH, HEAD_WIDTH)
        self.from_patch = Linear(_WIDTH, HEAD_WIDTH, bias=False)
        self.from_summary = Linear(_WIDTH, HEAD_WIDTH, bias=False)
        self.key = Linear(_WEEK_WIDTH, _KEY_WIDTH)
        self.query = Linear(HEAD_WIDTH, len(_MEMORIES) * (_KEY_WIDTH + 1))
        self.weigh = Linear(HEAD_WIDTH + _CANDIDATES, HEAD_WIDTH)
        self.last = Linear(HEAD_WIDTH, OUTPUTS)
        with torch.no_grad():  # start as a moving average
            self.query.weight *= 0.1
            self.last.weight *= 0.1
            self.last.bias.zero_()
            self.last.bias[:_CANDIDATES:_PATHS] = 2.5

    @classmethod
    def of(cls, weights: Mapping[str, np.ndarray]) -> Self:
        with torch.random.fork_rng(devices=[]):  # the caller's random numbers stay as they were
            network = cls().float()
        network.load_state_dict({name: torch.tensor(array) for name, array in weights.items()})
        return network

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: values.numpy(force=True) for name, values in self.state_dict().items()}

    def last_layer(self) -> Tensor:
        """(input and then the bias, output)."""
        return torch.cat([self.last.weight.T, self.last.bias[None]])

    def denoise(self, logs: Tensor) -> Tensor:
        centre = logs.mean(dim=1, keepdim=True)
        return centre + self.autoencoder(logs - centre)

    def read(self, batch: Batch, denoised: Tensor, patch: int, time_stamps: bool = True) -> Encoding:
        """Reads in the nearest of `PATCHES` to `patch`."""
        patch = min(PATCHES, key=lambda size: max(size / patch, patch / size))
        ahead = batch.channels.shape[2] - LOOKBACK
        known = batch.sales == batch.sales
        given = (batch.profiles == batch.profiles).float()
        profiles = batch.profiles.nan_to_num()
        channels = batch.channels
        if not time_stamps:
            channels = channels.clone()
            channels[:, TIME_STAMPS] = 0
        own = functional.pad(torch.stack([log_sales(batch.sales), denoised, known], dim=1), (0, ahead))
        weeks = self.embed_week(torch.cat([own, to_log(profiles) * given, given, channels], dim=1).mT.contiguous())

        summary, tokens = self._encode(weeks.relu(), batch.facts, patch)
        context = _resample(self.unpatch(tokens).unflatten(2, (_TAPS, -1)), patch).flatten(1, 2)
        hidden = self.from_week(torch.cat([weeks[:, LOOKBACK:], context[:, LOOKBACK : LOOKBACK + ahead]], dim=2))
        hidden = hidden + self.from_patch(tokens[:, LOOKBACK // patch :]).repeat_interleave(patch, dim=1)[:, :ahead]
        hidden = (hidden + self.from_summary(summary)[:, None] + self.step[:ahead]).relu_()

        paths = functional.pad(profiles, (0, 0, 1, 0), value=1).mT
        there = functional.pad(given, (0, 0, 1, 0), value=1).mT
        keys = self.key((weeks[:, :LOOKBACK] + context[:, :LOOKBACK]).relu_())
        candidates = self._rescale(hidden, keys, batch, paths, there)
        usual_level = from_log(batch.facts[:, USUAL_LEVEL, None, None]).expand(-1, ahead, 1)
        candidates = torch.cat([candidates, usual_level, paths[:, LOOKBACK:, 1:]], dim=2)
        there = there[:, LOOKBACK:].repeat(1, 1, _LOOKS)
        hidden = hidden + self.weigh(torch.cat([hidden, to_log(candidates) * there], dim=2)).relu_()
        return Encoding(hidden, candidates, _NEVER * (1 - there))

    def _encode(self, weeks: Tensor, facts: Tensor, patch: int) -> tuple[Tensor, Tensor]:
        """A token for the whole window, and one for each patch."""
        if spare := -weeks.shape[1] % patch:
            weeks = functional.pad(weeks, (0, 0, 0, spare))
        patches = _resample(weeks.unflatten(1, (-1, patch)), _TAPS).flatten(2)
        positions = _resample(self.position, -(-(LOOKBACK + LONG_HORIZON) // patch))[: patches.shape[1]]
        summary = (self.embed_facts(facts) + self.patch_size[PATCHES.index(patch)])[:, None]
        tokens = torch.cat([summary, self.embed_patch(patches) + positions + summary / 2], dim=1)
        tokens = _normal(self.layers(tokens))
        return tokens[:, 0], tokens[:, 1:]

    def _rescale(self, hidden: Tensor, keys: Tensor, batch: Batch, paths: Tensor, there: Tensor) -> Tensor:
        """(window, week ahead, candidate): each path, times sales over that path in the weeks attended to."""
        sales = batch.sales
        known = (sales == sales).float()[:, :, None]
        series = (sales.nan_to_num()[:, :, None], from_log(batch.channels[:, STYLE_SALES, :LOOKBACK, None]))
        both = there[:, :LOOKBACK] * known
        values = torch.cat([values * both for values in (*series, paths[:, :LOOKBACK])], dim=2)
        recency = torch.arange(1 - LOOKBACK, 1, device=sales.device).expand_as(sales)[:, :, None]
        keys = torch.cat([keys, recency, _NEVER * (1 - known)], dim=2)

        asked = self.query(hidden).unflatten(2, (-1, _KEY_WIDTH + 1))
        fading = asked[..., -1:].clamp(max=4).exp() / _memories(sales.device)
        queries = torch.cat([asked[..., :-1] / _KEY_WIDTH**0.5, fading, torch.ones_like(fading)], dim=3)
        attended = (queries.flatten(1, 2) @ keys.mT).softmax(dim=2) @ values
        own, style, foreseen = (attended.float().unflatten(1, asked.shape[1:3]) + _EVIDENCE_FLOOR).chunk(3, dim=3)
        sold = torch.cat([own[:, :, :-1], style[:, :, -1:]], dim=2)
        return (paths[:, LOOKBACK:, None] * sold / foreseen).flatten(2).clamp(max=LARGEST)


def conclude(encoding: Encoding, last_layers: Tensor) -> Output:
    """The forecast. The windows are shared out evenly and in order among `last_layers`, (layer, input, output)."""
    hidden = encoding.hidden.float().reshape(len(last_layers), -1, HEAD_WIDTH)
    outputs = (
        torch.baddbmm(last_layers[:, -1:], hidden, last_layers[:, :-1]).float().view(*encoding.hidden.shape[:2], -1)
    )
    weights = (outputs[..., :_CANDIDATES] + encoding.barred).softmax(dim=-1)
    factor, middle, below, above = outputs[..., _CANDIDATES:].unbind(-1)
    mean = ((weights * encoding.candidates).sum(dim=-1) + 0.002) * factor.clamp(-12, 5).exp()
    median = 2 * mean * middle.sigmoid()
    upper = median + mean * (above.clamp(max=4) - 0.5).exp()
    return Output(mean, torch.stack([median * below.sigmoid(), median, upper], dim=-2))


def to_log(values: Tensor) -> Tensor:
    return ((values + FLOOR) / (1 + FLOOR)).log()


def from_log(logs: Tensor) -> Tensor:
    return (logs.exp() * (1 + FLOOR) - FLOOR).clamp(min=0)


def log_sales(sales: Tensor) -> Tensor:
    """What the autoencoder takes and gives. An unknown week is a usual one."""
    return to_log(sales.nan_to_num(1.0))


def add_noise(sales: Tensor, delta: float, generator: torch.Generator) -> Tensor:
    """The sales with Gaussian noise whose spread is `delta` times the SKU's level."""
    noise = torch.randn(sales.shape, generator=generator, device=generator.device)
    return (sales + delta * noise.to(sales.device)).clamp(min=0)


def _normal(tokens: Tensor) -> Tensor:
    return functional.layer_norm(tokens, (_WIDTH,))


def _resample(values: Tensor, length: int) -> Tensor:
    """The values with their last axis but one stretched or squeezed to `length`."""
    if values.shape[-2] == length:
        return values
    return _overlaps(values.shape[-2], length, values.device) @ values


@cache
def _overlaps(old: int, new: int, device: torch.device) -> Tensor:
    """(new, old): the share of each new cell that each old one covers."""
    return torch.eye(old).repeat_interleave(new, dim=0).view(new, old, old).mean(dim=1).to(device)


@cache
def _memories(device: torch.device) -> Tensor:
    return torch.tensor(_MEMORIES, device=device)[:, None]
