"""What the networks that map one scaled window to a horizon have in common: fitting, forecasting and saving."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np
import torch
from torch import Tensor, nn

from forecasting.archive import State
from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.history import unserved
from forecasting.models.recipe import Recipe
from forecasting.training.devices import resolve_device
from forecasting.training.loop import Schedule, load_weights, predict_latest, seeded, train, weights_of
from forecasting.training.windows import Batch, Windows

Pass = Callable[[Batch], tuple[Tensor, Tensor, Tensor]]
"""Gives (output, centre, size) for a batch, where units = centre + size * output."""

_LOOKBACK = {Frequency.DAY: 56, Frequency.WEEK: 52, Frequency.MONTH: 24}
_SHORTEST_LOOKBACK = 8
_LARGEST_TARGET = 10  # in sizes: a jump after a nearly flat window would otherwise drown every other window


@dataclass(frozen=True)
class TrainingSettings:
    steps: int | None = 500  # training ends at this many steps or at `epochs`, whichever comes first
    epochs: int = 500
    batch_size: int = 128
    learning_rate: float = 3e-3
    weight_decay: float = 0.01
    decay: float = 1.0  # multiplies the learning rate after each epoch
    clip: float | None = 1.0  # the gradient's largest norm

    def __post_init__(self) -> None:
        for setting in fields(self):
            value = getattr(self, setting.name)
            whole = setting.type in (int, int | None)
            if value is None and setting.type in (int | None, float | None):
                continue
            if whole and (not isinstance(value, int) or value < 1):
                raise UsageError(f"The setting {setting.name} must be a whole number of 1 or more, not {value!r}.")
            if setting.type in (float, float | None) and not (isinstance(value, int | float) and value >= 0):
                raise UsageError(f"The setting {setting.name} must be a number of 0 or more, not {value!r}.")

    def schedule(self) -> Schedule:
        return Schedule(**{setting.name: getattr(self, setting.name) for setting in fields(TrainingSettings)})


@dataclass(frozen=True)
class WindowSettings(TrainingSettings):
    lookback: int | None = None  # 56 days, 52 weeks or 24 months
    width: int = 32
    layers: int = 1
    validation: float = 0.0  # the share of the latest windows that picks the best weights, and is not trained on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.lookback is not None and self.lookback < _SHORTEST_LOOKBACK:
            raise UsageError(f"The setting lookback must be at least {_SHORTEST_LOOKBACK}, not {self.lookback}.")
        if self.validation >= 1:
            raise UsageError(f"The setting validation is a share below 1, not {self.validation}.")


class WindowModel(Model):
    """Trains by mean squared error. Unless `connect` says otherwise, each window is standardised by itself."""

    settings_class: ClassVar[type[WindowSettings]] = WindowSettings

    def __init__(self, recipe: Recipe, layout: dict[str, Any]) -> None:
        self.recipe = recipe
        self.layout = layout
        self.network = self.build(recipe.configure(self.settings_class))

    @abstractmethod
    def build(self, settings: Any) -> nn.Module:
        """The untrained network, from (window, lookback) to (window, horizon)."""

    @classmethod
    def lay_out(cls, settings: Any, panel: Panel) -> dict[str, Any]:
        """What the network's shape takes from the panel, as JSON values."""
        return {"lookback": settings.lookback or _LOOKBACK[panel.frequency]}

    def connect(self, panel: Panel, device: torch.device) -> Pass:
        """How this panel's windows go through the network."""

        def standardised(batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
            size, centre = torch.std_mean(batch.past, dim=1, keepdim=True, correction=0)
            return self.network(rescale(batch.past, centre, size)), centre, size

        return standardised

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        settings = recipe.configure(cls.settings_class)
        device = resolve_device(context.device)
        layout = cls.lay_out(settings, panel)
        windows, held = Windows.cut(panel, layout["lookback"], recipe.horizon, device).split(settings.validation)
        with seeded(recipe.seed):
            model = cls(recipe, layout)
            run = model.connect(panel, device)

            def loss(batch: Batch) -> Tensor:
                output, centre, size = run(batch)
                target = rescale(batch.future, centre, size).clamp(-_LARGEST_TARGET, _LARGEST_TARGET)
                counted = batch.known & (size > 0)
                return ((output - target).square() * counted).sum() / counted.sum().clamp(min=1)

            model.losses = train(model.network.to(device), loss, windows, settings.schedule(), held)
        model.network.cpu()
        return model

    def predict(self, panel: Panel) -> Forecast:
        run = self.connect(panel, torch.device("cpu"))
        horizon = self.recipe.horizon

        def units(batch: Batch) -> Tensor:
            with seeded(self.recipe.seed):  # Informer draws its keys at random in a forecast too
                output, centre, size = run(batch)
            return centre + size * output

        mean = predict_latest(units, Windows.latest(panel, self.layout["lookback"]), horizon)
        return Forecast(np.where(np.isnan(mean), unserved(panel, horizon), mean))

    def state(self) -> State:
        return State(self.layout, weights_of(self.network))

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        with seeded(recipe.seed):
            model = cls(recipe, state.values)
        load_weights(model.network, state.arrays)
        return model


def rescale(units: Tensor, centre: Tensor, size: Tensor) -> Tensor:
    return (units - centre) / torch.where(size > 0, size, 1)


def sinusoids(length: int, width: int) -> Tensor:
    """(length, width) positions as sines and cosines, for an even width."""
    angles = torch.arange(length)[:, None] / 10_000 ** (torch.arange(0, width, 2) / width)
    return torch.stack([angles.sin(), angles.cos()], dim=2).flatten(1)
