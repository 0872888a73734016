"""The stock and product exports that are known. exports.toml holds the knowledge, and says what each key means."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd
import pyarrow as pa

from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.planner.sheet import blanked
from forecasting.data.reading.planner.variants import option_name_columns

FIELDS = ("price", "list_price", "cost", "supplier", "status", "archived", "active", "lead_time_days")
COUNTS = ("free", "physical", "held", "on_order")
_OF_THE_PRODUCT = ("style", "category", "brand", "supplier", "status", "tracked")
_WORDS = ("zero", "unknown")  # keys that list cells, not headers


@dataclass(frozen=True, eq=False)
class Export:
    name: str
    marks: Sequence[Sequence[str]]
    choices: Mapping[str, Sequence[str | Sequence[str]]]

    def located(self, table: Table, key: str) -> list[tuple[str, Column]]:
        """The first choice that has values, as its columns with their locations. Of namesakes, the last is read."""
        columns = {column.name: column for column in table.columns}
        choices = []
        for choice in self.choices.get(key, ()):
            matches = (_pattern(wanted).fullmatch(name) for wanted in _as_list(choice) for name in columns)
            choices.append([(_location(match), columns[match.string]) for match in matches if match])
        filled = (found for found in choices if not all(column.blank.all() for _, column in found))
        return next(filled, next(filter(None, choices), []))

    def column(self, table: Table, key: str) -> Column | None:
        return next((column for _, column in self.located(table, key) if not column.blank.all()), None)

    def lists(self, header: str, *keys: str) -> bool:
        names = (
            name for key in keys or self.choices for choice in self.choices.get(key, ()) for name in _as_list(choice)
        )
        return any(_pattern(name).fullmatch(header) for name in names if name)

    def is_own(self, header: str) -> bool:
        """Whether the platform wrote this column, as far as that is known."""
        return self.lists(header) or any(_pattern(name).fullmatch(header) for names in self.marks for name in names)

    def completed(self, table: Table, skus: pd.Index) -> Table:
        """The table with figures in place of words, and with each variant described as its product is."""
        changed = {column: self._in_figures(column) for column in self._figures(table)}
        described = [*filter(None, (self.column(table, key) for key in _OF_THE_PRODUCT)), *option_name_columns(table)]
        if product := self.column(table, "product"):
            inherited = [column for column in described if column is not self.column(table, "tracked")]
            changed |= {column: _of_the_product(column, product) for column in inherited}
        if (parent := self.column(table, "parent")) and (ids := self.column(table, "sku")):
            rows = _parent_rows(table, parent, ids)
            style = self.column(table, "style")
            changed |= {
                each: each.take(np.where(each.blank | (each is style), rows, np.arange(len(rows))))
                for each in described
            }
            is_parent = np.isin(np.arange(len(rows)), rows[rows != np.arange(len(rows))])
            changed[ids] = blanked(ids, is_parent & ~pd.Index(ids.texts).isin(skus)[ids.codes])
        columns = tuple(changed.get(column, column) for column in table.columns)
        return replace(table, columns=columns, form=f"{table.form}; {self.name}")

    def _figures(self, table: Table) -> list[Column]:
        listed = [column for key in (*COUNTS, "price", "cost") for _, column in self.located(table, key)]
        return [*listed, *self.others(table)]

    def others(self, table: Table) -> list[Column]:
        """The columns that may be locations, in an export that has a column for each."""
        if "fixed" not in self.choices or self.located(table, "free") or self.located(table, "physical"):
            return []
        return [each for each in table.columns if not self.lists(each.name) and not re.match("(?i)option", each.name)]

    def _in_figures(self, column: Column) -> Column:
        said = {
            word: figure for key, figure in zip(_WORDS, ("0", ""), strict=True) for word in self.choices.get(key, ())
        }
        return column.respelt(pa.array([said.get(text.casefold(), text) for text in column.texts], pa.string()))


@cache
def exports() -> tuple[Export, ...]:
    entries = tomllib.loads(files(__package__).joinpath("exports.toml").read_text(encoding="utf-8"))["export"]
    return tuple(Export(entry.pop("name"), entry.pop("marks"), entry) for entry in entries)


def recognise(header: Sequence[str]) -> Export | None:
    def has(names: Sequence[str]) -> bool:
        return any(_pattern(wanted).fullmatch(name) for wanted in names for name in header)

    return next((export for export in exports() if all(map(has, export.marks))), None)


def export_headers() -> list[str]:
    """The names that mark the header of any of them."""
    lists = [each for export in exports() for each in (*export.marks, *(export.choices.get(key, ()) for key in COUNTS))]
    return [name for choices in lists for choice in choices for name in _as_list(choice)]


def _as_list(choice: str | Sequence[str]) -> Sequence[str]:
    return [choice] if isinstance(choice, str) else choice


@cache
def _pattern(name: str) -> re.Pattern[str]:
    parts = ["(.*?)" if part == "*" else part for part in re.findall(r"[^\W\d_]+|\d+|\*", name)]
    end = r"\]?" if name.endswith(("*", "*]")) else r"[\W_]*"
    return re.compile(r"[\W_]*".join(parts) + end, re.IGNORECASE)


def _location(match: re.Match[str]) -> str:
    return match[1].replace("_", " ") if match.re.groups else ""


def _of_the_product(column: Column, product: Column) -> Column:
    """A blank cell takes the first value among its product's rows."""
    rows = np.arange(len(column.codes))
    filled = rows[~column.blank & ~product.blank][::-1]
    first = np.full(len(product.values), -1)
    first[product.codes[filled]] = filled
    source = first[product.codes]
    return column.take(np.where(column.blank & (source >= 0), source, rows))


def _parent_rows(table: Table, parent: Column, ids: Column) -> np.ndarray:
    """(row,) the row of each variant's product. Any other row is its own."""
    rows = {sku: row for row, sku in enumerate(ids.texts[ids.codes]) if sku}
    if numbers := table.find("ID"):
        rows |= {f"id:{number}": row for row, number in enumerate(numbers.texts[numbers.codes])}
    return np.array([rows.get(text, row) for row, text in enumerate(parent.texts[parent.codes])])
