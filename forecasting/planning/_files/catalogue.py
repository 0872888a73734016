"""The SKUs that are forecast, and all that the product files, the plan and the stock file say of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.data.calendar import NO_DAY
from forecasting.data.panel import Panel
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner.listing import Listing
from forecasting.data.reading.planner.loading import NoRowsError
from forecasting.data.reading.planner.new_skus import as_new, last_period, with_skus
from forecasting.data.reading.planner.plan import Plan
from forecasting.data.reading.planner.scopes import Scopes
from forecasting.data.reading.planner.sheet import Sheet, Source
from forecasting.data.reading.planner.stock_rows import StockRows, read_product_rows, read_stock_file
from forecasting.planning._files.facts import Facts
from forecasting.planning._files.joins import ProductFile, described, join_products
from forecasting.planning._files.products import suppliers_in_sales
from forecasting.planning._timeline import Timeline
from forecasting.wording import counted, named

MOST_WEEKS_SINCE_LAUNCH = 26  # after which a product with no sales and no stock is an old one, and not a new one


@dataclass(frozen=True, eq=False)
class Catalogue:
    panel: Panel  # the sales, with the new SKUs, the files' attributes and the plan's covariates
    facts: Facts  # for the panel's SKUs
    stock: StockRows | None  # of the stock file
    product_stock: list[StockRows]  # of the product files that have counts, the one that wins first
    sheets: list[tuple[str, Sheet]]  # each file's kind, and how it was read


def read_catalogue(
    sales: Panel,
    products: Sequence[Source],
    plan: Source | None,
    stock: Source | None,
    timeline: Timeline,
    locations: Sequence[str],
    options: ReadOptions,
    notes: list[str],
) -> Catalogue:
    # A product file may list far more than is forecast, so the files are joined to a panel with no history.
    files, listed = join_products(_listings(products, sales, options, notes), last_period(sales))
    planned = None if plan is None else Plan.load(plan, listed, options, notes)
    is_wanted = listed.skus.isin(sales.skus)
    if planned is not None:
        listed = with_skus(listed, planned.listed(listed, sales.attributes), planned.sheet.table.source)
        is_wanted = listed.skus.isin([*sales.skus, *planned.skus])
    for file in files:
        listed = described(listed, file)

    stocked = (
        None
        if stock is None
        else read_stock_file(Listing.load(stock, "stock", listed, options, notes), listed, locations)
    )
    product_stock = [rows for file in reversed(files) if (rows := _finish(file, listed, locations))]
    facts = _facts(listed, files, planned, stocked, timeline)
    launch = facts.values("launch_date", NO_DAY)
    is_wanted |= launch >= timeline.today - 7 * MOST_WEEKS_SINCE_LAUNCH
    is_wanted |= listed.skus.isin(_with_units([*filter(None, [stocked]), *product_stock]))
    _warn_of_idle_files(files, listed, is_wanted)

    attributes = listed.attributes[is_wanted]
    attributes = attributes[[name for name in attributes if name in sales.attributes or attributes[name].any()]]
    panel = with_skus(sales, attributes, "The planner's files")
    facts = facts.take(np.flatnonzero(is_wanted))
    panel = as_new(panel, np.flatnonzero(launch[is_wanted] >= timeline.today))
    sheets = [("products", file.listing.sheet) for file in files]
    if planned is not None:
        panel = planned.planned(panel)
        sheets.append(("plan", planned.sheet))
    if stocked is not None:
        sheets.append(("stock", stocked.sheet))
    return Catalogue(panel, facts, stocked, product_stock, sheets)


def _listings(products: Sequence[Source], sales: Panel, options: ReadOptions, notes: list[str]) -> list[Listing]:
    listings = []
    for source in products:
        try:
            listings.append(Listing.load(source, "products", sales, options, notes))
        except NoRowsError as error:
            notes.append(str(error))
    return listings


def _finish(file: ProductFile, listed: Panel, locations: Sequence[str]) -> StockRows | None:
    """Read a product file's counts, if it has any, and say which of its columns were read."""
    listing = file.listing
    rows = None if file.ids is None else read_product_rows(listing, file.ids, listed, locations)
    described_by = {**file.keys, **file.gives}
    listing.sheet.taken.update({} if file.ids is None else {"sku": file.ids.header})
    listing.sheet.taken.update({name: column.name for name, column in described_by.items()})
    listing.name_unread([*(rows.read if rows else ()), *(file.ids.parts if file.ids else ()), *described_by.values()])
    if file.ids is not None and listing.export is None:
        listing.sheet.warn(file.ids.column.blank, "there is no SKU, so the row is left out.")
    return rows


def _facts(
    listed: Panel, files: list[ProductFile], plan: Plan | None, stock: StockRows | None, timeline: Timeline
) -> Facts:
    def gathered(first: Sequence[tuple[ProductFile, Scopes]]) -> Facts:
        facts = Facts(len(listed.skus), float(np.diff(timeline.edges).mean()))
        for file, scopes in (*first, *others):
            facts.add(file.listing.sheet, scopes, is_export=file.listing.export is not None)
        if plan is not None:
            facts.add(plan.sheet.with_fields(plan.new_prices()), plan.scopes(listed, warn=False))
        if stock is not None:
            scopes = Scopes.by_id(stock.ids.rows_in(listed), len(listed.skus))
            facts.add(stock.sheet, scopes, is_stock=True, is_export=stock.is_export)
        return facts

    by_fineness = sorted(files, key=lambda file: file.fineness(listed))
    others = [(file, file.scopes(listed, warn=True)) for file in by_fineness if not file.by_supplier]
    facts = gathered([])
    if not any(file.by_supplier for file in files):
        return facts
    suppliers = facts.values("supplier", suppliers_in_sales(listed))
    return gathered([(file, file.scopes(listed, suppliers, warn=True)) for file in files if file.by_supplier])


def _with_units(sources: Sequence[StockRows]) -> list[str]:
    """The SKUs with units on hand or on order, by the first source that counts them."""
    counted_before: set[str] = set()
    found: set[str] = set()
    for rows in sources:
        found |= {*rows.held["sku"][rows.held["on_hand"] > 0], *rows.ordered["sku"]} - counted_before
        counted_before |= set(rows.held["sku"])
    return list(found)


def _warn_of_idle_files(files: list[ProductFile], listed: Panel, is_wanted: np.ndarray) -> None:
    for file in files:
        if file.ids is None:
            continue
        sheet = file.listing.sheet
        idle = listed.skus[~is_wanted & listed.skus.isin(file.ids.column.texts)]
        if len(idle):
            sheet.notes.append(
                f"{sheet.table.source} has {counted(len(idle), 'product')} with no sales, stock or recent launch date, "
                f"for which nothing is forecast: {named(idle)}."
            )
