"""The forecast alone, and the backtests behind it."""

import warnings
from collections.abc import Sequence
from typing import Any

import pandas as pd

from forecasting._notebook.settings import Settings, Table
from forecasting._notebook.training import entrants, one_thread, runner, train
from forecasting.selection import race
from forecasting.selection.options import Effort


def forecast(
    sales: Table,
    horizon: int = 24,
    *,
    effort: Effort = "standard",
    seed: int = 0,
    country: str | None = None,
    plan: Table | None = None,
    events: Table | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Tune, backtest, blend and forecast, as a first `hemcast run` does. It starts no server and writes no file.

    Args:
        sales: A DataFrame, a file or a folder. Columns such as `sku, week, units`, `unique_id, ds, y` and
            `item_id, timestamp, target` are known, also in an index. The frame is left unchanged.
        horizon: Weeks to forecast.
        effort: "instant" for the shipped weights alone, or "quick", "standard" or "thorough".
        seed: The same seed gives the same numbers.
        country: A code such as "GB", whose holidays apply.
        plan: Coming prices and promotions, new SKUs, launch and end dates, and likes.
        events: Named periods such as a sale or a closure, past and future.
        progress: Whether to show a progress bar.
        **options: Fields of `ReadOptions`, such as `units_column="Qty"`.

    Returns:
        A row for each SKU and week: `sku`, its attributes, `week`, `horizon`, `forecast` (the expected units),
        `p10`, `p50`, `p90`, `patchtsdd` and `method`.

    Raises:
        HemcastError: The input cannot be used. Its text is what the command line prints.

    Example:
        >>> weeks = pd.date_range("2024-01-01", periods=20, freq="7D")
        >>> sales = pd.DataFrame({"sku": "A", "week": weeks, "units": [9, 12, 10, 11] * 5})
        >>> forecast(sales, horizon=4, effort="quick", progress=False)["horizon"].tolist()
        [1, 2, 3, 4]
    """
    settings = Settings.of(
        horizon=horizon, effort=effort, seed=seed, country=country, plan=plan, events=events, **options
    )
    planning = settings.read(sales)
    blend = train(planning.history, settings.race, progress)
    with one_thread():
        tables = planning.apply(blend)
    for warning in tables.warnings:
        warnings.warn(warning, stacklevel=2)
    return tables.forecast


def backtest(
    sales: Table,
    horizon: int = 24,
    *,
    models: Sequence[str] = (),
    effort: Effort = "standard",
    seed: int = 0,
    country: str | None = None,
    plan: Table | None = None,
    events: Table | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Score models on the latest weeks, each fitted on the weeks before, as `hemcast backtest` does.

    Args:
        sales: As for `forecast`, and so are the other arguments.
        models: Names that `hemcast models` lists. With none, the weekly blend and its members.

    Returns:
        A row for each model and grouping, best first. `wape` is the weekly error, `total_wape` that of each SKU's
        total, and `bias` the signed error, all in percent of the units sold. Empty if the sales are too short.

    Raises:
        HemcastError: The input cannot be used. Its text is what the command line prints.

    Example:
        >>> weeks = pd.date_range("2024-01-01", periods=40, freq="7D")
        >>> sales = pd.DataFrame({"sku": "A", "week": weeks, "units": range(10, 50)})
        >>> backtest(sales, horizon=4, models=["moving-average"], progress=False)["model"].tolist()
        ['moving-average']
    """
    settings = Settings.of(
        horizon=horizon, effort=effort, seed=seed, country=country, plan=plan, events=events, **options
    )
    names = [models] if isinstance(models, str) else list(models)
    history = settings.read(sales).history
    fits = (len(names) or entrants(history, settings.race)) * settings.race.budget.origins
    with runner(fits, progress) as run:
        evidence = race.compare(history, settings.race, names, run)
    for note in evidence.notes:
        warnings.warn(note, stacklevel=2)
    return evidence.leaderboard
