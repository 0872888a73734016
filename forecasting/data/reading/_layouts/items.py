"""Exports with a row per order, whose items stand in numbered columns or are listed in one cell."""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from forecasting.data.reading.columns.names import measure, role
from forecasting.data.reading.columns.table import Column, Table
from forecasting.errors import DataError
from forecasting.wording import quoted

_NUMBERED = re.compile(r"(\D+?)[\s_#]*(\d{1,3})[\s_:]*(\D*)")
_COUNTED = r"^\d+ ?[×x] \S"  # as in "2× Tee, 1× Cap"
_BEFORE_A_COUNT = re.compile(r", (?=\d+ ?[×x] )")
_MOST_COLUMNS = 5_000
_SAMPLE = 2_000  # distinct values whose look is judged
_LEAST_LISTS = 0.1  # of those


def with_a_row_per_item(table: Table, notes: list[str]) -> Table:
    if not len(table) or len(table.columns) > _MOST_COLUMNS or not any(role(name) == "order" for name in table.names):
        return table
    if groups := _numbered_groups(table):
        notes.append("Each order's numbered items were read as its lines.")
        return _from_groups(table, groups)
    products = [column for column in table.columns if role(column.name) == "sku"]
    for column in products:
        sample = replace(column, values=column.values[:_SAMPLE])
        if sample.matches(f"{_COUNTED}|^$").all() and sample.matches(r"^\d+ ?×|, \d+ ?x ").any():
            notes.append(f"The items that {quoted(column.name)} lists were read as lines, with their titles for ids.")
            return _from_lists(table, column)
    if products and all(map(_lists_products, products)):
        raise DataError(
            f"{table.source} has a row for each order, and {quoted(products[0].name)} lists several products "
            "in a cell. Export the orders' items, with a row for each."
        )
    return table


def _numbered_groups(table: Table) -> list[dict[str, Column]]:
    """The columns of each item, by their names without the number: "Product Item 2 SKU" gives "Item SKU"."""
    families: dict[str, dict[str, dict[str, Column]]] = defaultdict(lambda: defaultdict(dict))
    for column in table.columns:
        if found := _NUMBERED.fullmatch(column.name):
            before, number, after = found.groups()
            if after:
                families[before][number][f"{re.split('[ _]', before)[-1]} {after}"] = column
            elif role(before):
                families[""][number][before] = column
    for family in families.values():
        first, *others = family.values()
        has_sales = any(role(name) == "sku" for name in first) and any(measure(name) == "count" for name in first)
        if has_sales and others and all(other.keys() == first.keys() for other in others):
            return [first, *others]
    return []


def _from_groups(table: Table, groups: list[dict[str, Column]]) -> Table:
    filled = [np.flatnonzero(np.any([~column.blank for column in group.values()], axis=0)) for group in groups]
    rows = np.concatenate(filled)
    in_turn = np.argsort(rows, kind="stable")
    orders = table.without(*(column for group in groups for column in group.values())).take(rows[in_turn])
    items = [
        Column.stacked(name, [group[name].take(own) for group, own in zip(groups, filled, strict=True)])
        for name in groups[0]
    ]
    return replace(orders, columns=(*orders.columns, *(item.merged().take(in_turn) for item in items)))


def _from_lists(table: Table, listing: Column) -> Table:
    """The order's own count and takings are left out, since they are no item's."""
    lists = [_BEFORE_A_COUNT.split(text) if text else [] for text in listing.texts]
    lengths = np.array([len(items) for items in lists])[listing.codes]
    rows = np.repeat(np.arange(len(table)), lengths)
    items = [re.split(" ?[×x] ", item, maxsplit=1) for code in listing.codes for item in lists[code]]
    sums = [column for column in table.columns if measure(column.name)]
    orders = table.without(listing, *sums).take(rows)
    titles = Column.of("Item Name", [item[-1] for item in items])
    counts = Column.of("Quantity", [item[0] for item in items])
    return replace(orders, columns=(*orders.columns, titles, counts))


def _lists_products(column: Column) -> bool:
    """Whether many of the values are other values, with commas between them."""
    texts = set(column.values[:_SAMPLE].to_pylist())
    lists = [text for text in texts if "," in text and texts.issuperset(re.split(r", ?", text))]
    return len(lists) > max(1, _LEAST_LISTS * len(texts))
