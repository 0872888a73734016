"""What tells the rows of one SKU apart in a stock file: its location, bin or lot. Such rows add up."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.data.reading.columns.names import CALENDAR_ROLES, phrase, role, spelling, word_pattern, words
from forecasting.data.reading.columns.personal_names import names_a_note
from forecasting.data.reading.columns.table import Column, combined, mostly, varies
from forecasting.data.reading.planner.count_names import count_name
from forecasting.data.reading.planner.listing import Listing
from forecasting.data.reading.planner.vocabulary import holds_dates
from forecasting.wording import quoted

_A_PLACE = word_pattern(
    r"depot dc godown whse wh plant lager(ort|haus)? entrepot emplacement ubicacion bodega magazzino deposito magazijn",
    r"locatie magazyn склад fulfil+ment.cent(er|re)",
    "창고 매장 지점 로케이션 倉庫 店舗 仓库 门店",
)
_WITHIN_A_PLACE = word_pattern(
    "bin shelf rack lot batch serial pallet package lagerplatz charge", "로트 ロット 批次 库位"
)
_OF_AN_ORDER = word_pattern(r"po order\w* purchase shipment bestell\w+ commande pedido", "발주 주문 発注 订单")


@dataclass(frozen=True, eq=False)
class Places:
    key: np.ndarray  # (row,) the same for rows that are about the same units
    columns: list[Column]  # that tell them apart
    location: Column | None
    is_unfit: np.ndarray  # (row,) whether the place is one such as "Damaged"

    def roles(self) -> dict[str, str]:
        others = " + ".join(column.name for column in self.columns if column is not self.location)
        found = {"location": self.location.name if self.location else "", "rows_added_over": others}
        return {name: header for name, header in found.items() if header}


def find_places(
    listing: Listing,
    read: Collection[Column],
    sku: np.ndarray,
    has_count: np.ndarray,
    free: np.ndarray,
    is_open: np.ndarray,
    locations: Sequence[str],
) -> Places:
    """`read` are the columns that have another role. `sku`, `has_count` and `is_open` are by row, like `free`."""
    sheet = listing.sheet
    others = [
        each for each in sheet.table.columns if each not in read and not each.blank.all() and not holds_dates(each)
    ]
    location = _location(listing, others, locations)
    named = [
        each for each in others if each is location or _is_a_place(each) or _WITHIN_A_PLACE.search(phrase(each.name))
    ]
    columns = [sheet.checked(each) for each in named]
    key = combined(sku + 1, *columns)[0]

    # A column of any other name tells rows apart too, unless they are open orders that repeat one count.
    rows = np.flatnonzero((sku >= 0) & has_count)
    units = np.unique(np.nansum(free[rows], axis=1), return_inverse=True)[1]
    statuses = [sheet.fields["status"]] if "status" in sheet.fields else []
    for column in filter(_may_be_a_place, [*(each for each in others if each not in named), *statuses]):
        split = np.unique(key[rows][varies(column.codes[rows], key[rows])])
        repeats = ~np.isin(split, key[rows][varies(units, key[rows])]) & np.isin(split, key[is_open])
        if mostly(~repeats):
            key = combined(key, sheet.checked(column))[0]
            columns.append(column)
            sheet.notes.append(
                f"{sheet.table.source}: the rows of a SKU differ in {quoted(column.name)}, so they add up."
            )

    is_unfit = np.zeros(len(sheet), bool)
    for column in columns:
        is_unfit |= np.array([count_name(text)[::2] == ("held", "") for text in column.texts])[column.codes]
    return Places(key, columns, location, is_unfit)


def _location(listing: Listing, columns: list[Column], locations: Sequence[str]) -> Column | None:
    """The column that the flag names, or that holds the locations of the sales, or else that is named for places."""
    flag = listing.sheet.options.location_column
    known = set(map(spelling, locations))
    flagged = [each for each in columns if flag and spelling(each.name) == spelling(flag)]
    texts = [each for each in columns if known and (_is_a_place(each) or each.matches(r"\pL").any())]
    alike = [each for each in texts if mostly(np.array([spelling(text) in known for text in each.texts[:1000]]))]
    return next(iter([*flagged, *alike, *filter(_is_a_place, columns)]), None)


def _is_a_place(column: Column) -> bool:
    if role(column.name) == "place":
        return True
    is_named = _A_PLACE.search(phrase(column.name)) or words(column.name)[-1:] in (["location"], ["warehouse"])
    return bool(is_named and column.matches(r"\pL").any())


def _may_be_a_place(column: Column) -> bool:
    is_about_an_order = role(column.name) == "order" or _OF_AN_ORDER.search(phrase(column.name))
    is_other = role(column.name) in ("sku", *CALENDAR_ROLES)
    return bool(column.matches(r"\pL").any()) and not (is_about_an_order or is_other or names_a_note(column.name))
