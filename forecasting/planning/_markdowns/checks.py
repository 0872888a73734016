"""What would make markdown advice empty or wrong, found before any training."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from forecasting._features.price_response import PriceResponse
from forecasting.errors import DataError, UsageError
from forecasting.planning._markdowns.clearance import Clearance
from forecasting.planning._money.prices import amount
from forecasting.wording import named, quoted

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

MOST_STEPS = 20
_ABOVE_LIST = 1.25  # times the list price, past which a price paid is not one with tax or of another market
_FAR_BELOW_LIST = 0.05  # times the list price
_NEEDS_A_PRICE = "Give a list_price column in --products, or name the sales' own with --price-column."


def check_markdowns(inputs: Inputs) -> list[str]:
    """The warnings.

    Raises:
        HemcastError: There are too many steps, or nothing that is to be cleared has a price.
    """
    steps = inputs.options.markdown_steps
    if len(steps) > MOST_STEPS:
        raise UsageError(f"--markdown-steps takes at most {MOST_STEPS} discounts, not {len(steps)}.")
    if not steps:
        return []
    if inputs.stock is None:
        return ["--markdown-steps has no effect without --stock, since there is nothing to clear."]
    clearance = Clearance.of(inputs, inputs.stock, PriceResponse.of(inputs.history, inputs.timeline.horizon))
    if clearance.names.empty:
        return ["No markdown is advised, since no SKU in stock has an end_date. Give one in --products or --plan."]
    return list(_amounts(inputs, clearance))


def _amounts(inputs: Inputs, clearance: Clearance) -> Iterator[str]:
    def about(rows: np.ndarray, field: str, problem: str, effect: str) -> str:
        first, *others = clearance.skus[rows]
        place = inputs.products.place(first, field)
        likewise = f" Likewise {named(inputs.sales.skus[others])}." if others else ""
        return f"{place}: SKU {quoted(inputs.sales.skus[first])} {problem}. {effect}{likewise}"

    is_open = (clearance.supply > 0) & (clearance.end >= inputs.timeline.today)
    listed, price, salvage = clearance.list_price, clearance.price, clearance.salvage
    if (rows := is_open & np.isnan(listed)).any():
        if (rows == is_open).all():
            problem = "has no price, and nor has any other that is to be cleared"
            raise DataError(about(rows, "list_price", problem, f"--markdown-steps needs it. {_NEEDS_A_PRICE}"))
        yield about(rows, "list_price", "has no price", f"It gets no markdown advice. {_NEEDS_A_PRICE}")
    if (rows := is_open & ((price > _ABOVE_LIST * listed) | (price < _FAR_BELOW_LIST * listed))).any():
        problem = f"has a list price of {amount(listed[rows][0])} and sells for {amount(price[rows][0])}"
        yield about(rows, "list_price", problem, "Its markdown advice rests on both, so check them and their currency.")
    if (rows := is_open & (listed > 0) & np.isnan(salvage)).any():
        effect = "Markdown advice takes what is left as worthless. Give salvage or cost in --products."
        yield about(rows, "salvage", "has no salvage value and no cost", effect)
    if (rows := is_open & (salvage >= listed)).any():
        problem = f"has a salvage value of {amount(salvage[rows][0])} and a list price of {amount(listed[rows][0])}"
        yield about(rows, "salvage", problem, "No markdown of it can pay. Salvage is an amount for one unit.")
