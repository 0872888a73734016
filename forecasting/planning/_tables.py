"""The tables that a run publishes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting._demand.tables import QUANTILES
from forecasting.data.grid import DECIMALS, ForecastGrid
from forecasting.data.panel import Panel

if TYPE_CHECKING:
    from forecasting.selection.blend import Blend


class _LongTable:
    """A field that takes a ForecastGrid too. A chain's frame takes gigabytes, so it is made only if it is asked for."""

    def __init__(self, required: bool) -> None:
        self._required = required

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, tables: Tables, given: pd.DataFrame | ForecastGrid | None) -> None:
        vars(tables)[f"_{self._name}_grid" if isinstance(given, ForecastGrid) else self._name] = given

    def __get__(self, tables: Tables | None, owner: type) -> Any:
        if tables is None:  # dataclass asks for the default
            if self._required:
                raise AttributeError(self._name)
            return None
        if self._name not in vars(tables):
            vars(tables)[self._name] = vars(tables)[f"_{self._name}_grid"].frame()
        return vars(tables)[self._name]


@dataclass(frozen=True, eq=False, repr=False)
class Tables:
    """docs/forecasts.md describes their columns. A table whose inputs were not given is None."""

    # sku, its attributes, week, horizon, forecast, p10, p50, p90, patchtsdd, method, and with overrides baseline
    forecast: pd.DataFrame = _LongTable(required=True)
    totals: pd.DataFrame  # type: ignore[misc]
    sku_totals: pd.DataFrame  # type: ignore[misc]
    size_curves: pd.DataFrame | None = None  # where the sales have sizes
    orders: pd.DataFrame | None = None  # with stock
    # With overrides, the cells that they set: sku, week, reason, forecast, baseline, and the quantiles without them
    # as baseline_p10, baseline_p50 and baseline_p90
    overridden: pd.DataFrame | None = None
    warnings: tuple[str, ...] = ()  # those that only the forecast could show
    model: Blend | None = None  # to pass to `advise` again
    purchase_orders: pd.DataFrame | None = None  # with stock
    money: pd.DataFrame | None = None  # with prices
    markdowns: pd.DataFrame | None = None  # with markdown steps
    transfers: pd.DataFrame | None = None  # with locations and stock
    location_forecast: pd.DataFrame | None = _LongTable(required=False)
    explanations: Mapping[str, str] = field(default_factory=dict)  # by SKU, how the planner's files changed it
    # By a coming event's name and first day, the change that it made to the forecast of its weeks
    event_lifts: Mapping[tuple[str, int], float] = field(default_factory=dict)
    model_totals: np.ndarray | None = None  # (horizon,) the model's own expected units, before those files
    demand: Demand | None = None  # the distribution that the tables come from, with the SKUs of `sku_totals`

    @property
    def grid(self) -> ForecastGrid:
        """`forecast` as arrays."""
        return vars(self).get("_forecast_grid") or ForecastGrid.of(self.forecast)

    @property
    def location_grid(self) -> ForecastGrid | pd.DataFrame | None:
        """`location_forecast` in the form in which it is held."""
        return vars(self).get("_location_forecast_grid") or self.location_forecast

    def __repr__(self) -> str:
        held = {name.removeprefix("_").removesuffix("_grid"): table for name, table in vars(self).items()}
        names = [name for name, table in held.items() if isinstance(table, pd.DataFrame | ForecastGrid)]
        return f"Tables({', '.join(names)})"


def with_columns(table: pd.DataFrame, columns: dict[str, object]) -> pd.DataFrame:
    """An attribute that has the name of a new column gives way, as it does in the sales."""
    taken = {name: f"{name}_attribute" for name in table if name.casefold() in columns}
    return table.rename(columns=taken).assign(**columns)


def described(panel: Panel, rows: np.ndarray | slice, columns: dict[str, object]) -> pd.DataFrame:
    """A row for each of these SKUs: its id, its attributes, and then the columns."""
    return with_columns(panel.attributes.iloc[rows].rename_axis("sku").reset_index(), columns)


def sku_totals_table(panel: Panel, demand: Demand) -> pd.DataFrame:
    numbers = (demand.mean.sum(axis=1), *demand.sku_totals())
    named = zip(("forecast", *QUANTILES), numbers, strict=True)
    return described(panel, slice(None), {name: values.round(DECIMALS) for name, values in named})
