"""One call from the sales to what each way of ordering would have earned."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from forecasting._notebook.settings import Settings, Table
from forecasting._notebook.training import one_thread, train
from forecasting._replay.policies import Cover, Hemcast
from forecasting._replay.season import Policy, Position, Season
from forecasting.data.calendar import Frequency
from forecasting.data.reading import read_export
from forecasting.errors import DataError, UsageError
from forecasting.planning import Planning, PlanningOptions, read_planning
from forecasting.wording import counted, named

NOTE = (
    "Past sales stand for demand: what you could have sold while out of stock is not in them. "
    "Every policy starts with the same stock, and knows that the season ends with the last week."
)
_NOT_REPLAYED = ("plan", "events", "overrides", "budget")  # they say what is known today
_LEAST_HISTORY = 8  # weeks before the first order


def replay(
    sales: Table,
    weeks: int = 26,
    *,
    cover: Sequence[float] | str | float = (4, 8, 12),
    chart: str | Path | None = None,
    progress: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Replay the last weeks with hemcast's orders and with weeks-of-cover rules. Past sales stand for demand.

    The model is trained once, on the weeks before the replay. Each order is made from the weeks before it alone.

    Args:
        sales: A DataFrame, a file or a folder.
        weeks: How many of the last weeks to replay.
        cover: The rules to compare with. Each orders up to so many weeks of the recent rate of sale.
        chart: An HTML file to write, with each policy's profit and stock by week.
        progress: Whether to show progress bars.
        **settings: As for `advise`. Prices, costs and a lead time are needed. Of `stock`, only the terms of ordering
            are used. A plan, events, overrides, a budget, and the minimums of styles and suppliers are not.

    Returns:
        A row for each `policy`, hemcast's first: `profit`, `fill_rate` (the percent of demand that was sold), `left`
        (units), `left_cost` and `revenue`.

    Raises:
        HemcastError: An input cannot be used. It is raised before any training.

    Example:
        >>> dates = pd.date_range("2024-01-01", periods=40, freq="7D")
        >>> sales = pd.DataFrame({"sku": "A", "week": dates, "units": [9, 12, 10, 11] * 10})
        >>> products = pd.DataFrame({"sku": ["A"], "list_price": 39, "cost": 9})
        >>> settings = {"products": products, "lead_time_weeks": 2, "effort": "instant", "progress": False}
        >>> replay(sales, 8, cover=4, **settings)["policy"].tolist()
        ['hemcast', '4 weeks of cover']
    """
    rules = {f"{length:g} weeks of cover": Cover(length) for length in _covers(cover)}
    if chart is not None and (Path(chart).is_dir() or not Path(chart).parent.is_dir()):
        raise UsageError(f"The chart cannot be written to {str(chart)!r}. Name a file in a folder that exists.")
    chosen = Settings.of(**settings)
    season = _read_season(sales, weeks, chosen)
    options = PlanningOptions(
        chosen.planning.objective, chosen.planning.holding_percent, chosen.planning.salvage_percent
    )
    hemcast = Hemcast(train(season.history(season.start).without_costs(), chosen.race, progress), options)

    def counting(position: Position) -> np.ndarray:
        orders = hemcast(position)
        bar.update()
        return orders

    policies: dict[str, Policy] = {"hemcast": counting, **rules}
    with tqdm(desc="replay", total=len(season.order_weeks), unit="order", disable=not progress) as bar, one_thread():
        played = {name: season.play(policy) for name, policy in policies.items()}
    if chart is not None:
        from forecasting._replay.chart import draw

        draw(played, NOTE).write_html(chart, config={"displaylogo": False})
    return _summary(played)


def _covers(given: Sequence[float] | str | float) -> list[float]:
    try:
        parts = str(given).split(",") if isinstance(given, str | int | float) else given
        lengths = sorted({float(part) for part in parts})
    except (TypeError, ValueError):
        lengths = []
    if not lengths or not all(0 < length < math.inf for length in lengths):
        raise UsageError(f"cover must be numbers of weeks above 0, such as 4,8,12, not {given!r}.")
    return lengths


def _read_season(sales: Table, weeks: int, chosen: Settings) -> Season:
    if not str(weeks).isdecimal() or (weeks := int(weeks)) < 1:
        raise UsageError(f"weeks must be a whole number of at least 1, not {weeks!r}.")
    planning = _read_planning(sales, chosen)
    panel = planning.sales
    if panel.frequency is not Frequency.WEEK:
        raise UsageError("Only weekly sales can be replayed. Leave out --frequency.")
    if (most := panel.periods - int(panel.launch.min()) - _LEAST_HISTORY) < weeks:
        advice = f"Give --weeks {most} or fewer." if most > 0 else "There are too few for any replay."
        raise DataError(f"A replay needs {_LEAST_HISTORY} weeks of sales before its own {weeks}. {advice}")

    season = Season.of(planning, weeks)
    if season.terms.empty:
        raise DataError("A replay counts money, and no SKU has both a price and a cost. Give them with --products.")
    if not season.order_weeks:
        raise UsageError(
            f"No order would arrive within {counted(weeks, 'week')}. Give more --weeks than the lead time."
        )
    is_played = np.isin(np.arange(len(panel.skus)), season.terms.index)
    is_left_out = panel.units[:, season.start :].any(axis=1) & ~is_played
    notes = []
    if is_left_out.any():
        notes.append(f"Left out, with no price, no cost or no row in the stock: {named(panel.skus[is_left_out])}.")
    unused = [name for name in _NOT_REPLAYED if name in chosen.files]
    unused += [name for name in ("style_min_order", "supplier_min_value") if name in planning.products.places]
    if unused:
        notes.append(f"A replay does not use: {', '.join(unused)}.")
    for note in (*planning.warnings, *notes):
        warnings.warn(note, stacklevel=3)
    return season


def _read_planning(sales: Table, chosen: Settings) -> Planning:
    """With no stock file, every SKU is ordered on the terms of the products and the settings."""
    reading = read_export(sales, chosen.reading)
    panel = reading.panel if chosen.country is None else replace(reading.panel, country=chosen.country)
    stock = chosen.files.get("stock")
    options = chosen.reading
    if stock is None:
        if chosen.terms.lead_time_weeks is None and "products" not in chosen.files:
            raise UsageError("A replay needs a lead time. Give --lead-time-weeks.")
        stock = pd.DataFrame({"sku": panel.skus, "on_hand": 0})
        options = replace(options, location_column=None, stock_column=None, stock_sheet=None)
        reading = replace(reading, locations=None)
    money = PlanningOptions("service", chosen.planning.holding_percent, chosen.planning.salvage_percent)
    planning = read_planning(
        replace(reading, panel=panel),
        chosen.race.horizon,
        stock=stock,
        products=chosen.files.get("products"),
        terms=chosen.terms,
        options=options,
        settings=money if reading.locations is None else replace(money, warehouse=chosen.planning.warehouse),
    )
    return replace(planning, warnings=(*reading.warnings, *planning.warnings))


def _summary(played: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    rows = [
        {
            "policy": name,
            "profit": weeks["profit"].sum(),
            "fill_rate": 100 * weeks["sold"].sum() / weeks["demand"].sum() if weeks["demand"].any() else 100.0,
            "left": weeks["stock"].iloc[-1],
            "left_cost": weeks["stock_cost"].iloc[-1],
            "revenue": weeks["revenue"].sum(),
        }
        for name, weeks in played.items()
    ]
    table = pd.DataFrame(rows).round(2)
    table.attrs["note"] = NOTE
    return table
