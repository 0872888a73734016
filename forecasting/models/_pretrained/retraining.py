"""Weekly retraining. Only the last layer moves, and it is held near its start.

A table has many SKUs but few independent weeks. Given all its weights, the network learns those weeks' luck by heart.
"""

from collections.abc import Hashable
from itertools import product
from threading import Lock
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from cachetools import LRUCache, cached
from torch import Tensor
from torch.optim.adam import adam

from forecasting.data.panel import Panel
from forecasting.models._pretrained.features import LOOKBACK, ROWS_AT_ONCE, FeatureBuilder, Windows
from forecasting.models._pretrained.network import Batch, Encoding, Network, add_noise, conclude, log_sales
from forecasting.models._pretrained.objective import forecast_loss, shape_loss
from forecasting.models.patchtsdd.config import Config

_ORIGINS = 12
_LEAST_HISTORY = 6  # weeks before an origin
_LEAST_OUTCOME = 4  # weeks after it
_WINDOWS_SHARE = 1 / 8  # of the setting `windows`, which is sized for a network that starts from nothing
_STEPS_SHARE = 1 / 5
_BATCH = 96
_LEAST_GROUP_BATCH = 12
_RATE = 0.004
_L2_WEIGHT = 0.1  # the cost of a unit of squared distance from the start
_VOLUME_POWER = 0.4
_MOST_BIAS = 1.12  # of the whole shop at one origin; a larger miss is a shock
_SHOCK_WEEKS = 6  # over which that is judged
_ENCODINGS_KEPT = 4  # the origins of a standard run, of 30 MB each


class EncodedWindows(NamedTuple):
    """Past windows of the table, as the frozen layers read them, and what was sold after each."""

    encoding: Encoding
    target: Tensor  # (window, week ahead) in scales; NaN where unknown
    weights: np.ndarray  # (window,)
    rows: np.ndarray  # (window,) the SKU


def to_batch(windows: Windows, device: torch.device) -> Batch:
    return Batch(*(torch.from_numpy(array).to(device) for array in windows[: len(Batch._fields)]))


class _PastWindows(NamedTuple):
    """Each array has a row for each window."""

    windows: Windows
    target: np.ndarray
    rows: np.ndarray
    origins: np.ndarray


def _panel_key(panel: Panel, horizon: int, budget: int) -> Hashable:
    return panel.fingerprint, horizon, budget


def _encoding_key(network: Network, panel: Panel, horizon: int, config: Config, seed: int) -> Hashable:
    reading = (config.patch, config.delta, config.autoencoder, config.time_stamps)
    return _panel_key(panel, horizon, config.windows), network.step.device, reading, seed


@cached(LRUCache(_ENCODINGS_KEPT), _encoding_key, Lock())  # the groupings of an origin share an encoding
def encode_history(network: Network, panel: Panel, horizon: int, config: Config, seed: int) -> EncodedWindows | None:
    """None if the table is too short to learn from. `network` has the shipped weights, and is on the device."""
    past = _cut_windows(panel, horizon, config.windows)
    return None if past is None else _encode(network, past, horizon, config, seed)


@cached(LRUCache(1), _panel_key, Lock())  # the trials of a search share their windows
def _cut_windows(panel: Panel, horizon: int, budget: int) -> _PastWindows | None:
    first = max(panel.periods - LOOKBACK, _LEAST_HISTORY, panel.periods // 3)
    last = panel.periods - _LEAST_OUTCOME
    origins = np.unique(np.linspace(first, last, _ORIGINS if first <= last else 0).astype(int))
    per_origin = max(int(budget * _WINDOWS_SHARE / _ORIGINS), 1)
    parts = []
    for origin in origins:
        builder = FeatureBuilder(panel.before(origin, horizon), horizon, per_origin)
        if len(rows := builder.sample):
            windows = builder.windows(rows)
            after = np.s_[rows, origin : origin + horizon]
            sold = np.where(panel.known[after], panel.units[after], np.float32(np.nan))
            target = np.pad(sold, ((0, 0), (0, horizon - sold.shape[1])), constant_values=np.nan)
            parts.append((*windows, target / windows.scale[:, None], rows, np.full(len(rows), origin)))
    if not parts:
        return None
    *arrays, target, rows, made_at = (np.concatenate(each) for each in zip(*parts, strict=True))
    return _PastWindows(Windows(*arrays), target, rows, made_at)


@torch.no_grad()
def _encode(network: Network, past: _PastWindows, horizon: int, config: Config, seed: int) -> EncodedWindows:
    device = network.step.device
    batch = to_batch(past.windows, device)
    noisy = add_noise(batch.sales, config.delta, torch.Generator().manual_seed(seed))
    denoised = network.denoise(log_sales(noisy)) if config.autoencoder else log_sales(batch.sales)
    parts = [
        network.read(Batch(*inputs), logs, config.patch, config.time_stamps).first(horizon)
        for *inputs, logs in zip(*(tensor.split(ROWS_AT_ONCE) for tensor in (*batch, denoised)), strict=True)
    ]
    encoding = Encoding(*map(torch.cat, zip(*parts, strict=True)))

    weights = past.windows.scale**_VOLUME_POWER
    expected = conclude(encoding, network.last_layer()[None]).mean.numpy(force=True)
    target = past.target.copy()
    for origin, step in product(np.unique(past.origins), range(0, horizon, _SHOCK_WEEKS)):
        cells = np.s_[past.origins == origin, step : step + _SHOCK_WEEKS]
        target[cells] /= _shock(target[cells], expected[cells], weights[past.origins == origin])
    return EncodedWindows(encoding, torch.from_numpy(target).to(device), weights, past.rows)


def _shock(target: np.ndarray, expected: np.ndarray, weights: np.ndarray) -> float:
    """The factor by which the whole shop was surprised. Learnt, new stores last year would be new stores every year."""
    sold = weights @ np.nansum(target, axis=1)
    foreseen = weights @ np.where(np.isnan(target), 0, expected).sum(axis=1)
    if not sold or not foreseen:
        return 1.0
    return float(sold / foreseen / np.clip(sold / foreseen, 1 / _MOST_BIAS, _MOST_BIAS))


def retrain(
    start: Tensor, encoded: EncodedWindows, member: np.ndarray, config: Config, seed: int
) -> tuple[Tensor, list[float]]:
    """The last layers, (group, input and bias, output), and the training curve. `member` is each SKU's group."""
    groups = len(start)
    steps = max(int(config.steps * _STEPS_SHARE), 1)
    picks = _picks(encoded, member, groups, steps, np.random.default_rng([seed, groups]))
    move = torch.zeros(start.shape, device=start.device, requires_grad=True)
    optimiser = _Adam(move)
    curve = []
    for step, windows in enumerate(torch.from_numpy(picks).to(start.device)):
        encoding = Encoding(*(part[windows] for part in encoded.encoding))
        target = encoded.target[windows]
        output = conclude(encoding, start + move)
        losses = forecast_loss(output, target)
        if config.dilate_weight:
            losses = losses + config.dilate_weight * shape_loss(output.mean, target, config.alpha)
        loss = losses.mean()
        (gradient,) = torch.autograd.grad(loss + _L2_WEIGHT * move.square().sum(), move)
        optimiser.step(gradient, _RATE * (1 - step / steps))
        curve.append(loss.detach())
    return (start + move).detach(), torch.stack(curve).tolist()


class _Adam:
    """torch's fused Adam in its functional form. Its class imports a compiler, which takes longer than a fit."""

    _SETTINGS: ClassVar[dict[str, Any]] = {"beta1": 0.9, "beta2": 0.999, "eps": 1e-8, "weight_decay": 0.0}

    def __init__(self, weights: Tensor) -> None:
        self._weights = weights
        moments = ([torch.zeros_like(weights)], [torch.zeros_like(weights)])
        steps = [torch.zeros((), device=weights.device)]
        self._state: tuple[Any, Any, Any, Any] = (*moments, [], steps)

    @torch.no_grad()
    def step(self, gradient: Tensor, rate: float) -> None:
        adam(
            [self._weights],
            [gradient.contiguous()],
            *self._state,
            fused=True,
            amsgrad=False,
            maximize=False,
            lr=rate,
            **self._SETTINGS,
        )


def _picks(
    encoded: EncodedWindows, member: np.ndarray, groups: int, steps: int, random: np.random.Generator
) -> np.ndarray:
    """(step, window): in each step, as many windows of the first group as of the second, and so on."""
    shape = (steps, max(_BATCH // groups, _LEAST_GROUP_BATCH))
    picks = []
    for group in range(groups):
        weights = encoded.weights.astype(np.float64)
        own = member[encoded.rows] == group
        if own.any():  # a group too young or too slow to have a window learns from everyone's
            weights *= own
        picks.append(random.choice(len(weights), shape, p=weights / weights.sum()))
    return np.concatenate(picks, axis=1)
