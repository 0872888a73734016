"""Reading the planner's files against the sales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from forecasting.data.panel import Panel
from forecasting.data.reading.export import read_export
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner import sheet as _sheet
from forecasting.data.reading.planner.plan import _read_plan
from forecasting.data.reading.planner.sheet import NoRowsError, Sheet, Source
from forecasting.data.reading.result import Reading
from forecasting.errors import UsageError
from forecasting.planning._adjustments import events as _events
from forecasting.planning._adjustments import overrides as _overrides
from forecasting.planning._adjustments.events import Events
from forecasting.planning._adjustments.extrapolation import extrapolation_warnings
from forecasting.planning._adjustments.life_cycles import LifeCycles
from forecasting.planning._adjustments.overrides import read_overrides
from forecasting.planning._files import product_files
from forecasting.planning._files import stock as _stock
from forecasting.planning._files.products import Products
from forecasting.planning._files.stock import OrderTerms, Stock
from forecasting.planning._options import PlanningOptions
from forecasting.planning._planning import Planning
from forecasting.planning._timeline import Timeline


def read_planning(
    sales: Panel | Reading | Source,
    horizon: int = 24,
    *,
    plan: Source | None = None,
    events: Source | None = None,
    overrides: Source | None = None,
    stock: Source | None = None,
    terms: OrderTerms | None = None,
    options: ReadOptions | None = None,
    products: Source | Sequence[Source] | None = None,
    budget: float | Source | None = None,
    settings: PlanningOptions | None = None,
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
    read_options = options or ReadOptions()
    settings = settings or PlanningOptions()
    if not str(horizon).strip().isdecimal() or (horizon := int(horizon)) < 1:
        raise UsageError(f"horizon must be a whole number of at least 1, not {horizon!r}.")
    if not isinstance(sales, Panel | Reading):
        sales = read_export(sales, read_options)
    panel, last_day = (sales.panel, sales.last_day) if isinstance(sales, Reading) else (sales, None)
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
    known = Products.in_sales(panel)
    for source in [] if products is None else products if isinstance(products, list | tuple) else [products]:
        if sheet := load(source, "products", product_files.COLUMNS):
            known = product_files.read_products(known, sheet, panel)
    if stock is not None:
        names = dict(_stock.COLUMNS)
        if location := getattr(read_options, "location_column", None):
            names["location"] = location.lower()
        sheet = Sheet.load(stock, "stock", names, read_options, notes)
        stocked = Stock.read(sheet, panel, timeline, terms or OrderTerms(), settings.display_min)
        planning = replace(planning, stock=stocked)
    locations = getattr(sales, "locations", None)
    planning = replace(planning, products=known, options=settings, locations=locations)
    return replace(planning, warnings=tuple(dict.fromkeys(notes)))
