"""Whether the sales, the stock and the settings speak of the same locations."""

from __future__ import annotations

import re
from difflib import get_close_matches
from typing import TYPE_CHECKING

import numpy as np

from forecasting.data.reading.planner.matching import loosely
from forecasting.errors import DataError, UsageError
from forecasting.planning._locations.pairs import selling_locations
from forecasting.wording import counted, named, quoted

if TYPE_CHECKING:
    from forecasting.planning._files.stock import StockLocations
    from forecasting.planning._inputs import Inputs

_ALIKE = 0.8  # difflib's ratio, above which two names are taken for one
_LEADING_ZEROS = re.compile(r"(?<!\d)0+(?=\d)")


def check_locations(inputs: Inputs) -> list[str]:
    """Raises for what would make the transfers wrong, and returns warnings of the rest."""
    options = inputs.options
    if inputs.locations is None:
        if options.warehouse is None and options.transfer_cost is None:
            return []
        return ["--warehouse and --transfer-cost do nothing without --location-column, so no transfers are planned."]

    stock = None if inputs.stock is None else inputs.stock.locations
    in_sales = set(inputs.locations.names)
    in_stock = set() if stock is None else set(stock.location) - {""}
    _refuse_misspellings(in_sales, in_stock, options.warehouse)
    if stock is None:
        if inputs.stock is None:
            return []
        return ["The stock has no column of locations, so no transfers are planned. Name it as in the sales."]

    _refuse_unknown_warehouse(options.warehouse, sorted(in_sales | in_stock))
    if options.transfer_weeks >= inputs.timeline.horizon:
        raise UsageError(
            f"A transfer that takes {counted(options.transfer_weeks, 'week')} arrives after the horizon of "
            f"{inputs.timeline.horizon}. Give a longer --horizon, or fewer --transfer-weeks."
        )
    selling = set(selling_locations(inputs.locations))
    recent = set(inputs.locations.location[inputs.locations.panel.units[:, -2:].any(axis=1)])
    return [
        *_idle_stock(stock, sorted(in_stock - selling - {options.warehouse})),
        *_unlisted(sorted(recent - in_stock)),
        *_unable_to_send(inputs, stock),
    ]


def _refuse_misspellings(in_sales: set[str], in_stock: set[str], warehouse: str | None) -> None:
    for name in sorted(in_stock - in_sales):
        same = [other for other in sorted(in_sales) if _bare(other) == _bare(name)]
        # Names that are only alike may be neighbours, such as Shop 11 and Shop 12, whose numbers tell them apart.
        unmatched = [other for other in sorted(in_sales - in_stock) if _digits(other) == _digits(name)]
        if found := same or (name != warehouse and _closest(name, unmatched)):
            raise DataError(
                f"The stock has the location {quoted(name)}, and the sales have {quoted(found[0])}. Spell them alike, "
                "or give them clearly different names if they are two places."
            )


def _refuse_unknown_warehouse(warehouse: str | None, names: list[str]) -> None:
    if warehouse is not None and warehouse not in names:
        closest = _closest(warehouse, names)
        advice = f"Did you mean {quoted(closest[0])}?" if closest else f"Give --warehouse one of {named(names, 20)}."
        raise UsageError(f"The warehouse {quoted(warehouse)} is in neither the sales nor the stock. {advice}")


def _idle_stock(stock: StockLocations, never_sold: list[str]) -> list[str]:
    holding = set(stock.location[stock.on_hand > 0])
    warnings = []
    if idle := [name for name in never_sold if name in holding]:
        warnings.append(
            f"There is stock in {counted(len(idle), 'location')} that never sold: {named(idle)}. It counts toward the "
            "chain's orders, but nothing is moved from or to there. Check the spelling, or name it with --warehouse."
        )
    if "" in holding:
        warnings.append("Some stock has no location. It counts toward the chain's orders, but is not moved.")
    return warnings


def _unlisted(names: list[str]) -> list[str]:
    if not names:
        return []
    return [f"The stock has no row for {counted(len(names), 'location')} with sales, taken as empty: {named(names)}."]


def _unable_to_send(inputs: Inputs, stock: StockLocations) -> list[str]:
    options = inputs.options
    if options.warehouse is None and options.transfer_cost is None:
        return ["No location may send, so no transfers are planned. Give --warehouse, --transfer-cost or both."]
    stocked = np.unique(stock.sku[stock.on_hand > 0])
    has_no_price = np.isnan(inputs.products.price) & np.isnan(inputs.products.list_price)
    unpriced = inputs.sales.skus[stocked[has_no_price[stocked]]]
    if not options.transfer_cost or unpriced.empty:
        return []
    return [
        f"Shops send none of {counted(len(unpriced), 'SKU')} with no price to set against --transfer-cost: "
        f"{named(unpriced)}. Give list_price in --products."
    ]


def _bare(name: str) -> str:
    """Without case, spaces, punctuation and the zeros that lead a number."""
    return _LEADING_ZEROS.sub("", "".join(filter(str.isalnum, loosely(name)))) or name


def _digits(name: str) -> str:
    return "".join(filter(str.isdigit, _bare(name)))


def _closest(name: str, others: list[str]) -> list[str]:
    spellings = {_bare(other): other for other in others}
    return [spellings[match] for match in get_close_matches(_bare(name), spellings, n=1, cutoff=_ALIKE)]
