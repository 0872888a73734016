"""The science of hemcast: frames and arrays in, frames and arrays out."""

import os
import sys
from importlib import import_module
from typing import Any

if sys.platform == "darwin":
    # torch and LightGBM each bring an OpenMP runtime there, and two that have threads crash the process.
    os.environ.setdefault("OMP_NUM_THREADS", "1")

# Resolved on first use, so that `hemcast --help` does not wait for pandas or torch.
_HOMES = {
    "Forecast": "forecasting.models.base",
    "Panel": "forecasting.data.panel",
    "Recipe": "forecasting.models.recipe",
    "load_model": "forecasting.models.saving",
    "read_sales": "forecasting.data.reading",
    "save_model": "forecasting.models.saving",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "losses":
        return import_module("forecasting.losses")
    if name not in _HOMES:
        raise AttributeError(f"module 'forecasting' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
