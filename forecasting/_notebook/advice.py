"""One call from frames to every table that a run publishes."""

import warnings
from pathlib import Path
from typing import Any

from forecasting._notebook.settings import Settings, Table
from forecasting._notebook.training import one_thread, train
from forecasting.errors import UsageError
from forecasting.models.base import Model
from forecasting.models.saving import load_model
from forecasting.planning import Tables
from forecasting.selection.blend import Blend


def advise(
    sales: Table,
    horizon: int | None = None,
    *,
    model: Model | str | Path | None = None,
    progress: bool = True,
    **settings: Any,
) -> Tables:
    """Forecast, and say what to order, mark down and move. It starts no server and writes no file.

    Args:
        sales: A DataFrame, a file or a folder. The frame is left unchanged.
        horizon: Weeks to forecast: 24, or with `model` as many as it was fitted for.
        model: An earlier `Tables.model`, or the file that `save_model` wrote from it. With it nothing is trained.
        progress: Whether to show a progress bar.
        **settings: A run's settings for reading, the race and planning, as docs/settings.md lists them. Each of
            `stock`, `products`, `plan`, `events`, `overrides` and `budget` can be a DataFrame or a path.

    Returns:
        The tables. One whose inputs were not given is None, and one that has nothing to advise is empty.

    Raises:
        HemcastError: An input cannot be used. It is raised before any training.

    Example:
        >>> import pandas as pd
        >>> weeks = pd.date_range("2024-01-01", periods=20, freq="7D")
        >>> sales = pd.DataFrame({"sku": "A", "week": weeks, "units": [9, 12, 10, 11] * 5})
        >>> stock = pd.DataFrame({"sku": ["A"], "on_hand": [900]})
        >>> advise(sales, stock=stock, lead_time_weeks=4, effort="instant").orders["order"].tolist()
        [0]
    """
    blend = None if model is None else _as_blend(model)
    if horizon is None and blend is not None:
        horizon = blend.recipe.horizon
    chosen = Settings.of(horizon=horizon, **settings)
    planning = chosen.read(sales)
    blend = blend or train(planning.history, chosen.race, progress)
    with one_thread():
        tables = planning.apply(blend)
    for warning in tables.warnings:
        warnings.warn(warning, stacklevel=2)
    return tables


def _as_blend(given: object) -> Blend:
    if isinstance(given, str | Path):
        if not Path(given).is_file():
            raise UsageError(f"There is no model file {str(given)!r}. Give one that save_model wrote.")
        given = load_model(given)
    if not isinstance(given, Blend):
        kind = given.recipe.model if isinstance(given, Model) else type(given).__name__
        raise UsageError(f"model must be a blend, such as an earlier call's `tables.model`, not a {kind}.")
    return given
