"""The table of names. Stored models refer to a name, never to a class, so classes are free to move."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

from forecasting.errors import UsageError

if TYPE_CHECKING:
    from forecasting.models.base import Model

_EXTRAS = {"compare": "neuralforecast"}


@dataclass(frozen=True)
class Entry:
    target: str  # "module:Class" under forecasting.models
    summary: str
    stored: Literal["weights", "recipe", "backtest only"] = "weights"  # "recipe": as its recipe, seed and data
    extra: str | None = None
    neural: bool = False  # trains with torch, so a GPU helps and the setting `steps` applies
    preset: Mapping[str, Any] = field(default_factory=dict)

    def load(self) -> type[Model]:
        if self.extra and find_spec(_EXTRAS[self.extra]) is None:
            raise UsageError(
                f"This model needs the '{self.extra}' extra. In hemcast's checkout, run: "
                f'pip install -c constraints.txt ".[{self.extra}]"'
            )
        module, name = self.target.split(":")
        return getattr(import_module(f"forecasting.models.{module}"), name)


MODELS: dict[str, Entry] = {
    "blend": Entry("blend:Blend", "The race's members, weighted and calibrated from backtests"),
    "patchtsdd": Entry("patchtsdd.model:PatchTSDD", "The tuned patch transformer, with quantiles", neural=True),
    "patchtsdd-paper": Entry("patchtsdd_paper.model:PaperPatchTSDD", "PatchTSDD as published", neural=True),
    "lightgbm": Entry("boosting:Boosting", "Gradient-boosted trees over all SKUs, direct to each week"),
    "moving-average": Entry("baselines:MovingAverage", "The mean of the last 13 weeks"),
    "moving-median": Entry("baselines:MovingMedian", "The median and quantiles of the last 13 weeks"),
    "seasonal-naive": Entry("baselines:SeasonalNaive", "The same week last year"),
    "similar-skus": Entry("similar:SimilarSkus", "For new products: the style's level, by colour and size shares"),
    "arima": Entry("statistical:Arima", "ARIMA per SKU, its order found by a short search", "recipe"),
    "ets": Entry("statistical:Ets", "Exponential smoothing per SKU", "recipe"),
    "theta": Entry("statistical:Theta", "The Theta method per SKU, with a season where it finds one", "recipe"),
    "croston": Entry("statistical:Croston", "Croston's method for intermittent demand", "recipe"),
    "imapa": Entry("statistical:Imapa", "Smoothing at several levels of aggregation, for slow sellers", "recipe"),
}


def find(name: str) -> Entry:
    if name not in MODELS:
        raise UsageError(f"There is no model named {name!r}. Choose from: {', '.join(MODELS)}.")
    return MODELS[name]
