"""The interface of every model."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from forecasting._demand import LEVELS, Demand
from forecasting.archive import State
from forecasting.data.panel import Panel

if TYPE_CHECKING:
    from forecasting.models.recipe import Recipe

__all__ = ["LEVELS", "Context", "Forecast", "Model"]


@dataclass(frozen=True, eq=False)
class Forecast:
    """Units per SKU and step ahead, never negative. A SKU that the model cannot serve has a row of NaN.

    Args:
        mean: (sku, horizon) the expected units, which add up.
        quantiles: (3, sku, horizon) p10, p50 and p90, if the model gives them.
        demand: From a blend, the whole distribution.
        network: From a blend, (sku, horizon) the expected units of its PatchTSDD alone.

    Example:
        >>> Forecast(np.array([[4.0, -1.0]])).median.tolist()
        [[4.0, 0.0]]
    """

    mean: np.ndarray
    quantiles: np.ndarray | None = None
    demand: Demand | None = None
    network: np.ndarray | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", np.maximum(self.mean, 0).astype(np.float32))
        if self.quantiles is not None:
            quantiles = np.maximum(self.quantiles, 0).astype(np.float32, copy=False)
            crossed = ~(quantiles[:-1] <= quantiles[1:]).all(axis=0)
            quantiles[:, crossed] = np.sort(quantiles[:, crossed], axis=0)
            object.__setattr__(self, "quantiles", quantiles)

    @property
    def median(self) -> np.ndarray:
        return self.mean if self.quantiles is None else self.quantiles[1]

    def state(self) -> State:
        arrays = {"mean": self.mean, "quantiles": self.quantiles, "network": self.network}
        parts = {} if self.demand is None else {"demand": self.demand.state()}
        return State({}, {name: values for name, values in arrays.items() if values is not None}, parts)

    @classmethod
    def restore(cls, state: State) -> Forecast:
        arrays = state.arrays
        demand = Demand.restore(state.parts["demand"]) if "demand" in state.parts else None
        return cls(arrays["mean"], arrays.get("quantiles"), demand, arrays.get("network"))


@dataclass(frozen=True)
class Context:
    """What a fit may use beside its recipe and its panel."""

    device: str = "auto"
    start: Model | None = None  # the fitted `Model.parent` of the recipe, where the caller already has it


class Model(ABC):
    """A fitted model. Only `fit` and `restore` make one."""

    recipe: Recipe
    losses: Sequence[float] = ()  # the training curve, if there is one
    fits_groups: ClassVar[bool] = False  # True if `fit` honours the recipe's grouping itself
    # Raise it when a stored state would give other numbers, and keep the code that it had in `forecasting._frozen`.
    design: ClassVar[int] = 1

    @classmethod
    @abstractmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        """Learn from a panel that ends at the origin. Raises ShortHistoryError or TrainingError if it cannot."""

    @abstractmethod
    def predict(self, panel: Panel) -> Forecast:
        """Forecast the `recipe.horizon` periods that follow the panel."""

    def predict_on(self, device: str, panel: Panel) -> Forecast:
        """`predict`, on this device if the model can use it."""
        return self.predict(panel)

    def state(self) -> State:
        """What was learnt, for `restore`."""
        return State()

    @classmethod
    @abstractmethod
    def restore(cls, recipe: Recipe, state: State) -> Self: ...

    @classmethod
    def parent(cls, recipe: Recipe) -> Recipe | None:
        """The recipe whose fitted model this one starts from, if any."""
        return None

    def group_models(self) -> dict[str, Model]:
        """One model per style, colour or size, by the group's name; empty for one model for all."""
        return {}
