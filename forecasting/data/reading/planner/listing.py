"""A stock file or a product file: a list of products, with what each of its columns is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.data.groups import attribute_named
from forecasting.data.panel import Panel
from forecasting.data.reading._orders.variants import parsed_variant
from forecasting.data.reading._privacy.details import singles_out, without_columns
from forecasting.data.reading._series.extras import attribute_name, variant_columns
from forecasting.data.reading.columns.names import role, spelling
from forecasting.data.reading.columns.personal_names import names_a_note, names_a_person
from forecasting.data.reading.columns.price_names import price_name
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner.count_columns import CountColumns, find_counts
from forecasting.data.reading.planner.count_names import count_name
from forecasting.data.reading.planner.exports import COUNTS, FIELDS, Export, export_headers, recognise
from forecasting.data.reading.planner.ids import Ids, find_ids, ids_by_attributes
from forecasting.data.reading.planner.loading import Source, load_table
from forecasting.data.reading.planner.matching import known_names
from forecasting.data.reading.planner.sheet import Names, Sheet, fields_in, headers_of
from forecasting.data.reading.planner.variants import chosen_options, is_option, with_a_row_per_size
from forecasting.data.reading.planner.vocabulary import LIFE_CYCLE, PRICES, STARTS, TERMS, may_matter, with_loose_fields
from forecasting.wording import named

_OF_THE_STOCK: Names = {
    "arrives": "arrival arrivaldate eta due duedate deliverydate expecteddate expectedarrival expecteddelivery"
    " expecteddeliverydate liefertermin lieferdatum datedelivraison fechadeentrega"
    " 입고예정일 납기일 入荷予定日 到货日期",
    "display_min": "displayminimum mindisplay minimumdisplay presentationminimum",
}
_STOCK: Names = {**TERMS, **_OF_THE_STOCK}
_PRODUCTS: Names = {**_STOCK, **LIFE_CYCLE, "launch_date": f"{LIFE_CYCLE['launch_date']} {STARTS}"}
_USUAL_HEADERS = ("on_hand", "on_order", "stock", "inventory", "incoming", "committed", "lead_time", *PRICES)


@dataclass(frozen=True, eq=False)
class Listing:
    kind: str  # stock or products
    sheet: Sheet
    export: Export | None  # that it is, if it is a known one

    @classmethod
    def load(cls, source: Source, kind: str, panel: Panel, sales: ReadOptions, notes: list[str]) -> Listing:
        names = _STOCK if kind == "stock" else _PRODUCTS
        headers = [*headers_of(names), *_USUAL_HEADERS, *export_headers(), *panel.attributes]
        recognised = _of_stock if kind == "stock" else _of_products
        table, options = load_table(source, kind, headers, recognised, sales, notes)
        table.check_shape()
        export = recognise(table.names)
        fields = {}
        if export is not None:
            table = export.completed(table, panel.skus)
            fields = {name: column for name in FIELDS if (column := export.column(table, name))}
        elif kind == "stock" and "size" in panel.attributes:
            table = with_a_row_per_size(table, panel.attributes["size"].unique())
        others = {name: spellings for name, spellings in names.items() if name not in fields}
        sheet = Sheet.of(table.without(*fields.values()), others, options, notes).with_fields(fields)
        prices = tuple(name for name in PRICES if export is None or (name not in export.choices and name == "cost"))
        sheet = with_loose_fields(sheet, prices)
        return cls(kind, replace(sheet, table=_without_customers(sheet.table, panel, options, notes)), export)

    def ids(self, panel: Panel) -> Ids | None:
        """None if no column names SKUs."""
        table = self.sheet.table
        usual = self.export.column(table, "sku") if self.export else None
        candidates = [each for each in table.columns if each is usual or not self._is_a_figure(each)]
        attributes = self.attributes(panel, known_only=True)
        ids = find_ids(self.sheet, panel, candidates, attributes, usual)
        # A planner's own product file may be about styles, but each row of these is about one SKU.
        is_by_sku = self.kind == "stock" or self.export is not None
        if is_by_sku and (ids is None or (ids.rows_in(panel) < 0).all()):
            return ids_by_attributes(self.sheet, panel, attributes) or ids
        return ids

    def _is_a_figure(self, column: Column) -> bool:
        is_listed = self.export is not None and self.export.lists(column.name, *COUNTS)
        return is_listed or bool(count_name(column.name).measure or price_name(column.name).role)

    def counts(self, ids: Ids, locations: Sequence[str]) -> CountColumns:
        columns = [column for column in self.sheet.table.columns if column not in ids.parts]
        return find_counts(self.sheet, columns, self.export, locations, self.kind == "stock")

    def attributes(self, panel: Panel, known_only: bool = False) -> dict[str, Column]:
        """The columns that describe products, under the names that the sales have for them, or else their own."""
        table = self.sheet.table
        options = self.sheet.options
        known = known_names(table, panel, options)
        variants = variant_columns(table, options)
        found = self._exported(panel)
        for column in table.columns:
            name = known.get(column) or variants.get(column) or attribute_name(column.name, found)
            if column.blank.all() or not column.name or name in panel.covariates or column in found.values():
                continue
            if (
                column in known
                or column in variants
                or (self.export is None and not known_only and _only_describes(column))
            ):
                found.setdefault(name, column)
        found = chosen_options(table) | found
        return {name: column for name, column in found.items() if name in panel.attributes or not known_only}

    def _exported(self, panel: Panel) -> dict[str, Column]:
        if self.export is None:
            return {}
        table = self.sheet.table
        found: dict[str, Column] = {}
        if variant := self.export.column(table, "variant"):
            parsed = parsed_variant(variant)
            found = {name: replace(parsed[name], name=variant.name) for name in ("color", "size") if name in parsed}
            found |= chosen_options(table)
        in_sales = {spelling(name): name for name in panel.attributes}
        for key in ("style", "category", "brand"):
            if column := self.export.column(table, key):
                found[attribute_named(panel, key) or in_sales.get(key, key)] = column
        return found

    def untracked(self) -> np.ndarray:
        """(row,) whether the export says that the shop does not count this product's stock."""
        listed = self.export.located(self.sheet.table, "tracked") if self.export else []
        if not listed:
            return np.zeros(len(self.sheet), bool)
        column = listed[0][1]
        return column.matches(r"(?i)^(|n|no|0|false)$")[column.codes]

    def name_unread(self, read: Sequence[Column]) -> None:
        """Warn of the columns that were left out. Of a known export, only of added ones that may matter."""
        names_read = {column.name for column in read}
        unread = [each for each in self.sheet.table.columns if each.name not in names_read and not each.blank.all()]
        unread = [each for each in unread if not is_option(each)]
        if self.export is not None:
            unread = [each for each in unread if not self.export.is_own(each.name) and may_matter(each)]
        notable = [each.name for each in unread if may_matter(each)]
        if unread:
            names = named([*notable, *(each.name for each in unread if each.name not in notable)], len(notable) + 5)
            self.sheet.notes.append(
                f"{self.sheet.table.source}: left out {names}. To have one read, rename it as in docs/planning.md."
            )


def _only_describes(column: Column) -> bool:
    """Whatever may be a cost or a supplier's, or may change from week to week, is no attribute."""
    return not (may_matter(column) or names_a_note(column.name) or is_option(column) or role(column.name) == "index")


def _without_customers(table: Table, panel: Panel, options: ReadOptions, notes: list[str]) -> Table:
    known = known_names(table, panel, options)
    unknown = [each for each in table.columns if each not in known and role(each.name) != "sku"]
    personal = {each for each in unknown if _is_personal(each)}
    table = without_columns(table, personal)
    if personal:
        notes.append(f"{table.source}: dropped the columns that hold people's details: {named(table.dropped, 12)}.")
    return table


def _is_personal(column: Column) -> bool:
    if column.blank.all() or (count_name(column.name).measure and column.matches(r"^[-\d.,]{0,7}$").all()):
        return False
    return singles_out(column) or (names_a_person(column.name) and bool(column.matches(r"\pL{4}").any()))


def _of_stock(header: Sequence[str]) -> set[str]:
    measures = {count_name(name).measure for name in header}
    return {"sure", "count"} if measures & {"free", "physical"} else {"count"} if "quantity" in measures else set()


def _of_products(header: Sequence[str]) -> set[str]:
    prices = {price_name(name).role for name in header} - {""}
    return fields_in(header, _PRODUCTS) | prices | ({role(name) for name in header} & {"sku", "style", "group"})
