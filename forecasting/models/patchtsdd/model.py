"""PatchTSDD behind the model interface: one for all SKUs, or one per group started from that.

Weekly sales get the pretrained network. Days, months and horizons of over a year get a small one, trained from nothing.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import ClassVar, Self, cast

import numpy as np
import torch
from torch import nn

from forecasting._features.price_response import PriceResponse
from forecasting.archive import State
from forecasting.data.groups import Groups, assign_groups
from forecasting.data.panel import Panel
from forecasting.errors import TrainingError
from forecasting.models._pretrained.model import Pretrained
from forecasting.models._pretrained.windows import is_served
from forecasting.models.base import LEVELS, Context, Forecast, Model
from forecasting.models.isolation import isolated
from forecasting.models.patchtsdd.config import Config
from forecasting.models.patchtsdd.fitting import add_noise, fit_autoencoder, fit_network, pick_windows, to_batch
from forecasting.models.patchtsdd.layers import Autoencoder, initialise
from forecasting.models.patchtsdd.network import Batch, Network, Sizes
from forecasting.models.priced import priced
from forecasting.models.recipe import ALL, Recipe
from forecasting.training.devices import resolve_device
from forecasting.training.examples import Describer, Inputs
from forecasting.training.loop import load_weights, weights_of
from forecasting.training.sampling import Lesson, prepare_lesson, servable

# A group's model takes a short, gentle walk from the model for all.
_GROUP_STEPS = 0.15
_GROUP_RATE = 0.1
_LEAST_GROUP_BATCH = 12
_CURVE_POINTS = 30
_SHARED_SETTINGS = {"patch", "alpha", "delta", "dilate_weight", "steps", "windows", "autoencoder", "time_stamps"}


@dataclass(eq=False)
class PatchTSDD(Model):
    recipe: Recipe
    inputs: Inputs
    autoencoder: Autoencoder
    network: Network  # its members are those of the first group, then those of the second, and so on
    groups: Groups
    only: int | None = None  # the one group that this model holds and serves, if it was split from the others
    fits_groups: ClassVar[bool] = True
    design: ClassVar[int] = Pretrained.design

    @classmethod
    def parent(cls, recipe: Recipe) -> Recipe | None:
        return None if recipe.grouping == ALL else replace(recipe, grouping=ALL)

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        if _is_pretrained(recipe, panel):
            return cast(Self, Pretrained.fit(recipe, panel, context))
        config = recipe.configure(Config)
        device = resolve_device(context.device)
        groups = assign_groups(panel, recipe.grouping, recipe.seed)
        baseline = PriceResponse.of(panel, recipe.horizon).baseline(panel)
        training_set = prepare_lesson(
            baseline, recipe.horizon, config.windows, config.volume_power, config.half_life, recipe.seed
        )
        examples = training_set.examples
        random = np.random.default_rng([recipe.seed, len(groups.names)])
        if recipe.grouping == ALL:
            autoencoder = fit_autoencoder(examples, config, recipe.seed, device)
            windows = to_batch(examples, autoencoder, config, device)
            network = Network(config, Sizes.of(windows, examples), config.members)
            initialise(network, recipe.seed)
            picks = pick_windows(training_set.draw.weights, (config.steps, config.members, config.batch), random)
            rate = config.learning_rate
        else:
            parent = replace(recipe, grouping=ALL)
            start = context.start if isinstance(context.start, cls) else cls.fit(parent, panel, context)
            autoencoder = start.autoencoder
            windows = to_batch(examples, autoencoder.to(device), config, device)
            network = start.network.pick(list(range(config.members)) * len(groups.names))
            picks = _group_picks(training_set, groups.of(panel), len(groups.names), config, random)
            rate = config.learning_rate * _GROUP_RATE
        curve = fit_network(network.to(device), windows, examples.target, picks, rate, recipe.seed).cpu().numpy()
        # Forecasts are made on the CPU, so that a model gives the same numbers wherever it was trained or loaded.
        model = cls(recipe, training_set.inputs, autoencoder.cpu(), network.cpu(), groups)
        if not (np.isfinite(curve).all() and all(weights.isfinite().all() for weights in network.parameters())):
            raise TrainingError(f"The loss of {recipe.label} turned NaN.")
        model.losses = [float(part.mean()) for part in np.array_split(curve, min(len(curve), _CURVE_POINTS))]
        return model

    def predict(self, panel: Panel) -> Forecast:
        return priced(self._predict_baseline, panel, self.recipe.horizon)

    def _describer(self, panel: Panel) -> Describer:
        return Describer(panel, self.recipe.horizon, self.inputs)

    @isolated()
    @torch.no_grad()
    def _predict_baseline(self, panel: Panel) -> Forecast:
        config = self.network.config
        builder = self._describer(panel)
        member = self.groups.of(panel)
        served = servable(panel)
        values = np.full((len(member), 1 + len(LEVELS), self.recipe.horizon), np.nan, dtype=np.float32)
        for group, network in self._networks().items():
            for rows, examples in builder.latest(np.flatnonzero(served & (member == group))):
                batch = to_batch(examples, self.autoencoder, config, torch.device("cpu"))
                output = network(Batch(*(each.expand(config.members, *each.shape).contiguous() for each in batch)))
                scaled = torch.cat([output.mean[:, :, None], output.quantiles], dim=2).mean(dim=0)
                values[rows] = scaled.numpy() * examples.scale[:, None, None]
        values[panel.never_sold & np.isin(member, self._held())] = 0
        return Forecast(values[:, 0], values[:, 1:].swapaxes(0, 1))

    def _held(self) -> list[int]:
        return list(range(len(self.groups.names))) if self.only is None else [self.only]

    def _networks(self) -> dict[int, Network]:
        size = self.network.config.members
        return {group: self.network.pick(list(range(k * size, (k + 1) * size))) for k, group in enumerate(self._held())}

    def group_models(self) -> dict[str, Model]:
        if self.recipe.grouping == ALL:
            return {}
        networks = self._networks().items()
        return {self.groups.names[group]: replace(self, network=network, only=group) for group, network in networks}

    @torch.no_grad()
    def denoise(self, panel: Panel, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows' last windows, in units: with training noise added, and as the autoencoder rebuilds that."""
        examples = self._describer(panel).examples(rows, np.full(len(rows), panel.periods))
        random = torch.Generator().manual_seed(self.recipe.seed)
        noisy = add_noise(torch.from_numpy(examples.past[:, :, 0]), self.network.config.delta, random)
        scale = examples.scale[:, None]
        return noisy.expm1().numpy().clip(min=0) * scale, self.autoencoder(noisy).expm1().numpy().clip(min=0) * scale

    def state(self) -> State:
        values = {
            "config": asdict(self.network.config),
            "sizes": asdict(self.network.sizes),
            "members": self.network.members,
            "inputs": self.inputs.to_dict(),
            "only": self.only,
        }
        parts = {"autoencoder": _weights(self.autoencoder), "network": _weights(self.network)}
        return State(values, parts={**parts, "groups": self.groups.state()})

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        if "pretrained" in state.parts:
            return cast(Self, Pretrained.restore(recipe, state))
        values = state.values
        sizes = Sizes(**state.values["sizes"])
        autoencoder = Autoencoder(sizes.lookback)
        network = Network(Config(**values["config"]), sizes, values["members"])
        for name, module in (("autoencoder", autoencoder), ("network", network)):
            load_weights(module, state.parts[name].arrays)
        groups = Groups.restore(state.parts["groups"])
        return cls(recipe, Inputs.from_dict(values["inputs"]), autoencoder, network, groups, values["only"])


PatchTSDD.register(Pretrained)


def _is_pretrained(recipe: Recipe, panel: Panel) -> bool:
    wanted = recipe.configure(Config).pretrained
    if wanted is None:
        wanted = set(recipe.settings) <= {*_SHARED_SETTINGS, "pretrained", "retraining", "depth"}
    return wanted and is_served(panel, recipe.horizon)


def _weights(module: nn.Module) -> State:
    return State(arrays=weights_of(module))


def _group_picks(
    training_set: Lesson, member: np.ndarray, groups: int, config: Config, random: np.random.Generator
) -> np.ndarray:
    """(step, member, batch) windows, each group's members drawing from its own SKUs."""
    shape = (
        int(np.ceil(config.steps * _GROUP_STEPS)),
        config.members,
        max(2 * config.batch // groups, _LEAST_GROUP_BATCH),
    )
    picks = []
    for group in range(groups):
        weights = training_set.draw.weights * (member[training_set.draw.rows] == group)
        # A group too young or too slow to have a window goes on learning from everyone's.
        picks.append(pick_windows(weights if weights.any() else training_set.draw.weights, shape, random))
    return np.concatenate(picks, axis=1)
