"""A fitted model as an MLflow model folder: safetensors, a signature and an example, and no pickle."""

import tempfile
from importlib.metadata import version
from pathlib import Path

import mlflow.pyfunc
import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types.schema import AnyType, ColSpec, Schema

from flows.registry import pyfunc
from forecasting.archive import pack
from forecasting.data.panel import Panel
from forecasting.models.base import Model
from forecasting.models.saving import save_model

GROUP_COLUMNS = ("sku", "week", "horizon", "forecast", "p10", "p50", "p90")
_REQUIRED = ("hemcast", "mlflow", "numpy", "pandas", "torch", "lightgbm", "safetensors")
_KINDS = {"week": "datetime", "horizon": "long"} | dict.fromkeys((*GROUP_COLUMNS[3:], "patchtsdd"), "double")


def package(model: Model, sales: Panel, columns: tuple[str, ...], folder: Path) -> None:
    """The example is the list of every SKU, so predicting on it gives the whole forecast."""
    history = dict.fromkeys(["week", "units", "in_stock", *sales.attributes, *sales.covariates])
    inputs = [ColSpec("string", "sku"), *(ColSpec(AnyType(), name, required=False) for name in history)]
    outputs = [ColSpec(_KINDS.get(name, "string"), name) for name in columns]
    with tempfile.TemporaryDirectory(dir=folder.parent) as temporary:
        data = Path(temporary) / "hemcast"
        data.mkdir()
        save_model(model, data / pyfunc.MODEL_FILE)
        (data / pyfunc.SALES_FILE).write_bytes(pack("panel", sales.state()))
        mlflow.pyfunc.save_model(
            str(folder),
            loader_module=pyfunc.__name__,
            data_path=str(data),
            signature=ModelSignature(Schema(inputs), Schema(outputs)),
            input_example=pd.DataFrame({"sku": sales.skus}),
            # Given, because MLflow would otherwise load the model in a new process to infer them.
            pip_requirements=[f"{name}=={version(name).partition('+')[0]}" for name in _REQUIRED],
        )
