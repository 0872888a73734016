"""A frame of sales that is passed to a registered model, as the panel that the model expects."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading import read_sales
from forecasting.errors import UsageError


def panel_like(stored: Panel, history: pd.DataFrame) -> Panel:
    """Read the frame as a file of it would be read. What it does not say of a SKU is taken from the stored sales."""
    if "week" not in history:
        raise UsageError("A history needs the columns sku, week and units.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "model input.csv"
        history.to_csv(path, index=False)
        roles = {"sku_columns": ("sku",), "week_column": "week", "units_column": "units"}
        panel = read_sales(path, layout="long", frequency=stored.frequency.value, **roles)

    attributes = panel.attributes.combine_first(stored.attributes.reindex(panel.skus))
    rows = stored.skus.get_indexer(panel.skus)
    unknown = np.full(panel.units.shape, np.nan, dtype=np.float32)
    return replace(
        panel,
        attributes=attributes.loc[panel.skus, stored.attributes.columns].fillna(""),
        covariates={name: panel.covariates.get(name, unknown) for name in stored.covariates},
        plan={name: _planned(stored, name, rows, panel) for name in stored.plan},
        country=stored.country,
        roles=stored.roles,
    )


def _planned(stored: Panel, name: str, rows: np.ndarray, panel: Panel) -> np.ndarray:
    """The stored plan on the dates that follow the new history, and NaN where it does not reach."""
    ahead = stored.plan[name]
    columns = stored.future_dates(ahead.shape[1]).get_indexer(panel.future_dates(ahead.shape[1]))
    return np.where((rows >= 0)[:, None] & (columns >= 0), ahead[rows][:, columns], np.float32("nan"))
