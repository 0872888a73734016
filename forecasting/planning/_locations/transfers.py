"""The table of transfers, each with a reason that a planner can check against the stock and the forecast."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting.planning._locations.pairs import Pairs
from forecasting.planning._locations.supply import Holdings, Terms
from forecasting.planning._money.prices import amount
from forecasting.planning._tables import described

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs


def transfers_table(
    inputs: Inputs,
    moves: pd.DataFrame,
    pairs: Pairs,
    colorway: np.ndarray,
    rate: np.ndarray,
    stock: tuple[Holdings, Terms],
) -> pd.DataFrame:
    """`colorway` has a row for each SKU. `rate` is each pair's forecast for the period in which a transfer arrives."""
    holdings, terms = stock
    moves = moves.sort_values(["sender", "receiver"])
    sender, receiver, units = (moves[name].to_numpy() for name in ("sender", "receiver", "units"))
    sku = pairs.sku[sender]
    names = pairs.names.to_numpy(object)[pairs.location]
    period = inputs.timeline.frequency.name.lower()
    held = holdings.on_hand + holdings.incoming
    is_launch = inputs.sales.launch == inputs.sales.periods
    run = colorway[pairs.sku] * len(pairs.names) + pairs.location
    breaks_a_run = (held == 0) & np.isin(run, run[held > 0])
    kept = holdings.on_hand - np.bincount(sender, units, len(held))

    def position(pair: int) -> str:
        incoming = f", with {_number(holdings.incoming[pair])} on the way," if holdings.incoming[pair] else ""
        sales = f" and should sell {_number(rate[pair])} a {period}" if pairs.has_sold[pairs.location[pair]] else ""
        return f"{names[pair]} has {_number(holdings.on_hand[pair])}{incoming}{sales}."

    def occasion(pair: int) -> str:
        if is_launch[pairs.sku[pair]] and not held[pair]:
            return "First allocation. "
        return "Fills a gap in the size run. " if breaks_a_run[pair] and not holdings.is_warehouse[pair] else ""

    def reason(sender: int, receiver: int, units: int, gain: float) -> str:
        text = occasion(receiver) + position(receiver)
        is_for_display = held[receiver] < holdings.display_min[receiver]
        if is_for_display:
            text += f" Its display minimum is {_number(holdings.display_min[receiver])}."
        if holdings.is_warehouse[sender]:
            return f"{text} {names[sender]} keeps {_number(kept[sender])} of its {_number(holdings.on_hand[sender])}."
        if holdings.is_closed[sender]:
            return f"{text} {names[sender]} has closed."
        text += f" {position(sender)}"
        if is_for_display or not gain > 0:
            return text
        cost = units * (inputs.options.transfer_cost or 0)
        return f"{text} The move should gain {amount(gain)} and costs {amount(cost)}."

    gain = moves["gain"].to_numpy() * terms.earning[sku]
    reasons = [reason(*move) for move in zip(sender, receiver, units, gain, strict=True)]
    columns: dict[str, object] = {
        "from": pairs.names[pairs.location[sender]],
        "to": pairs.names[pairs.location[receiver]],
        "units": units,
        "reason": pd.Index(reasons, dtype=str),
    }
    return described(inputs.sales, sku, columns)


def _number(units: float) -> str:
    decimals = 2 if units < 1 else 1 if units < 10 else 0
    return f"{units:,.{decimals}f}".rstrip("0").rstrip(".") if decimals else f"{units:,.0f}"
