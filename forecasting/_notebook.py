"""The weekly race in this process: a table of sales goes in, and a table comes out."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
import torch
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from forecasting.data.holidays import check_country
from forecasting.data.panel import Panel
from forecasting.data.reading import ReadOptions, read_export
from forecasting.errors import UsageError
from forecasting.models.jobs import Fit, Job, Runner
from forecasting.models.patchtsdd import check_weights
from forecasting.models.recipe import Recipe
from forecasting.planning import Planning, read_planning
from forecasting.selection import lineup, race
from forecasting.selection.options import Effort, RaceOptions

_Table: TypeAlias = str | Path | pd.DataFrame


def forecast(
    sales: _Table,
    horizon: int = 24,
    *,
    effort: Effort = "standard",
    seed: int = 0,
    country: str | None = None,
    plan: _Table | None = None,
    events: _Table | None = None,
    progress: bool = True,
    **options: Any,
) -> pd.DataFrame:
    """Tune, backtest, blend and forecast, as a first `hemcast run` does. It starts no server and writes no file.

    Args:
        sales: A DataFrame, a file or a folder. Columns such as `sku, week, units`, `unique_id, ds, y` and
            `item_id, timestamp, target` are known, also in an index. The frame is left unchanged.
        horizon: Weeks to forecast.
        effort: "quick", "standard" or "thorough".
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
    race_options = RaceOptions(effort, horizon, seed)
    planning = _read(sales, horizon, country, plan, events, options)
    history = planning.history
    budget = race_options.budget
    entrants = len(_entrants(history, race_options))
    fits = budget.trials + entrants * budget.origins + len(lineup.LEARNERS)
    with _runner(fits, progress) as run:
        tuning = race.tune(history, race_options, run)
        selection = race.select(race.race(history, race_options, tuning, run))
        tables = planning.apply(race.refit(history, selection, run))
    for warning in tables.warnings:
        warnings.warn(warning, stacklevel=2)
    return tables.forecast


def backtest(
    sales: _Table,
    horizon: int = 24,
    *,
    models: Sequence[str] = (),
    effort: Effort = "standard",
    seed: int = 0,
    country: str | None = None,
    plan: _Table | None = None,
    events: _Table | None = None,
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
    race_options = RaceOptions(effort, horizon, seed)
    names = [models] if isinstance(models, str) else list(models)
    history = _read(sales, horizon, country, plan, events, options).history
    entrants = names or _entrants(history, race_options)
    with _runner(len(entrants) * race_options.budget.origins, progress) as run:
        evidence = race.compare(history, race_options, names, run)
    for note in evidence.notes:
        warnings.warn(note, stacklevel=2)
    return evidence.leaderboard


def _entrants(history: Panel, options: RaceOptions) -> set[Recipe]:
    return {member for blend in lineup.challengers(history, options, {}) for member in lineup.members_of(blend)}


def _read(
    sales: _Table, horizon: int, country: str | None, plan: _Table | None, events: _Table | None, given: dict[str, Any]
) -> Planning:
    check_weights()
    known = [field.name for field in fields(ReadOptions)]
    if unknown := sorted(set(given) - set(known)):
        raise UsageError(f"There is no argument {unknown[0]!r}. Those for reading are: {', '.join(known)}.")
    options = ReadOptions(**given)
    reading = read_export(sales, options)
    if country is not None:
        reading = replace(reading, panel=replace(reading.panel, country=check_country(country)))
    planning = read_planning(reading, horizon, plan=plan, events=events, options=options)
    for warning in (*reading.warnings, *planning.warnings):
        warnings.warn(warning, stacklevel=3)
    return planning


@contextmanager
def _runner(fits: int, progress: bool) -> Iterator[Runner]:
    """Fits on one thread, as a run's workers do, since the number of threads changes the last digits."""

    def run(jobs: Sequence[Job]) -> list[Fit]:
        done = []
        for job in jobs:
            bar.set_description(job.purpose.split()[0], refresh=False)
            done.append(job.run())
            bar.update(bar.n + 1 < fits)
        return done

    threads = torch.get_num_threads()
    with tqdm(total=fits, unit="fit", disable=not progress) as bar, threadpool_limits(1):
        torch.set_num_threads(1)
        try:
            yield run
        finally:
            torch.set_num_threads(threads)
        bar.update(fits - bar.n)
