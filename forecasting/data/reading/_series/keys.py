"""Which SKU each row belongs to: one column of ids, or the columns that together identify a series."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.data.reading import limits
from forecasting.data.reading._orders.orders import is_order_level, numbers_lines
from forecasting.data.reading._orders.renames import under_latest_name
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import (
    LOOSE,
    OF_A_PRODUCT,
    VARIANTS,
    WEAK,
    meaning,
    phrase,
    role,
    spelling,
    words,
)
from forecasting.data.reading.columns.table import Column, Table, combined, mostly, varies
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import DataError
from forecasting.wording import named, quoted

JOINT = "_"
_SYSTEMATIC = 1.05  # a column that splits fewer rows than this is a mistake in those rows, not a part of the id
_FEWEST_LINES = 30
_A_CODE = re.compile(r"\bsku\b|\b(product|item|article|variant|variation|listing|offer) (id|code|no|number|ref)\b")
_NOT_A_CODE = re.compile(r"\b(parent|order|line item (id|no|number)|count|name|title|description|status|type|group)\b")
_NEARLY_ALL = 0.9


@dataclass(frozen=True, eq=False)
class Keys:
    ids: list[str]  # sorted
    sku: np.ndarray  # (row,) positions in `ids`
    columns: list[str]  # the names of the columns that formed them
    product: np.ndarray | None = None  # (id,) where the ids are of SKU-locations: the position of each one's SKU
    location: np.ndarray | None = None  # (id,) and its location


def find_keys(records: Records, summed: bool, options: ReadOptions, notes: list[str]) -> Keys:
    table = records.table
    parts = roles.flagged_ids(table, options)
    if not parts:
        parts = _guessed_ids(records, summed)
        if len(parts) > 1:
            notes.append(f"The id of a SKU is formed from {named(column.name for column in parts)}.")
    if not parts:
        blank = [column.name for column in table.columns if role(column.name) == "sku" and column.blank.all()]
        if blank and records.orders is not None:
            raise DataError(f"{table.source}: {named(blank)} is blank in every row. Name the ids with --sku-column.")
        return Keys([records.columns["units"] if records.layout == "long" else "sales"], np.zeros(len(table), int), [])
    keys = keys_from(table, parts)
    folded = pd.Index(keys.ids).str.casefold()
    if folded.has_duplicates:
        alike = named(pd.Index(keys.ids)[folded.duplicated(keep=False)], 4)
        notes.append(f"Ids that differ only in case were read as different SKUs: {alike}.")
    return keys


def _guessed_ids(records: Records, summed: bool) -> list[Column]:
    table = records.table
    own = table.find(records.id_name) if records.id_name else id_column(table, records.days, records.orders)
    if own is not None and table.platform is not None:
        return [own]
    parts = _widened(own, records, summed) if own else _identifying(records, summed)
    if records.layout == "sizes":
        parts = list(dict.fromkeys([*parts, *roles.surest(table, "size")]))
    return sorted(parts, key=table.columns.index)


def id_column(table: Table, days: np.ndarray | None = None, orders: Column | None = None) -> Column | None:
    """The column that names the products. `orders` holds the order numbers of order lines."""

    def fits(column: Column) -> bool:
        numbers_rows = spelling(column.name) == "id" and len(column.values) == len(table)
        if column.blank.all() or (numbers_rows and days is not None and days.min() < days.max()):
            return False
        if orders is None or meaning(column.name).rank < WEAK or "sku" in words(column.name):
            return True
        # A product's id recurs, and differs between the lines of an order.
        nearly_unique = len(column.values) > max(_FEWEST_LINES, _NEARLY_ALL * len(table))
        return not nearly_unique and not (len(column.values) > 1 and is_order_level(column, orders))

    def names_products(column: Column) -> bool:
        if orders is None or days is None or meaning(column.name).rank < OF_A_PRODUCT:
            return fits(column)
        return fits(column) and not numbers_lines(column, orders, days)

    tied = roles.surest(table, "sku", names_products) or roles.surest(table, "sku", fits)
    if tied and (codes := _codes_beside(tied[0], table, orders is not None, names_products)):
        tied = codes
    # Of a product's code and its barcode, or an item and its variant, the one that tells more rows apart.
    finest = [
        one for one in tied if not any(varies(other.codes, one.codes).any() for other in tied if other is not one)
    ]
    return roles.only(table, finest[:1] or tied, "id of the SKU", "--sku-column")


def _codes_beside(best: Column, table: Table, of_orders: bool, fits: Callable[[Column], bool]) -> list[Column]:
    """A product's code wins over its title, which may change or be shared, however loosely the code is named."""
    rank = meaning(best.name).rank
    if rank < OF_A_PRODUCT or rank == LOOSE:
        return []
    is_title = rank >= WEAK and mostly(best.matches(r"\pL \S|\S \pL|^$"))
    others = [each for each in table.columns if each is not best and _A_CODE.search(phrase(each.name)) and fits(each)]
    others = [each for each in others if not _NOT_A_CODE.search(phrase(each.name))]
    skus = [each for each in others if role(each.name) == "sku" and meaning(each.name).rank == LOOSE]
    if is_title and (of_orders or any(_differ(best, each) for each in others)):
        return skus or others
    return [each for each in skus if varies(each.codes, best.codes).any() and each.mostly_filled]


def _differ(one: Column, other: Column) -> bool:
    return bool(varies(one.codes, other.codes).any() or varies(other.codes, one.codes).any())


def _widened(own: Column, records: Records, summed: bool) -> list[Column]:
    """An item sold in several stores, or an article in several sizes, is several series."""
    table = records.table
    days = records.slots
    kinds = (*_groupings(records), *VARIANTS)
    splitting = [each for each in table.columns if role(each.name) in kinds and varies(each.codes, own.codes).any()]
    variants = [
        column for column in splitting if role(column.name) in VARIANTS and meaning(own.name).rank >= OF_A_PRODUCT
    ]
    parts = [own, *(column for column in variants if _splits([own], column, days, _SYSTEMATIC))]
    if records.orders is not None:
        # A small shop seldom sells two sizes on one day.
        renamed = [each for each in variants if under_latest_name(each, own.codes, records.days)]
        return [own, *(each for each in variants if each in parts or each not in renamed)]
    if any(role(name) == "order" for name in table.names):
        return parts
    wider = list(parts)
    for column in splitting:
        least = {"place": 1, "group": _SYSTEMATIC}.get(role(column.name))
        if least and _splits(wider, column, days, least):
            wider.append(column)
    # Order lines have several rows a day even within a store. They are added up by SKU.
    order_lines = summed and wider != parts and _distinct(*wider, days, table.files) < len(table)
    return parts if order_lines else wider


def _groupings(records: Records) -> tuple[str, ...]:
    """The roles, beside the variants, that may be a part of an id. With --location-column no place is."""
    return ("place", "group") if records.locations is None else ("group",)


def _splits(parts: list[Column], column: Column, days: np.ndarray, least: float) -> bool:
    """Whether the column tells apart rows of one day that the parts do not. A value that only changed does not."""
    return _distinct(*parts, column, days) > least * _distinct(*parts, days)


def _identifying(records: Records, summed: bool) -> list[Column]:
    """With no column of ids: style, colour and size, and then each column that is needed, from the left."""
    table = records.table
    days = records.slots
    filled = [column for column in table.columns if column.mostly_filled]
    parts = [column for column in filled if role(column.name) in VARIANTS]
    for column in filled:
        if role(column.name) in _groupings(records) and (not parts or _splits(parts, column, days, 1)):
            parts.append(column)
    if records.orders is not None:
        return _identifying_lines(records, records.orders, filled) or parts
    guessed: list[Column] = []
    for column in filled:
        if column in parts or not _could_identify(column, records):
            continue
        names_the_only_series = not parts and not guessed and len(column.values) == 1
        if names_the_only_series or _splits([*parts, *guessed], column, days, _SYSTEMATIC):
            guessed.append(column)
    if summed and len(guessed) > 1 and _distinct(*parts, *guessed, days, table.files) < len(table):
        roles.only(table, guessed, "id of the SKU", "--sku-column")
    return [*parts, *guessed]


def _identifying_lines(records: Records, orders: Column, filled: list[Column]) -> list[Column]:
    """In order lines an unknown column may be the customer, so one is taken only where nothing else could be."""
    if variants := [column for column in filled if role(column.name) in VARIANTS]:
        return variants
    candidates = [each for each in filled if _could_identify(each, records) and not is_order_level(each, orders)]
    several = [each for each in candidates if len(each.values) > 1] or candidates[:1]
    only = roles.only(records.table, several, "id of the SKU", "--sku-column")
    return [only] if only else []


def _could_identify(column: Column, records: Records) -> bool:
    """Text, or whole numbers in front of the units. A column with a new value in each row counts orders."""
    if role(column.name) not in ("", "index", *(("week",) if records.layout == "wide" else ())):
        return False
    numbers = column.matches(r"^[-+]?[\d.,]*$").all()
    if numbers and not (column.name in records.leading and column.matches(r"^\d*$").all()):
        return False
    return len(column.values) < len(column.codes) or records.days.min() == records.days.max()


def _distinct(*parts: Column | np.ndarray) -> int:
    return combined(*parts)[1]


def keys_from(table: Table, parts: Sequence[Column]) -> Keys:
    parts = [_as_id(table, column) for column in parts]
    for position, column in enumerate(parts):
        # A variant may lack a colour or a size. Any other blank may be how a pivot table says "as above".
        if column.blank.any() and (position == 0 or role(column.name) not in ("color", "size")):
            raise table.refusal(
                column.blank, f"{column.name or 'the id'} is blank. Fill it in, remove the row, or give --sku-column."
            )
    codes, count = (parts[0].codes, len(parts[0].values)) if len(parts) == 1 else combined(*parts)
    limits.check_limit(table.source, count, limits.MAX_SKUS, "SKUs")
    example = np.empty(count, np.int64)
    example[codes] = np.arange(len(codes))
    ids = [JOINT.join(cells) for cells in zip(*(column.texts[column.codes[example]] for column in parts), strict=True)]
    if (twice := pd.Index(ids).duplicated()).any():
        raise DataError(
            f"{table.source}: two different SKUs both get the id {quoted(ids[twice.argmax()])} from "
            f"{named(column.name for column in parts)}. Add a column of ids, and name it with --sku-column."
        )
    order = sorted(range(count), key=ids.__getitem__)
    return Keys([ids[at] for at in order], np.argsort(order).astype(np.int32)[codes], [column.name for column in parts])


def usual_spellings(column: Column) -> Column:
    """Blue and BLUE are not two colours. Both become whichever is in more rows."""
    alike = [unicodedata.normalize("NFKC", text).casefold() for text in column.texts]
    by_use = np.argsort(np.bincount(column.codes, minlength=len(alike)), kind="stable")
    usual = {alike[at]: column.texts[at] for at in by_use}
    return replace(column, values=pa.array([usual[text] for text in alike], pa.string())).merged()


def _as_id(table: Table, column: Column) -> Column:
    if (rounded := column.matches(r"^\d[.,]\d+E\+\d\d$")).any():
        rows = rounded[column.codes]
        raise table.refusal(
            rows,
            f"{column.name} is {quoted(column.at(int(rows.argmax())))}. A spreadsheet has rounded this id, which "
            "merges SKUs. Export the file again with the ids as text.",
        )
    column = column.respelt(pc.replace_substring_regex(column.values, r'^="([^"]*)"$', r"\1"))
    if role(column.name) in VARIANTS:
        return usual_spellings(column)
    if not column.matches(r"[^\x00-\x7f]").any():
        return column
    # One name may be written with composed or separate accents. The first spelling stands for both.
    first: dict[str, str] = {}
    spelt = [first.setdefault(unicodedata.normalize("NFC", text), text) for text in column.texts]
    return replace(column, values=pa.array(spelt, pa.string())).merged()
