"""A fitted model as an MLflow model folder: safetensors, a signature and an example, and no pickle."""

import gzip
import io
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import IO, cast
from unittest.mock import patch

import mlflow.pyfunc
import pandas as pd
from mlflow.models import ModelSignature
from mlflow.types.schema import AnyType, ColSpec, Schema

from flows.registry import pyfunc
from forecasting.archive import pack_into
from forecasting.data.panel import Panel
from forecasting.models.base import Model
from forecasting.models.saving import save_model

GROUP_COLUMNS = ("sku", "week", "horizon", "forecast", "p10", "p50", "p90")
_REQUIRED = ("hemcast", "mlflow", "numpy", "pandas", "scipy", "torch", "lightgbm", "safetensors")
# It lists every installed file, for a second or two, to compare the requirements with the versions that they came from.
_MISMATCH_WARNING = "mlflow.utils.environment.warn_dependency_requirement_mismatches"
_KINDS = {"week": "datetime", "horizon": "long"} | dict.fromkeys((*GROUP_COLUMNS[3:], "patchtsdd"), "double")


class Packager:
    """Each model is stored with all the sales, since even a group's model looks at SKUs outside its group."""

    def __init__(self, sales: Panel) -> None:
        self._sales = io.BytesIO()
        with gzip.GzipFile(fileobj=self._sales, mode="wb", compresslevel=1) as file:
            pack_into(cast(IO[bytes], file), "panel", sales.state())
        history = dict.fromkeys(["week", "units", "in_stock", *sales.attributes, *sales.covariates])
        optional = [ColSpec(AnyType(), name, required=False) for name in history]
        self._inputs = Schema([ColSpec("string", "sku"), *optional])
        # Given, because MLflow would otherwise load each model in a new process to infer them.
        self._requirements = [f"{name}=={version(name).partition('+')[0]}" for name in _REQUIRED]

    def package(self, model: Model, skus: pd.Index, columns: tuple[str, ...], folder: Path) -> None:
        """The example is the list of the model's SKUs, so predicting on it gives its whole forecast."""
        outputs = Schema([ColSpec(_KINDS.get(name, "string"), name) for name in columns])
        folder.parent.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as temporary, patch(_MISMATCH_WARNING, create=True):
            data = Path(temporary) / "hemcast"
            data.mkdir()
            save_model(model, data / pyfunc.MODEL_FILE)
            (data / pyfunc.SALES_FILE).write_bytes(self._sales.getbuffer())
            mlflow.pyfunc.save_model(
                str(folder),
                loader_module=pyfunc.__name__,
                data_path=str(data),
                signature=ModelSignature(self._inputs, outputs),
                input_example=pd.DataFrame({"sku": skus}),
                pip_requirements=self._requirements,
            )
