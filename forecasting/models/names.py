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

_EXTRAS = {"compare": "neuralforecast", "chronos": "chronos"}


@dataclass(frozen=True)
class Entry:
    target: str  # "module:Class", relative to forecasting.models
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
        return getattr(import_module(module if module.startswith(".") else f".{module}", __package__), name)


def _rival(summary: str) -> Entry:
    return Entry("neural_rivals:NeuralRival", f"{summary}, from neuralforecast", extra="compare", neural=True)


_PLAIN_ADAM = {"steps": None, "weight_decay": 0.0, "clip": None}
_WAVELET_PAPER = _PLAIN_ADAM | {"lags": 3, "steps": 2000, "epochs": 2000}
_CATEGORY_PAPER = {
    "lookback": 126,
    "width": 512,
    "heads": 4,
    "layers": 4,
    "learning_rate": 1e-4,
    "decay": 0.95,
    "batch_size": 256,
    "epochs": 10,
    "steps": None,
}
_STYLE_PAPER = _PLAIN_ADAM | {
    "lookback": 30,
    "layers": 6,
    "noise": 1.0,
    "learning_rate": 1e-3,
    "batch_size": 1024,
    "epochs": 300,
}

MODELS: dict[str, Entry] = {
    "blend": Entry("..selection.blend:Blend", "The race's members, weighted and calibrated from backtests"),
    "patchtsdd": Entry("patchtsdd.model:PatchTSDD", "The pretrained patch transformer, with quantiles", neural=True),
    "patchtsdd-paper": Entry("patchtsdd_paper.model:PaperPatchTSDD", "PatchTSDD as published", neural=True),
    "lightgbm": Entry("boosting:Boosting", "Gradient-boosted trees over all SKUs, direct to each week"),
    "gp-ensemble": Entry(
        "gp_ensemble.model:ProcessEnsemble", "Gaussian processes of SKUs and groups, averaged by evidence", "recipe"
    ),
    "moving-average": Entry("baselines:MovingAverage", "The mean of the last 13 weeks", "recipe"),
    "moving-median": Entry("baselines:MovingMedian", "The median and quantiles of the last 13 weeks", "recipe"),
    "seasonal-naive": Entry("baselines:SeasonalNaive", "The same week last year", "recipe"),
    "seasonal-average": Entry(
        "seasonal:SeasonalAverage", "Earlier years' weeks, smoothed and moved toward today's level", "recipe"
    ),
    "similar-skus": Entry(
        "similar_skus:SimilarSkus", "For new products: what launches with the same attributes sold", "recipe"
    ),
    "arima": Entry("statistical:Arima", "ARIMA per SKU, its order found by a short search", "recipe"),
    "ets": Entry("statistical:Ets", "Exponential smoothing per SKU", "recipe"),
    "theta": Entry("statistical:Theta", "The Theta method per SKU, with a season where it finds one", "recipe"),
    "croston": Entry("statistical:Croston", "Croston's method for intermittent demand", "recipe"),
    "imapa": Entry("statistical:Imapa", "Smoothing at several levels of aggregation, for slow sellers", "recipe"),
    "bass": Entry("bass:Bass", "A Bass diffusion curve per SKU, for launches", "recipe"),
    "svr": Entry("svr:SupportVectors", "Support vector regression over all SKUs, direct to each week"),
    "gaussian-process": Entry("gaussian_process:GaussianProcess", "Level, season and noise per SKU, with quantiles"),
    "wnn": Entry("wavelet:WaveletNetwork", "A wavelet network on seasonal differences of logs", neural=True),
    "wnn-paper": Entry(
        "wavelet:WaveletNetwork", "wnn as published: 3-3-1", neural=True, preset=_WAVELET_PAPER | {"hidden": 3}
    ),
    "awnn": Entry("wavelet:ArimaWaveletNetwork", "wnn with a seasonal ARIMA's forecast as an input", neural=True),
    "awnn-paper": Entry("wavelet:ArimaWaveletNetwork", "awnn as published: 4-9-1", neural=True, preset=_WAVELET_PAPER),
    "category-transformer": Entry(
        "category_transformer:CategoryTransformer", "A transformer that embeds each SKU's attributes", neural=True
    ),
    "category-transformer-paper": Entry(
        "category_transformer:CategoryTransformer",
        "category-transformer as published; it wants a GPU",
        neural=True,
        preset=_CATEGORY_PAPER,
    ),
    "style-transformer": Entry(
        "style_transformer:StyleTransformer", "A transformer that restyles the window's trend", neural=True
    ),
    "style-transformer-paper": Entry(
        "style_transformer:StyleTransformer", "style-transformer as published", neural=True, preset=_STYLE_PAPER
    ),
    "cnn-lstm": Entry("cnn_lstm:CnnLstm", "A convolution, then an LSTM", neural=True),
    "seq2seq-attention": Entry("seq2seq:Seq2Seq", "A GRU encoder and decoder with attention", neural=True),
    "chronos-2": Entry("_chronos:Chronos", "Amazon's pretrained model, as it comes", "recipe", extra="chronos"),
    "lstm": _rival("LSTM"),
    "gru": _rival("GRU"),
    "tcn": _rival("A temporal convolutional network"),
    "informer": _rival("Informer"),
    "autoformer": _rival("Autoformer"),
    "dlinear": _rival("DLinear"),
    "patchtst": _rival("PatchTST"),
}


def find(name: str) -> Entry:
    if name not in MODELS:
        raise UsageError(f"There is no model named {name!r}. Choose from: {', '.join(MODELS)}.")
    return MODELS[name]
