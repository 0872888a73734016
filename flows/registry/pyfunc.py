"""How MLflow loads a registered model. Every version names this module, so it must keep its name for ever."""

import gzip
import sys
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from flows.registry.history import panel_like
from forecasting.archive import unpack
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.base import Model
from forecasting.models.saving import load_model

MODEL_FILE = "model.safetensors"
SALES_FILE = "sales.safetensors.gz"


class Forecaster:
    """A fitted model, with the sales that it was fitted on."""

    def __init__(self, model: Model, sales: Panel) -> None:
        self.model = model
        self.sales = sales

    def predict(self, model_input: pd.DataFrame, params: dict[str, Any] | None = None) -> pd.DataFrame:
        """Forecasts from the history in `week` and `units`, or with `sku` alone from the stored sales."""
        if "units" in model_input:
            return forecast_table(self.model, panel_like(self.sales, model_input))
        wanted = pd.Index(model_input["sku"].astype(str).unique())
        if len(unknown := wanted.difference(self.sales.skus)):
            raise UsageError(f"This model has no SKU {unknown[0]!r}. To forecast it, pass its week and units too.")
        table = forecast_table(self.model, self.sales)
        return table[table["sku"].isin(wanted)].reset_index(drop=True)


def forecast_table(model: Model, panel: Panel) -> pd.DataFrame:
    """A blend gives the published columns. A group's model gives its own, empty for SKUs that it does not serve."""
    if hasattr(model, "outlook"):
        return model.outlook(panel).forecast
    forecast = model.predict(panel)
    horizon = model.recipe.horizon
    table = pd.DataFrame(
        {
            "sku": np.repeat(panel.skus, horizon),
            "week": np.tile(panel.future_dates(horizon), len(panel.skus)),
            "horizon": np.tile(np.arange(1, horizon + 1), len(panel.skus)),
            "forecast": forecast.mean.ravel(),
        }
    )
    for level, name in enumerate(("p10", "p50", "p90")):
        table[name] = np.nan if forecast.quantiles is None else forecast.quantiles[level].ravel()
    return table


def _serve_csv_as_text() -> None:
    """MLflow's scoring server refuses CSV for a signature with columns of any type.

    Fixed types would instead refuse a frame whose units are whole numbers, or text. So in that server, CSV for such a
    signature is read as text, which also keeps a SKU such as 0012 or NA as it is.
    """
    server: Any = sys.modules.get("mlflow.pyfunc.scoring_server")
    if server is None or server.parse_csv_input.__module__ == __name__:
        return
    from mlflow.types.schema import AnyType

    parse_typed = server.parse_csv_input

    def parse(csv_input: IO[str], schema: Any = None) -> pd.DataFrame:
        if schema is not None and any(isinstance(column.type, AnyType) for column in schema.inputs):
            return pd.read_csv(csv_input, dtype=str, keep_default_na=False)
        return parse_typed(csv_input, schema)

    server.parse_csv_input = parse


def _load_pyfunc(path: str) -> Forecaster:
    _serve_csv_as_text()
    sales = Panel.restore(unpack("panel", gzip.decompress((Path(path) / SALES_FILE).read_bytes())))
    return Forecaster(load_model(Path(path) / MODEL_FILE), sales)
