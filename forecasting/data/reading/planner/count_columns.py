"""Which columns of a stock file hold its counts, judged by their names and then by their values."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from forecasting.data.reading._dates.labels import read_label
from forecasting.data.reading._layouts.totals import NAMES_A_TOTAL
from forecasting.data.reading.columns.names import role, spelling, words
from forecasting.data.reading.columns.numbers import CURRENCY_SIGNS, read_numbers
from forecasting.data.reading.columns.price_names import price_name
from forecasting.data.reading.columns.table import Column, mostly
from forecasting.data.reading.planner.count_names import CountName, located_count_name
from forecasting.data.reading.planner.exports import COUNTS, Export
from forecasting.data.reading.planner.sheet import Sheet, without_unit
from forecasting.data.reading.planner.vocabulary import may_matter
from forecasting.errors import DataError
from forecasting.wording import named, quoted

Located = list[tuple[str, Column]]  # columns that add up, each with its location or ""

PIECES = r"(?i)\s*(pcs?|pieces?|units?|nos|ea|each|stk|st|stück|uds?|pz|pairs?|개|장|個|点|件)\.?$"
_PLACES = ("depot", "dc", "online", "web", "wh", "boutique", "flagship")
_FEW_UNITS = 2  # which locations may well have alike
_ENOUGH_ROWS = 10
_YEAR = re.compile(r"20\d\d")


@dataclass(frozen=True, eq=False)
class CountColumns:
    free: Located = field(default_factory=list)
    physical: Located = field(default_factory=list)
    held: Located = field(default_factory=list)  # committed, or unfit to sell
    on_order: Located = field(default_factory=list)

    @property
    def has_stock(self) -> bool:
        return bool(self.free or self.physical)

    @property
    def columns(self) -> list[Column]:
        return [column for _, column in (*self.free, *self.physical, *self.held, *self.on_order)]

    def roles(self) -> dict[str, str]:
        """As documented. on_hand is the count that orders start from."""
        found = {
            "on_hand": self.free or self.physical,
            "physical": self.physical if self.free else [],
            "committed": self.held,
            "on_order": self.on_order,
        }
        return {name: " + ".join(each.name for _, each in columns) for name, columns in found.items() if columns}


def find_counts(
    sheet: Sheet, columns: Sequence[Column], export: Export | None, locations: Sequence[str], is_stock: bool
) -> CountColumns:
    """Among `columns`. Only in a stock file is a mere "Quantity", or a location's name, taken for the count."""
    names = {column: located_count_name(column.name, locations) for column in columns}
    figures = {column: values for column in columns if (values := _figures(sheet, column)) is not None}
    wants_locations = bool(locations) or sheet.options.location_column is not None

    def by_name(measure: str) -> Located:
        found = [
            each for each in columns if names[each].measure == measure and (each in figures or _is_documented(each))
        ]
        return _chosen(sheet, {column: names[column] for column in found}, figures, wants_locations)

    counts = {key: export.located(sheet.table, key) for key in COUNTS} if export else {}
    counts["on_order"] = counts.get("on_order") or by_name("on_order")
    if flag := sheet.options.stock_column:
        given = [flag] if sheet.table.find(flag) else flag.split(",")
        flagged = [sheet.table.require(name, "--stock-column") for name in given]
        places = [names.get(each, CountName("")).rest or each.name if len(given) > 1 else "" for each in flagged]
        on_order = [pair for pair in counts["on_order"] if pair[1] not in flagged]
        return CountColumns(free=list(zip(places, flagged, strict=True)), on_order=on_order)
    if export and (counts["free"] or counts["physical"]):
        if not counts["free"]:  # a planner may have added what is free or committed
            names |= {column: CountName("") for column in columns if export.is_own(column.name)}
            counts |= {"free": by_name("free"), "held": counts["held"] or by_name("held")}
        return CountColumns(**counts)

    for column in _no_counts(sheet, {each: figures[each] for each in figures if _may_count_stock(names[each])}):
        names[column] = CountName("")
    found = CountColumns(by_name("free"), by_name("physical"), by_name("held"), counts["on_order"])
    if is_stock and not found.has_stock:
        unnamed = {each: values for each, values in figures.items() if not names[each].measure and not may_matter(each)}
        if export and (listed := [(each.name, each) for each in export.others(sheet.table) if each in figures]):
            return replace(found, physical=listed)
        found = replace(found, physical=by_name("quantity") or _places(unnamed))
    _check_sum(sheet, found.free or found.physical, figures, locations)
    return found


def _check_sum(sheet: Sheet, parts: Located, figures: dict[Column, np.ndarray], locations: Sequence[str]) -> None:
    """Columns that the sales do not know as locations may be two counts of one stock, which then mostly agree."""
    if len(parts) < 2 or all(place in locations for place, _ in parts):
        return
    one, other = (figures[column] for _, column in parts[:2])
    ample = (one > _FEW_UNITS) | (other > _FEW_UNITS)
    if ample.sum() >= _ENOUGH_ROWS and mostly(one[ample] == other[ample]) and not _names_a_place(parts):
        raise _undecided(sheet, [column for _, column in parts])
    sheet.notes.append(
        f"{sheet.table.source}: {named(column.name for _, column in parts)} are added up as locations. If they are "
        "not, choose one with --stock-column."
    )


def _names_a_place(parts: Located) -> bool:
    return any(role(word) == "place" or word in _PLACES for place, _ in parts for word in words(place))


def _is_documented(column: Column) -> bool:
    """Such a column is read whatever it holds, so that a fault in it is refused by its row."""
    return spelling(column.name) in ("onhand", "onorder")


def _may_count_stock(name: CountName) -> bool:
    return name.measure in ("free", "physical", "quantity")


def _figures(sheet: Sheet, column: Column) -> np.ndarray | None:
    """(row,) or None for a column of text, or of money."""
    if not column.matches(r"\d|^[-–—]$").any() or column.matches(f"[{CURRENCY_SIGNS}]").any():
        return None
    numbers = read_numbers(without_unit(column, PIECES), sheet.options.decimal, sheet.table.delimiter)
    return numbers.values[column.codes] if numbers.mostly_readable else None


def _no_counts(sheet: Sheet, rivals: dict[Column, np.ndarray]) -> list[Column]:
    """Those that are a flag of 0 and 1, or an amount of money, beside another column that is a count."""
    is_flag = {column: np.isin(values[~np.isnan(values)], (0, 1)).all() for column, values in rivals.items()}
    has_cents = {
        column: column.matches(r"[.,]\d\d$").any() or (values % 1 > 0).any() for column, values in rivals.items()
    }
    prices = [each for each in (*sheet.fields.values(), *sheet.table.columns) if price_name(each.name).role]
    amounts = [read_numbers(each, sheet.options.decimal).values[each.codes] for each in prices]
    # Columns for locations may well differ in these ways, so only those that claim to be the whole count are judged.
    judged = [each for each in rivals if not located_count_name(each.name, ()).rest and not _is_documented(each)]
    found = []
    for column in judged:
        others = [each for each in rivals if each is not column and not is_flag[each]]
        is_worth = (_is_product(rivals[column], rivals[each], price) for each in others for price in amounts)
        is_money = (has_cents[column] and not all(has_cents[each] for each in others)) or any(is_worth)
        if is_money or (is_flag[column] and others):
            found.append(column)
        elif is_flag[column] and len(rivals) == 1 and role(column.name) == "in_stock":
            sheet.notes.append(
                f"{sheet.table.source}: {quoted(column.name)} is read as a count, though it is only 0 or 1."
            )
    return found


def _is_product(values: np.ndarray, units: np.ndarray, price: np.ndarray) -> bool:
    rows = (units > 0) & (price > 1) & ~np.isnan(values)
    return bool(rows.any() and np.allclose(values[rows], units[rows] * price[rows], rtol=0.02))


def _chosen(
    sheet: Sheet, names: dict[Column, CountName], figures: dict[Column, np.ndarray], wants_locations: bool
) -> Located:
    """Of the columns for one measure: the one for the whole, or else those for locations."""
    plain = [column for column, name in names.items() if not name.rest]
    located = [(name.rest, column) for column, name in names.items() if name.rest]
    if len(located) > 1 and any(map(_is_a_time, (place for place, _ in located))) and not plain:
        raise _undecided(sheet, list(names))
    if not plain:
        return located
    if next(iter(names.values())).measure == "held":
        totals = [column for column in plain if re.search(NAMES_A_TOTAL, column.name)]
        return [("", column) for column in totals[:1] or plain]
    surest = min((not _is_documented(each), names[each].rank) for each in plain)
    first, *others = (each for each in plain if (not _is_documented(each), names[each].rank) == surest)
    agree = all(np.array_equal(figures.get(first, ()), figures.get(each, ()), equal_nan=True) for each in others)
    if not agree and names[first].measure != "on_order":
        raise _undecided(sheet, [first, *others])
    parts = [figures[column] for _, column in located if column in figures]
    return located if wants_locations and first in figures and _adds_up(parts, figures[first]) else [("", first)]


def _is_a_time(text: str) -> bool:
    label = read_label(text)
    return bool(_YEAR.search(text) or (label and not label.bare) or read_label(f"{text} 2000"))


def _adds_up(parts: Sequence[np.ndarray], total: np.ndarray) -> bool:
    return bool(len(parts)) and np.allclose(np.nansum(parts, axis=0), np.nan_to_num(total))


def _places(unnamed: dict[Column, np.ndarray]) -> Located:
    """Columns headed by locations alone. A total, or a word such as "store" in one header, must vouch for them."""
    totals = [column for column in unnamed if re.search(NAMES_A_TOTAL, column.name)]
    whole = [each for each, values in unnamed.items() if each not in totals and not (values % 1 > 0).any()]
    parts = [each for each in whole if each.name and role(each.name) in ("", "place")]
    is_summed = any(_adds_up([unnamed[each] for each in parts], unnamed[total]) for total in totals)
    located = [(each.name, each) for each in parts]
    return located if len(parts) > 1 and (is_summed or (_names_a_place(located) and not totals)) else []


def _undecided(sheet: Sheet, columns: Sequence[Column]) -> DataError:
    return DataError(
        f"{sheet.table.source}: the stock could be in any of the columns {named((each.name for each in columns), 12)}. "
        "Choose one with --stock-column, or name several that add up."
    )
