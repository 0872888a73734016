"""Reading the planner's files against the sales."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from forecasting.data.panel import Panel
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner import sheet as _sheet
from forecasting.data.reading.planner.plan import _read_plan
from forecasting.data.reading.planner.sheet import NoRowsError, Sheet, Source
from forecasting.data.reading.result import Reading
from forecasting.planning._adjustments import events as _events
from forecasting.planning._adjustments import overrides as _overrides
from forecasting.planning._adjustments.events import Events
from forecasting.planning._adjustments.extrapolation import extrapolation_warnings
from forecasting.planning._adjustments.life_cycles import LifeCycles
from forecasting.planning._adjustments.overrides import read_overrides
from forecasting.planning._files import stock as _stock
from forecasting.planning._files.stock import OrderTerms, Stock
from forecasting.planning._planning import Planning
from forecasting.planning._timeline import Timeline

if TYPE_CHECKING:
    pass


def read_planning(
    sales: Panel | Reading,
    horizon: int = 24,
    *,
    plan: Source | None = None,
    events: Source | None = None,
    overrides: Source | None = None,
    stock: Source | None = None,
    terms: OrderTerms | None = None,
    options: ReadOptions | None = None,
) -> Planning:
    """Read and check the planner's files. Nothing is trained.

    Args:
        sales: A Reading also knows whether its weeks are dated by their first day or their last.
        horizon: Periods to forecast.
        plan: A path or a DataFrame, as are `events`, `overrides` and `stock`. docs/planning.md has their columns.
        events: Named periods, past and future.
        overrides: Changes to the forecast.
        stock: What is on hand and on order.
        terms: The lead time, service level and so on, for the SKUs whose row of `stock` has none.
        options: Those with which the sales were read.

    Raises:
        DataError: With the file, the row and the cause.
    """
    panel, last_day = (sales.panel, sales.last_day) if isinstance(sales, Reading) else (sales, None)
    read_options = options or ReadOptions()
    timeline = Timeline.of(panel, horizon, last_day)
    notes: list[str] = []

    def load(source: Source, kind: str, names: _sheet.Names) -> Sheet | None:
        try:
            return Sheet.load(source, kind, names, read_options, notes)
        except NoRowsError as error:
            notes.append(str(error))
            return None

    planning = Planning(panel, timeline, LifeCycles.none(len(panel.skus)))
    if plan is not None:
        read = _read_plan(panel, plan, read_options, notes)
        panel = read.panel
        notes += extrapolation_warnings(panel, horizon)
        planning = Planning(panel, timeline, LifeCycles.read(read.life_cycles, read.rows, panel))
    if events is not None and (sheet := load(events, "events", _events.COLUMNS)):
        planning = replace(planning, events=Events.read(sheet, panel, timeline))
    if overrides is not None:
        sheet = load(overrides, "overrides", _overrides.COLUMNS)
        planning = replace(planning, overrides=read_overrides(sheet, panel, timeline) if sheet else [])
    if stock is not None:
        sheet = Sheet.load(stock, "stock", _stock.COLUMNS, read_options, notes)
        planning = replace(planning, stock=Stock.read(sheet, panel, timeline, terms or OrderTerms()))
    return replace(planning, warnings=tuple(dict.fromkeys(notes)))
