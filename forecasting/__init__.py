"""The science of hemcast: frames and arrays in, frames and arrays out. docs/python.md describes each name.

table = forecasting.forecast(sales)
forecasting.plot(sales, table, style="A")
"""

import os
import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from forecasting._moved import serve_old_paths

if TYPE_CHECKING:
    from forecasting._notebook.advice import advise
    from forecasting._notebook.forecasts import backtest, forecast
    from forecasting._plot import plot
    from forecasting._replay.replay import replay
    from forecasting.data.panel import Panel
    from forecasting.data.reading import read_sales
    from forecasting.errors import HemcastError
    from forecasting.models.base import Forecast
    from forecasting.models.recipe import Recipe
    from forecasting.models.saving import load_model, save_model

serve_old_paths()

if sys.platform == "darwin":
    # torch and LightGBM each bring an OpenMP runtime there, and two that have threads crash the process.
    os.environ.setdefault("OMP_NUM_THREADS", "1")

# Resolved on first use, so that `hemcast --help` does not wait for pandas or torch.
_HOMES = {
    "Forecast": "forecasting.models.base",
    "HemcastError": "forecasting.errors",
    "Panel": "forecasting.data.panel",
    "Recipe": "forecasting.models.recipe",
    "advise": "forecasting._notebook.advice",
    "backtest": "forecasting._notebook.forecasts",
    "forecast": "forecasting._notebook.forecasts",
    "load_model": "forecasting.models.saving",
    "plot": "forecasting._plot",
    "read_sales": "forecasting.data.reading",
    "replay": "forecasting._replay.replay",
    "save_model": "forecasting.models.saving",
}
__all__ = [
    "Forecast",
    "HemcastError",
    "Panel",
    "Recipe",
    "advise",
    "backtest",
    "forecast",
    "load_model",
    "plot",
    "read_sales",
    "replay",
    "save_model",
]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    if name == "losses":
        return import_module("forecasting.losses")
    if name not in _HOMES:
        raise AttributeError(f"module 'forecasting' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
