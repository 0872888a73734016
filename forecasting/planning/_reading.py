"""Reading the planner's files against the sales."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from forecasting.data.locations import LocationSales
from forecasting.data.panel import Panel
from forecasting.data.reading.export import read_export
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner.loading import NoRowsError
from forecasting.data.reading.planner.sheet import Names, Sheet, Source
from forecasting.data.reading.result import Reading
from forecasting.errors import UsageError
from forecasting.planning._adjustments import events as _events
from forecasting.planning._adjustments import overrides as _overrides
from forecasting.planning._adjustments.events import Events
from forecasting.planning._adjustments.extrapolation import extrapolation_warnings
from forecasting.planning._adjustments.overrides import read_overrides
from forecasting.planning._files.catalogue import read_catalogue
from forecasting.planning._files.stock import OrderTerms
from forecasting.planning._files.stocktaking import take_stock
from forecasting.planning._locations.checks import check_locations
from forecasting.planning._markdowns import check_markdowns
from forecasting.planning._money import budgets as _budgets
from forecasting.planning._money.checks import check_money
from forecasting.planning._options import PlanningOptions
from forecasting.planning._planning import Planning
from forecasting.planning._timeline import Timeline

_CHECKS = (check_money, check_markdowns, check_locations)  # each raises, or returns warnings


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
        sales: A path or a DataFrame, or what was read from one. Unlike a Panel, a Reading knows its locations, and
            whether its weeks are dated by their first day or their last.
        horizon: Periods to forecast.
        plan: A path or a DataFrame, as are the other files. docs/planning.md has their columns.
        events: Named periods, past and future.
        overrides: Changes to the forecast.
        stock: What is on hand and on order.
        terms: The lead time, service level and so on, for the SKUs of which no file says otherwise.
        options: Those with which the sales are read.
        products: One file or several, with attributes, prices, costs, suppliers, terms and dates.
        budget: The most that this week's orders may cost: an amount, or a file with an amount for each scope.
        settings: Those of money, markdowns and locations.

    Raises:
        HemcastError: With the file, the row and the cause.
    """
    options = options or ReadOptions()
    settings = settings or PlanningOptions()
    horizon = _whole_horizon(horizon)
    notes: list[str] = []
    if not isinstance(sales, Panel | Reading):
        sales = read_export(sales, options)
        notes += sales.warnings
    sold = sales.panel if isinstance(sales, Reading) else sales
    locations = sales.locations if isinstance(sales, Reading) else None
    timeline = Timeline.of(sold, horizon, sales.last_day if isinstance(sales, Reading) else None)
    options = replace(options, as_of=date.fromordinal(timeline.today - 1))

    listed = [] if products is None else products if isinstance(products, list | tuple) else [products]
    catalogue = read_catalogue(
        sold, listed, plan, stock, timeline, locations.names if locations else [], options, notes
    )
    panel = catalogue.panel
    sheets = list(catalogue.sheets)

    def load(source: Source, kind: str, names: Names) -> Sheet | None:
        try:
            sheets.append((kind, Sheet.load(source, kind, names, options, notes)))
        except NoRowsError as error:
            if kind == "budget":
                raise
            notes.append(str(error))
            return None
        return sheets[-1][1]

    if plan is not None:
        notes += extrapolation_warnings(panel, horizon)
    planning = Planning(panel, timeline, catalogue.facts.life_cycles(panel), options=settings)
    if events is not None and (sheet := load(events, "events", _events.COLUMNS)):
        planning = replace(planning, events=Events.read(sheet, panel, timeline))
    if overrides is not None:
        sheet = load(overrides, "overrides", _overrides.COLUMNS)
        planning = replace(planning, overrides=read_overrides(sheet, panel, timeline) if sheet else [])
    budgets = _budgets.one_budget(budget, panel)
    if budget is not None and not budgets and (sheet := load(budget, "budget", _budgets.COLUMNS)):
        budgets = _budgets.read_budgets(sheet, panel)
        catalogue.facts.check_currency(sheet, "amount", sheet.has_any("amount"))
    by_location = locations is not None or options.location_column is not None
    stocked = take_stock(catalogue, timeline, terms or OrderTerms(), settings.display_min if by_location else None)
    planning = replace(
        planning,
        stock=stocked[0] if stocked else None,
        products=catalogue.facts.products(panel),
        budgets=budgets,
        locations=_renumbered(locations, sold, panel),
        files=tuple(sheet.account(kind) for kind, sheet in sheets),
        stock_account=stocked[1] if stocked else None,
    )
    notes += [warning for check in _CHECKS for warning in check(planning)]
    return replace(planning, warnings=tuple(dict.fromkeys(notes)))


def _whole_horizon(given: object) -> int:
    text = str(given).strip().removesuffix(".0")
    if not text.isdecimal() or int(text) < 1:
        raise UsageError(f"horizon must be a whole number of at least 1, not {given!r}.")
    return int(text)


def _renumbered(locations: LocationSales | None, sold: Panel, panel: Panel) -> LocationSales | None:
    """New SKUs are sorted in among those of the sales."""
    return locations and replace(locations, sku=panel.skus.get_indexer(sold.skus)[locations.sku])
