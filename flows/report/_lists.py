"""A list on the page: its rows and what its columns mean. assets/list.js sorts, filters, prints and downloads it."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

import pandas as pd

from flows.report._levels import SUPPLIER
from flows.report._packing import cells, pack_json
from flows.report.grid import Grid

MOST_ROWS = 50_000  # of one list; the published file has them all

Kind = Literal["sku", "text", "trait", "prose", "units", "money", "percent", "date", "month"]


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    kind: Kind = "text"
    level: str = ""  # whose view a cell links to
    adds: bool = False  # the list shows its sum
    lead: bool = False  # the figure that the list is about
    facet: bool = False  # the list can be narrowed to one of its values
    shown: bool = True  # or else it is only downloaded
    are_sizes: bool = False


SKU = Column("sku", "SKU", "sku")  # in a list, the SKU's attributes follow it
WHY = Column("reason", "Why", "prose")


@dataclass(frozen=True, eq=False)
class Listing:
    key: str  # its address
    title: str
    note: str  # what is listed
    empty: str  # stands in for the rows when there are none
    file: str  # the published file that has every row
    table: pd.DataFrame  # the most important first
    columns: tuple[Column, ...]  # those that the table lacks are left out
    count: int | None = None  # of all rows, if the table is already cut
    # The column of which each value is printed on pages of its own, and what heads them, as in "Purchase order: ..."
    split: tuple[str, str] | None = None
    attributes: tuple[str, ...] | None = None  # the SKU's that may be shown; all by default

    def pack(self, grid: Grid) -> dict[str, Any]:
        table = self.table.head(MOST_ROWS)
        filled = []
        for column in self.columns:
            if column.key in table:
                filled.append((column, table[column.key]))
            if column is SKU:
                filled += self._described(grid, table["sku"])
        return {
            **{name: getattr(self, name) for name in ("title", "note", "empty", "file", "split")},
            "count": len(self.table) if self.count is None else self.count,
            "columns": [asdict(column) for column, _ in filled],
            "cells": pack_json([cells(values) for _, values in filled]),
        }

    def _described(self, grid: Grid, skus: pd.Series) -> list[tuple[Column, pd.Series]]:
        """The main attributes are shown, and the others are downloaded. Category and supplier can narrow the list."""
        levels = grid.levels
        names = [name for name in levels.labels if name in grid.attributes or name == SUPPLIER]
        if self.attributes is not None:
            names = [name for name in names if name in self.attributes]
        labels = levels.labels[names].reindex(skus, fill_value="")
        facets = {levels.named("category"): "category", SUPPLIER: SUPPLIER}
        columns = [
            Column(
                facets.get(name, f"attribute{number}"),
                name,
                "trait",
                facet=name in facets and self.split is None,
                shown=name in levels.main,
                are_sizes=name == levels.named("size"),
            )
            for number, name in enumerate(names)
        ]
        return [(column, labels[column.title]) for column in columns]


def figures(table: pd.DataFrame) -> pd.DataFrame:
    """Without the attributes and the empty columns. An attribute may be named as a column that this run lacks."""
    is_figure = [name for name in table if table[name].dtype.kind in "iufM" and table[name].notna().any()]
    return table[[name for name in table if name in (*is_figure, "sku", "reason") or table.empty]]
