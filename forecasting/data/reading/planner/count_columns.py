"""Which columns of a stock file hold its counts, judged by their names and then by their values."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from forecasting.data.reading._dates.labels import read_label
from forecasting.data.reading._layouts.totals import NAMES_A_TOTAL
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.planner.count_names import CountName, located_count_name
from forecasting.data.reading.planner.count_values import (
    Located,
    adds_up,
    check_sum,
    count_figures,
    is_documented,
    names_a_place,
    no_counts,
    undecided,
)
from forecasting.data.reading.planner.exports import COUNTS, Export
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.data.reading.planner.vocabulary import may_matter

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
    figures = {column: values for column in columns if (values := count_figures(sheet, column)) is not None}
    wants_locations = bool(locations) or sheet.options.location_column is not None

    def by_name(measure: str) -> Located:
        found = [
            each for each in columns if names[each].measure == measure and (each in figures or is_documented(each))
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

    for column in no_counts(sheet, {each: figures[each] for each in figures if _may_count_stock(names[each])}, names):
        names[column] = CountName("")
    found = CountColumns(by_name("free"), by_name("physical"), by_name("held"), counts["on_order"])
    found = _without_mentions(found, lambda: by_name("quantity") if is_stock else [], locations)
    if is_stock and not found.has_stock:
        unnamed = {each: values for each, values in figures.items() if not names[each].measure and not may_matter(each)}
        if export and (listed := [(each.name, each) for each in export.others(sheet.table) if each in figures]):
            return replace(found, physical=listed)
        found = replace(found, physical=by_name("quantity") or _places(unnamed))
    check_sum(sheet, found.free or found.physical, figures, locations)
    return found


def _without_mentions(found: CountColumns, quantity: Callable[[], Located], locations: Sequence[str]) -> CountColumns:
    """A lone "Available online" is no count beside a plain "Stock", and nor is "Notify below stock" beside "Qty"."""
    if len(found.free) == 1 and _is_plain(found.physical) and not _is_plain(found.free):
        return replace(found, free=[])
    is_located = names_a_place(found.physical) or any(place in locations for place, _ in found.physical)
    if found.physical and not is_located and not _is_plain(found.physical) and _is_plain(quantity()):
        return replace(found, physical=quantity())
    return found


def _is_plain(columns: Located) -> bool:
    return any(not place for place, _ in columns)


def _may_count_stock(name: CountName) -> bool:
    return name.measure in ("free", "physical", "quantity")


def _chosen(
    sheet: Sheet, names: dict[Column, CountName], figures: dict[Column, np.ndarray], wants_locations: bool
) -> Located:
    """Of the columns for one measure: the one for the whole, or else those for locations."""
    plain = [column for column, name in names.items() if not name.rest]
    located = [(name.rest, column) for column, name in names.items() if name.rest]
    if len(located) > 1 and any(map(_is_a_time, (place for place, _ in located))) and not plain:
        raise undecided(sheet, list(names))
    if not plain:
        return located
    if next(iter(names.values())).measure == "held":
        totals = [column for column in plain if re.search(NAMES_A_TOTAL, column.name)]
        return [("", column) for column in totals[:1] or plain]
    surest = min((not is_documented(each), names[each].rank) for each in plain)
    first, *others = (each for each in plain if (not is_documented(each), names[each].rank) == surest)
    agree = all(np.array_equal(figures.get(first, ()), figures.get(each, ()), equal_nan=True) for each in others)
    if not agree and names[first].measure != "on_order":
        raise undecided(sheet, [first, *others])
    parts = [figures[column] for _, column in located if column in figures]
    return located if wants_locations and first in figures and adds_up(parts, figures[first]) else [("", first)]


def _is_a_time(text: str) -> bool:
    """Such as "2024", "W12" or "Sep"."""
    label = read_label(text)
    month = read_label(f"{text} 2000")
    return bool(_YEAR.fullmatch(text) or (label and not label.bare) or (month and month.kind == "month"))


def _places(unnamed: dict[Column, np.ndarray]) -> Located:
    """Columns headed by locations alone. A total, or a word such as "store" in one header, must vouch for them."""
    totals = [column for column in unnamed if re.search(NAMES_A_TOTAL, column.name)]
    whole = [each for each, values in unnamed.items() if each not in totals and not (values % 1 > 0).any()]
    parts = [each for each in whole if each.name and role(each.name) in ("", "place")]
    is_summed = any(adds_up([unnamed[each] for each in parts], unnamed[total]) for total in totals)
    located = [(each.name, each) for each in parts]
    return located if len(parts) > 1 and (is_summed or (names_a_place(located) and not totals)) else []
