"""How each product file joins the SKUs, and the attributes that it gives them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading.columns.names import VARIANTS, WEAK, meaning
from forecasting.data.reading.columns.table import Column, combined
from forecasting.data.reading.planner.ids import Ids
from forecasting.data.reading.planner.listing import Listing
from forecasting.data.reading.planner.matching import lost_zeros, respelt
from forecasting.data.reading.planner.new_skus import with_rows_for, with_skus
from forecasting.data.reading.planner.scopes import NO_ROW, Scopes
from forecasting.errors import DataError
from forecasting.wording import counted, named, quoted


@dataclass(frozen=True, eq=False)
class ProductFile:
    listing: Listing
    ids: Ids | None  # if it joins by SKU
    keys: dict[str, Column]  # the attributes by which it joins otherwise. With neither, it joins by supplier.
    gives: dict[str, Column]  # attributes

    @property
    def by_supplier(self) -> bool:
        return self.ids is None and not self.keys

    def scopes(self, panel: Panel, suppliers: np.ndarray | None = None, warn: bool = False) -> Scopes:
        sheet = self.listing.sheet
        if self.ids is not None:
            return Scopes.by_id(self.ids.rows_in(panel), len(panel.skus))
        keys = self.keys or {"supplier": sheet.fields["supplier"]}
        known = panel.attributes if self.keys else pd.DataFrame({"supplier": suppliers}, panel.skus)
        has_key = ~np.all([column.blank for column in keys.values()], axis=0)
        sheet.warn(~has_key & warn, f"the row has no {' or '.join(keys)}, so it applies to every SKU.")
        return Scopes.by_values(sheet, keys, known, np.ones(len(sheet), bool), warn)

    def fineness(self, panel: Panel) -> float:
        """How many groups of SKUs it can tell apart. Where files disagree, the finer one wins."""
        if self.ids is not None:
            return np.inf
        return len(panel.attributes[list(self.keys)].drop_duplicates()) if self.keys else 0


def join_products(listings: Sequence[Listing], panel: Panel) -> tuple[list[ProductFile], Panel]:
    """The files in the order given, and the panel with all their SKUs and attributes."""
    sold = panel
    joined: dict[Listing, ProductFile] = {}
    # A file may join on what another gives, so those that name SKUs of the sales go first.
    waiting = sorted(listings, key=lambda listing: not _names_any(listing.ids(sold), sold))
    while waiting:
        found = [file for listing in waiting if (file := _joined(listing, panel))]
        if not found:
            raise _cannot_join(waiting[0], panel)
        file = min(found, key=lambda each: each.by_supplier)
        waiting.remove(file.listing)
        joined[file.listing] = file
        panel = described(panel, file, sold)
    return [joined[listing] for listing in listings], panel


def _names_any(ids: Ids | None, panel: Panel) -> bool:
    return ids is not None and bool((ids.rows_in(panel) >= 0).any())


def _joined(listing: Listing, panel: Panel) -> ProductFile | None:
    ids = listing.ids(panel)
    columns = listing.attributes(panel)
    if ids is not None and (_names_any(ids, panel) or meaning(ids.parts[0].name).rank < WEAK or listing.export):
        is_id = len(ids.parts) == 1 and ids.parts[0]
        gives = {name: each for name, each in columns.items() if each is not is_id or name in panel.attributes}
        return ProductFile(listing, ids, {}, gives)
    if keys := _keys(columns, panel, len(listing.sheet)):
        return ProductFile(listing, None, keys, {name: each for name, each in columns.items() if name not in keys})
    is_of_suppliers = "supplier" in listing.sheet.fields and not listing.sheet.fields.keys() & {"cost", "price"}
    return ProductFile(listing, None, {}, {}) if is_of_suppliers and not set(columns) & set(VARIANTS) else None


def _keys(columns: dict[str, Column], panel: Panel, rows: int) -> dict[str, Column]:
    """The known attributes, but for those that follow from the others, as a style's category does."""
    known = panel.attributes
    names = sorted(
        (name for name in columns if name in known), key=lambda name: (name not in VARIANTS, -known[name].nunique())
    )
    keys: dict[str, Column] = {}
    for name in names:
        is_settled = keys and name not in VARIANTS and combined(*keys.values())[1] == rows
        if not is_settled or known[known[name] != ""].groupby(list(keys))[name].nunique().max() > 1:
            keys[name] = columns[name]
    return keys


def _cannot_join(listing: Listing, panel: Panel) -> DataError:
    table = listing.sheet.table
    return DataError(
        f"{table.source}: no column holds the ids of the sales, such as {quoted(panel.skus[0])}, or an attribute to "
        f"join on. It has {named(table.names, 12) or 'only figures'}, and could join on "
        f"{named(['sku', *panel.attributes, 'supplier'], 12)}. Add or rename a column."
    )


def described(panel: Panel, file: ProductFile, sold: Panel | None = None) -> Panel:
    """The panel with the file's attributes. Only with the sales, `sold`, are SKUs added and values replaced."""
    sheet = file.listing.sheet
    if sold is not None and file.ids is not None:
        panel = with_skus(panel, with_rows_for(panel.attributes, _without_lost_zeros(file, sold)), sheet.table.source)
    if not file.gives:
        return panel
    scopes = file.scopes(panel)
    attributes = dict(panel.attributes.items())
    for name, column in file.gives.items():
        before = attributes[name].to_numpy() if name in attributes else np.full(len(panel.skus), "", dtype=object)
        cells = np.array(respelt(sheet.checked(column).texts, before), dtype=object)[column.codes]
        if file.listing.export is None:
            advice = "but a later row of this SKU differs. Give each SKU one value, or use --ignore-column."
            sheet.refuse(scopes.contradicted(cells, ~column.blank), advice, column)
        row = scopes.winners(~column.blank)[:, 0]
        given = np.where(row == NO_ROW, "", cells[row])
        if file.listing.export is not None:
            given = _in_the_sales_words(given, before)
        keeps = (given == "") | (before != "")
        if sold is not None and file.listing.export is None:
            in_sales = sold.attributes.reindex(index=panel.skus, columns=[name], fill_value="")[name].to_numpy()
            keeps = (given == "") | ((before != in_sales) & (file.ids is None))  # a file by SKU wins over this one
            _warn_of_changes(file, name, row, ~keeps & (in_sales != "") & (given != in_sales), panel.skus, in_sales)
        attributes[name] = pd.Series(np.where(keeps, before, given), panel.skus)
    return with_skus(panel, pd.DataFrame(attributes), sheet.table.source)


def _without_lost_zeros(file: ProductFile, sold: Panel) -> np.ndarray:
    """The file's ids. One that a spreadsheet has made a number is no new product."""
    column = file.ids.column if file.ids else Column.of("", [])
    ids = pd.Index(column.texts)
    unlisted = sold.skus[~sold.skus.isin(ids)]
    has_lost = ids.str.isdigit() & ~ids.isin(sold.skus) & ids.isin(unlisted.str.lstrip("0"))
    if has_lost.any():
        rows = has_lost[column.codes]
        sku = column.at(int(rows.argmax()))
        file.listing.sheet.warn(
            rows, f"SKU {quoted(sku)} is not in the sales, so it is left out.{lost_zeros(sku, sold.skus)}"
        )
    return column.texts[~has_lost]


def _in_the_sales_words(given: np.ndarray, before: np.ndarray) -> np.ndarray:
    """A product's title becomes the style that its other variants have in the sales."""
    both = pd.DataFrame({"given": given, "before": before})[(given != "") & (before != "")].drop_duplicates()
    words = dict(both.drop_duplicates("given", keep=False).itertuples(index=False))
    return np.array([words.get(text, text) for text in given], dtype=object)


def _warn_of_changes(
    file: ProductFile, name: str, row: np.ndarray, differs: np.ndarray, skus: pd.Index, in_sales: np.ndarray
) -> None:
    if differs.any():
        sheet = file.listing.sheet
        first = np.flatnonzero(differs)[row[differs].argmin()]
        problem = (
            f"but SKU {quoted(skus[first])} has {quoted(in_sales[first])} in the sales. The product file's {name} is "
            f"taken for {counted(differs.sum(), 'SKU')}."
        )
        sheet.warn(np.isin(np.arange(len(sheet)), row[differs]), problem, file.gives[name])
