"""A chart of sales and their forecast."""

from html import escape
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from plotly import graph_objects

from forecasting._demand import Demand
from forecasting.data.panel import Panel
from forecasting.data.reading import read_sales
from forecasting.errors import UsageError

_SALES_COLOUR = "#444444"
_FORECAST_COLOUR = "#1f6fb2"
_BAND_COLOUR = "rgba(31, 111, 178, 0.2)"
_NUMBERS = ("forecast", "p10", "p50", "p90")
_NAMES_SHOWN = 5


def plot(
    sales: str | Path | pd.DataFrame | Panel,
    forecast: pd.DataFrame,
    *,
    sku: str | None = None,
    style: str | None = None,
    **options: Any,
) -> graph_objects.Figure:
    """Draw the sales and the forecast of one SKU, one style or the whole shop, with the band from p10 to p90.

    Args:
        sales: What the forecast was made from.
        forecast: The table that `forecasting.forecast` returned, or a published one.
        sku: The SKU to draw.
        style: The style whose SKUs to add up. The band of a sum is a default one; a run's `totals.csv` has one that
            backtests calibrated.
        **options: Fields of `ReadOptions`, with which to read `sales`.

    Returns:
        A Plotly figure. A notebook shows it; elsewhere call its `show` or `write_html`.

    Raises:
        HemcastError: The forecast has no such SKU or style.

    Example:
        >>> weeks = pd.date_range("2024-01-01", periods=4, freq="7D")
        >>> sales = pd.DataFrame({"sku": "A", "week": weeks[:3], "units": [3, 5, 4]})
        >>> table = pd.DataFrame({"sku": "A", "week": weeks[3:], "forecast": 4, "p10": 2, "p50": 4, "p90": 7})
        >>> plot(sales, table, sku="A").layout.title.text
        'A'
    """
    panel = sales if isinstance(sales, Panel) else read_sales(sales, **options)
    chosen = _choose(_choose(forecast, "sku", sku), "style", style)
    history = panel.take(panel.skus.isin(chosen["sku"].astype(str)))
    sold = np.where(history.observed.any(axis=0), history.units.sum(axis=0), np.nan)
    ahead = _summed(chosen)

    no_line = {"mode": "lines", "line": {"width": 0}}
    figure = graph_objects.Figure()
    figure.add_scatter(x=panel.dates, y=sold, name="sold", mode="lines", line={"color": _SALES_COLOUR})
    figure.add_scatter(x=ahead.index, y=ahead["p90"], name="p90", showlegend=False, **no_line)
    figure.add_scatter(
        x=ahead.index, y=ahead["p10"], name="p10 to p90", fill="tonexty", fillcolor=_BAND_COLOUR, **no_line
    )
    figure.add_scatter(x=ahead.index, y=ahead["forecast"], name="forecast", mode="lines", line_color=_FORECAST_COLOUR)
    title = next((str(name) for name in (sku, style) if name is not None), "All SKUs")
    figure.update_layout(title=escape(title, quote=False), template="plotly_white", hovermode="x unified")
    return figure.update_yaxes(title="units", rangemode="tozero")


def _choose(forecast: pd.DataFrame, column: str, wanted: str | None) -> pd.DataFrame:
    if wanted is None:
        return forecast
    if column not in forecast:
        raise UsageError(f"The forecast has no {column} column. Choose a SKU with sku=.")
    names = forecast[column].astype(str)
    if not (names == str(wanted)).any():
        some = ", ".join(map(repr, names.unique()[:_NAMES_SHOWN]))
        raise UsageError(f"The forecast has no {column} {wanted!r}. It has, among others: {some}.")
    return forecast[names == str(wanted)]


def _summed(forecast: pd.DataFrame) -> pd.DataFrame:
    """The expected units and their quantiles, by week."""
    dated = forecast.assign(week=pd.to_datetime(forecast["week"]))
    cells = dated.pivot(index="sku", columns="week", values=list(_NUMBERS))
    mean, *quantiles = (cells[name].to_numpy(np.float64) for name in _NUMBERS)
    weeks = cells["forecast"].columns
    if len(mean) == 1:
        return pd.DataFrame(np.concatenate([mean, *quantiles]).T, weeks, _NUMBERS)
    band = np.nan_to_num(quantiles)
    demand = Demand.from_quantiles(np.nan_to_num(mean), band, whole=bool((band % 1 == 0).all()))
    return pd.DataFrame(np.vstack([demand.mean.sum(axis=0), demand.weekly_total()[:, 0]]).T, weeks, _NUMBERS)
