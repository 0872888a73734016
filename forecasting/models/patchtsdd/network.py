"""The forecaster. It does not write sales from nothing: it weighs plain readings of level and season."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from forecasting.models.patchtsdd.config import Config
from forecasting.models.patchtsdd.layers import EncoderLayer, Linear
from forecasting.training.examples import Examples
from forecasting.training.priors import distance

_HABIT_PACE = 5.0  # a table's own mix of levels must get far from the prior within a few hundred steps
_GATE_GAIN = 0.2
_RESIDUAL_GAIN = 0.3
_SUMMARY_NOISE = 0.05


class Batch(NamedTuple):
    """The arrays of `Examples` as tensors. The network takes them with (member, batch) in place of window."""

    past: Tensor  # (window, lookback, channel)
    summary: Tensor  # (window, feature)
    ahead: Tensor  # (window, horizon, feature), the lifts last
    levels: Tensor  # (window, level)
    lifts: Tensor  # (window, lift, horizon)


class Output(NamedTuple):
    mean: Tensor  # (member, batch, horizon)
    quantiles: Tensor  # (member, batch, 3, horizon)
    departure: Tensor  # (): how far the windows' own adjustments stray from the table's habits


@dataclass(frozen=True)
class Sizes:
    lookback: int
    channels: int
    summary: int
    horizon: int
    ahead: int
    leaning: list[list[float]]
    trust: list[float]

    @classmethod
    def of(cls, batch: Batch, examples: Examples) -> Sizes:
        (_, lookback, channels) = batch.past.shape
        (_, horizon, ahead) = batch.ahead.shape
        return cls(
            lookback,
            channels,
            batch.summary.shape[1],
            horizon,
            ahead,
            examples.leaning.tolist(),
            examples.trust.tolist(),
        )


class Network(nn.Module):
    """A forecast is a mix of levels, times lifts, times a residual.

    The mix and the trust in each lift are a prior, plus the table's habits, plus what the encoder reads in the window.
    A table holds few independent weeks, so only the habits are learnt freely: the loss restrains the rest.
    """

    leaning: Tensor
    trust: Tensor
    far: Tensor

    def __init__(self, config: Config, sizes: Sizes, members: int) -> None:
        super().__init__()
        self.config = config
        self.sizes = sizes
        self.members = members
        width = config.width
        self.patches = -(-sizes.lookback // config.patch)
        self.embed = Linear(members, config.patch * sizes.channels, width)
        self.position = nn.Parameter(torch.zeros(members, 1, self.patches, width))
        self.encoder = nn.Sequential(*(EncoderLayer(members, width, config.heads) for _ in range(config.layers)))
        self.flatten = Linear(members, self.patches * width, width, 0.3)
        self.summarise = nn.Sequential(
            Linear(members, sizes.summary, 2 * width, 2.0), nn.ReLU(inplace=True), Linear(members, 2 * width, width)
        )
        levels = len(sizes.leaning[0])
        self.habitual_mix = nn.Parameter(torch.zeros(members, 1, 4, levels))
        self.habitual_trust = nn.Parameter(torch.zeros(members, 1, 2, len(sizes.trust)))
        self.habitual_offset = nn.Parameter(torch.zeros(members, 1, 2, 1))
        self.splits = [4 * levels, 2 * len(sizes.trust), sizes.horizon]
        self.gates = Linear(members, width, sum(self.splits), 0.1)
        self.context = Linear(members, width, width)
        self.each_step = Linear(members, sizes.ahead, width, 2.0)
        self.head = Linear(members, width, 4, 0.1)
        self.register_buffer("trust", torch.tensor(sizes.trust), persistent=False)
        self.register_buffer("far", torch.from_numpy(distance(sizes.horizon)), persistent=False)
        self.register_buffer("leaning", torch.tensor(sizes.leaning).log()[[0, 0, 1, 1]], persistent=False)

    def pick(self, members: list[int]) -> Network:
        """A network of copies of these members."""
        picked = Network(self.config, self.sizes, len(members)).to(self.far.device)
        picked.load_state_dict({name: weights[members] for name, weights in self.state_dict().items()})
        return picked.train(self.training)

    def forward(self, batch: Batch, random: torch.Generator | None = None) -> Output:
        state = self._read(batch, random)
        members, size, _ = state.shape
        mix, gates, direct = self.gates(state).split(self.splits, dim=-1)
        # Axis 2 holds the expected value and then the median: each has its own level and its own trust in the lifts.
        shares = (self.leaning + _HABIT_PACE * self.habitual_mix + mix.view(members, size, 4, -1)).softmax(-1)
        levels = (shares * batch.levels[:, :, None]).sum(-1, keepdim=True)
        level = torch.lerp(levels[:, :, :2], levels[:, :, 2:], self.far)
        lift = (self.trust + self.habitual_trust + _GATE_GAIN * gates.view(members, size, 2, -1)) @ batch.lifts
        hidden = (self.each_step(batch.ahead) + self.context(state)[:, :, None]).relu_()
        residuals, below, above = self.head(hidden).transpose(2, 3).contiguous().split([2, 1, 1], dim=2)
        residuals = _RESIDUAL_GAIN * (residuals + direct[:, :, None])
        mean, median = (level * (lift + residuals + 0.5 * self.habitual_offset).clamp(-8, 4).exp()).split(1, dim=2)
        quantiles = torch.cat([median * below.sigmoid(), median, median + mean * functional.softplus(above)], dim=2)
        departure = residuals[:, :, 0].square().mean() + 0.02 * mix.square().mean() + 0.03 * gates.square().mean()
        return Output(mean[:, :, 0], quantiles, departure)

    def _read(self, batch: Batch, random: torch.Generator | None) -> Tensor:
        """(member, batch, width): what the past says."""
        config = self.config
        summary = batch.summary
        if self.training:
            summary = summary + torch.empty_like(summary).normal_(0, _SUMMARY_NOISE, generator=random)
        state = self.summarise(summary)
        if config.encoder:
            # Padding goes at the start, so that the newest patch is always whole.
            past = batch.past
            spare = self.patches * config.patch - self.sizes.lookback
            past = functional.pad(past, (0, 0, spare, 0)) if spare else past
            tokens = self.embed(past.view(*past.shape[:2], self.patches, -1)) + self.position
            state = state + self.flatten(self.encoder(tokens).flatten(2))
        state = functional.gelu(state)
        if self.training and config.dropout:
            kept = torch.empty_like(state).uniform_(generator=random) >= config.dropout
            state = state * kept / (1 - config.dropout)
        return state
