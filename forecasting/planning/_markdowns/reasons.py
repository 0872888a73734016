"""Each colourway's reason: what happens with no change, the advice and its gain, and how far to trust it."""

from __future__ import annotations

from typing import Any

from forecasting._features.price_response import PriceResponse
from forecasting.planning._money.prices import amount
from forecasting.planning._timeline import iso
from forecasting.wording import counted

_EXAMPLE = 0.3  # the discount by which the prior is put in words
_TRIED_WITHIN = 2.0  # percent off
_FEW_LEFT = 0.1  # of the supply

Facts = Any  # a row of the table, with the further columns that `table.py` names


def reason(facts: Facts, response: PriceResponse) -> str:
    if facts.has_ended:
        return f"Its end date, {iso(facts.end)}, has passed. Give a later one for advice."
    if not facts.has_price:
        return "It has no list price, so no discount can be valued."
    return " ".join([_outlook(facts), _advice(facts), *_caveats(facts, response)])


def _outlook(facts: Facts) -> str:
    units = counted(round(facts.supply), "unit")
    if facts.supply > facts.on_hand:
        units += f" ({facts.supply - facts.on_hand:,.0f} still to arrive)"
    return f"At {_price(facts.discount_now)}, {facts.left_without:,.0f} of {units} would be left on {iso(facts.end)}."


def _advice(facts: Facts) -> str:
    is_cut = facts.discount_percent > facts.discount_now
    now = f"Go to {_price(facts.discount_percent)} now" if is_cut else f"Stay at {_price(facts.discount_now)}"
    if facts.next_step > 0:
        now += f", then go to {_price(facts.next_step)} on {facts.next_step_week.date()} unless sales pick up"
    elif not is_cut:
        return f"{now}: {_why_not(facts)}."
    return f"{now}. That leaves {facts.left:,.0f} and earns {amount(facts.revenue - facts.revenue_without)} more."


def _why_not(facts: Facts) -> str:
    if facts.is_at_last_step:
        return "there is no deeper step"
    if facts.left_without <= _FEW_LEFT * facts.supply:
        return "it sells through without a deeper cut"
    if not facts.has_demand:
        return "no demand is forecast for the sizes in stock"
    return "a deeper cut would give away more than its extra sales bring"


def _caveats(facts: Facts, response: PriceResponse) -> list[str]:
    caveats = []
    if facts.sizes_gone:
        caveats.append(f"Sold out in {facts.sizes_gone} of {facts.sizes} sizes, whose demand is not counted.")
    if facts.is_past_horizon:
        caveats.append("The end date is past the forecast, whose last rate is carried on.")
    if facts.is_planned:
        caveats.append("The plan's prices are set aside here.")
    deepest = 100 * response.deepest_discount
    if response.is_prior:
        lift = (1 - _EXAMPLE) ** -facts.elasticity
        caveats.append(
            "The sales show too few price changes, so the response to price is a prior: "
            f"{100 * _EXAMPLE:.0f}% off sells {lift:.1f} times as much."
        )
    advised = facts.next_step if facts.next_step > 0 else facts.discount_percent
    if advised > max(deepest + _TRIED_WITHIN, facts.discount_now):
        tried = f"the deepest was {deepest:.0f}%" if deepest > _TRIED_WITHIN else "the sales show none"
        caveats.append(f"{advised:g}% off is beyond any discount that the shop has tried ({tried}).")
    return caveats


def _price(percent: float) -> str:
    return f"{percent:g}% off" if percent else "full price"
