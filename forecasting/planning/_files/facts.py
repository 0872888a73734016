"""What the files say of each SKU, field by field, and where. A file that is added later wins."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.planner.currencies import currency_in, may_be_the_same
from forecasting.data.reading.planner.scopes import NO_ROW, Scopes
from forecasting.data.reading.planner.sheet import Sheet, blanked
from forecasting.data.reading.planner.vocabulary import LIFE_CYCLE
from forecasting.errors import DataError
from forecasting.planning._adjustments.life_cycles import LifeCycles
from forecasting.planning._files.fields import LEAST, MONEY, Cells, readers
from forecasting.planning._files.products import AMOUNTS, Products

_ORDER_TERMS = (*LEAST, "service_level")


@dataclass(frozen=True, eq=False)
class Fact:
    """One field. Each array has a row for each SKU."""

    values: np.ndarray
    sheet: np.ndarray  # a position in `Facts.sheets`, or -1 where no file gives a value
    row: np.ndarray  # of that sheet

    @property
    def given(self) -> np.ndarray:
        return self.sheet >= 0


@dataclass(eq=False)
class Facts:
    skus: int
    period_days: float
    sheets: list[Sheet] = field(default_factory=list)
    by_field: dict[str, Fact] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)  # sign or code -> where it was first seen

    def add(self, sheet: Sheet, scopes: Scopes, is_stock: bool = False, is_export: bool = False) -> None:
        """A stock file is there for its counts and terms, so a fault in another column leaves that column out."""
        is_idle = (scopes.sku < 0) & (scopes.scope < 0)  # such as a total
        sheet = replace(sheet, fields={name: blanked(column, is_idle) for name, column in sheet.fields.items()})
        self.sheets.append(sheet)
        for name, column, read in readers(sheet, self.period_days):
            if is_stock and name == "display_min":
                continue  # there it is a location's
            sheet.checked(column)
            try:
                self._add(name, column, read(), scopes, is_export)
            except DataError as error:
                if not is_stock or name in _ORDER_TERMS:
                    raise
                sheet.notes.append(f"{error} Until then, the column is left out.")
        if is_export:
            self._share_prices()

    def _add(self, name: str, column: str, cells: Cells, scopes: Scopes, is_export: bool) -> None:
        sheet = self.sheets[-1]
        values, given = cells
        if is_export and name in MONEY:
            given = given & (values != 0)  # the platforms' own default
        differs = scopes.contradicted(values, given)
        if is_export and name not in _ORDER_TERMS:
            sheet.warn(differs, "but a later row of this SKU differs, and is taken.", column)
        else:
            sheet.refuse(differs, "but a later row of this SKU differs. Keep one.", column)
        row = scopes.winners(given)[:, 0]
        if name in MONEY:
            self.check_currency(sheet, column, np.isin(np.arange(len(sheet)), row))
        self._overlay(name, Fact(values[row], np.where(row == NO_ROW, -1, len(self.sheets) - 1), row))

    def _overlay(self, name: str, fact: Fact) -> None:
        before = self.by_field.get(name, fact)
        parts = zip((fact.values, fact.sheet, fact.row), (before.values, before.sheet, before.row), strict=True)
        if fact.given.any():
            self.by_field[name] = Fact(*(np.where(fact.given, new, old) for new, old in parts))

    def _share_prices(self) -> None:
        """A platform gives a second price only during a markdown."""
        for name, other in (("price", "list_price"), ("list_price", "price")):
            if (fact := self.by_field.get(other)) is not None:
                is_own = [self._sheet_of(each) == len(self.sheets) - 1 for each in (name, other)]
                self._overlay(name, replace(fact, sheet=np.where(is_own[1] & ~is_own[0], fact.sheet, -1)))

    def _sheet_of(self, name: str) -> np.ndarray:
        return self.by_field[name].sheet if name in self.by_field else np.full(self.skus, -1)

    def check_currency(self, sheet: Sheet, name: str, rows: np.ndarray) -> None:
        """Nothing is converted, so the amounts in the rows of a mask must be in the currency of all the others."""
        column = sheet.fields[name]
        shown = np.full(len(sheet), currency_in(column.name), dtype=object)
        for source, wins in ((sheet.checked("currency"), False), (column, True)):
            named = np.array(list(map(currency_in, source.texts)), dtype=object)[source.codes]
            shown = np.where((named != "") & (wins | (shown == "")), named, shown)
        seen = dict(self.currencies)
        for currency in filter(None, dict.fromkeys(shown[rows])):
            here = rows & (shown == currency)
            for other, place in seen.items():
                problem = (
                    f"which is in {currency}, but {place} is in {other}. Give every amount in the sales' currency."
                )
                sheet.refuse(here & (not may_be_the_same(currency, other)), problem, name)
            seen.setdefault(currency, f"{column.name} in {sheet.table.place(int(here.argmax()))}")
        self.currencies = seen

    def take(self, rows: np.ndarray) -> Facts:
        """For the SKUs in these rows."""
        facts = {
            name: Fact(each.values[rows], each.sheet[rows], each.row[rows]) for name, each in self.by_field.items()
        }
        return replace(self, skus=len(rows), by_field={name: each for name, each in facts.items() if each.given.any()})

    def given(self, name: str) -> np.ndarray:
        return self._sheet_of(name) >= 0

    def values(self, name: str, otherwise: object) -> np.ndarray:
        """(sku,) `otherwise` is one value, or one for each SKU."""
        fact = self.by_field.get(name)
        return np.where(self.given(name), np.nan if fact is None else fact.values, otherwise)  # type: ignore[call-overload]

    def places(self, name: str) -> np.ndarray:
        """(sku,) as in "products.csv, row 12", or empty."""
        places = np.full(self.skus, "", dtype=object)
        for number, sheet in enumerate(self.sheets):
            if len(skus := np.flatnonzero(self._sheet_of(name) == number)):
                rows = self.by_field[name].row[skus]
                files = sheet.table.files.texts[sheet.table.files.codes[rows]]
                places[skus] = [
                    f"{file}, row {line}" for file, line in zip(files, sheet.table.lines[rows], strict=True)
                ]
        return places

    def products(self, panel: Panel) -> Products:
        products = Products.in_sales(panel)
        for name in (*AMOUNTS, "supplier", "is_orderable"):
            if name in self.by_field:
                products = products.overlaid(name, self.by_field[name].values, self.places(name))
        # A code says more than a sign.
        return replace(products, currency=max(self.currencies, key=len, default=""))

    def life_cycles(self, panel: Panel) -> LifeCycles:
        """They are checked as one sheet, with a row for each SKU and each row of a file that applies to it."""
        facts = {name: self.by_field[name] for name in LIFE_CYCLE if name in self.by_field}
        if not facts:
            return LifeCycles.none(self.skus)
        origins = [np.stack([each.sheet, each.row, np.arange(self.skus)])[:, each.given] for each in facts.values()]
        sheets, rows, skus = np.unique(np.concatenate(origins, axis=1), axis=1)
        fields = {}
        for name, fact in facts.items():
            applies = (fact.sheet[skus] == sheets) & (fact.row[skus] == rows)
            cells = [
                _written(name, value) if used else "" for value, used in zip(fact.values[skus], applies, strict=True)
            ]
            fields[name] = Column.of(self.sheets[fact.sheet.max()].fields[name].name, cells)
        tables = [self.sheets[number].table for number in np.unique(sheets)]
        parts = (
            replace(table, columns=()).take(rows[sheets == at])
            for table, at in zip(tables, np.unique(sheets), strict=True)
        )
        last = self.sheets[sheets[-1]]
        merged = Sheet(Table.stacked(list(parts)), fields, replace(last.options, decimal="."), last.notes)
        return LifeCycles.read(merged, skus, panel)


def _written(name: str, value: object) -> str:
    if name.endswith("_date"):
        return date.fromordinal(int(str(value))).isoformat()
    return f"{value:.12g}" if name == "like_percent" else str(value)
