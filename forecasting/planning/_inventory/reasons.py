"""Each order's reason: a sum that a planner can check by hand, then what changed the order, and what it gains."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from forecasting.data.calendar import NO_DAY
from forecasting.planning._inventory.allocation import Allocation
from forecasting.planning._inventory.lots import summed
from forecasting.planning._inventory.needs import Buyer, Needs
from forecasting.planning._money.budgets import THE_SETTING
from forecasting.planning._money.prices import amount
from forecasting.planning._timeline import iso
from forecasting.wording import counted

_FEW_UNITS = 10  # below which demand is given to a tenth

Facts = Any  # a row of `_facts`


def explain(buyer: Buyer, needs: Needs, allocation: Allocation, lots: pd.DataFrame) -> list[str]:
    return [_reason(facts) for facts in _facts(buyer, needs, allocation, lots).itertuples()]


def _facts(buyer: Buyer, needs: Needs, allocation: Allocation, lots: pd.DataFrame) -> pd.DataFrame:
    stock, limits, money = buyer.stock, buyer.limits, buyer.money
    rows = np.arange(len(stock.skus))
    demand = buyer.demand.mean.cumsum(axis=1)
    due = stock.arrivals.cumsum(axis=1)
    cycle = stock.lead_time_weeks + stock.review_weeks
    # An open order that comes late in the cycle does not cover its start, so the sum runs to the tightest week.
    weeks = np.arange(1, demand.shape[1] + 1)
    ends_a_stretch = (np.roll(stock.arrivals, -1, axis=1) > 0) & (weeks > stock.lead_time_weeks[:, None])
    can_be_tightest = (weeks == cycle[:, None]) | (ends_a_stretch & (weeks < cycle[:, None]))
    tightest = np.where(can_be_tightest, demand - due, -np.inf).argmax(axis=1)
    tightest = np.where(needs.need > 0, tightest, cycle - 1)

    gain = summed(lots, "gain", allocation.units)
    terms = {name: getattr(stock, name) for name in ("on_hand", "on_order", "service_level", "min_order", "pack")}
    return pd.DataFrame(
        {
            **terms,
            **vars(needs),
            **allocation._asdict(),
            "end": buyer.end,
            "is_too_late": buyer.inputs.ends_before_arrival,
            "is_discontinued": ~buyer.inputs.products.is_orderable[stock.skus],
            "can_order": buyer.can_order,
            "for_margin": buyer.for_margin,
            "is_known": money.is_known,
            "cycle": cycle,
            "weeks": tightest + 1,
            "demand": demand[rows, tightest],
            "due": due[rows, tightest],
            "smallest": limits.smallest,
            "style_min": limits.style.applies,
            "style_alone": limits.style.reached(needs.alone),
            "supplier_min": limits.supplier.applies,
            "supplier_alone": limits.supplier.reached(needs.alone),
            "budget": _tightest_budgets(buyer, allocation.units),
            "cost": money.cost,
            "margin": money.margin,
            "sold": summed(lots, "sold", allocation.units),
            "gain": gain,
            "gain_cut": summed(lots, "gain", allocation.unbudgeted) - gain,
        }
    )


def _tightest_budgets(buyer: Buyer, units: np.ndarray) -> np.ndarray:
    """(sku,) the name of its budget that has the least money left; empty if it has none."""
    names = np.full(len(units), "", dtype=object)
    scopes = buyer.limits.scopes.tocsc()
    for number in np.argsort(-buyer.limits.unspent(units), kind="stable"):
        budget = buyer.inputs.budgets[number]
        place = "" if budget.place == THE_SETTING else f" ({budget.place})"
        rows = scopes.indices[scopes.indptr[number] : scopes.indptr[number + 1]]
        names[rows] = f"the budget of {amount(budget.amount)}{place}"
    return names


def _reason(sku: Facts) -> str:
    if sku.is_discontinued:
        return "No order: the product is discontinued."
    if sku.is_too_late:
        return f"No order: it would arrive after the end date, {iso(sku.end)}."
    if not sku.can_order:
        return f"No order: it has no cost to count against {sku.budget}."
    sentences = [_need(sku), _own_terms(sku), _minimums(sku), _budget(sku), _gain(sku), _not_counted(sku)]
    reason = " ".join(filter(None, sentences))
    return reason if sku.units else f"No order: {reason[0].lower()}{reason[1:]}"


def _need(sku: Facts) -> str:
    span = counted(sku.weeks, "week")
    digits = int(sku.demand < _FEW_UNITS)
    demand = round(sku.demand, digits)
    supply = f"{_units(sku.on_hand)} on hand" + (f" and {_units(sku.due)} on order" if sku.due else "")
    aim = f"{sku.service_level:g}% service"
    if sku.for_margin:
        aim = f"the best margin ({_percent(sku.lasts)} likely to last)"
    if not sku.need:
        if not sku.demand:
            return f"Nothing is forecast for the next {span}."
        against = f"With {supply}, against demand of {_units(demand)} over {span}"
        if sku.for_margin and sku.margin <= 0:
            return f"{against}, none is bought, since the price does not cover the cost of {amount(sku.cost)}."
        return f"{against}, none is needed for {aim} until the next order."
    lost = round(sku.lost, digits)
    safety = sku.need - (demand - lost - sku.on_hand - sku.due)
    until = " until an open order arrives" if sku.weeks < sku.cycle else ""
    margin = f"plus {_units(safety)} safety stock" if safety >= 0 else f"less {_units(-safety)} not needed"
    terms = [
        f"Demand of {_units(demand)} over {span}{until}",
        f"less {_units(lost)} lost before arrival" if lost else "",
        f"{margin} for {aim}",
        f"less {supply}",
    ]
    return f"{', '.join(filter(None, terms))}, needs {sku.need:,}."


def _own_terms(sku: Facts) -> str:
    if sku.alone == sku.need:
        return ""
    if not sku.alone:
        smallest = f"The smallest order is {sku.smallest:,}"
        if sku.smallest_gain > 0:
            return f"{smallest}, and holding it costs more than waiting for the next order."
        when = "a year after the horizon" if sku.end == NO_DAY else f"at the end date, {iso(sku.end)}"
        loss = f", so it would lose {amount(-sku.smallest_gain)}" if sku.is_known else ""
        return f"{smallest}, and about {_units(sku.smallest_left)} of it would be left {when}{loss}."
    if sku.alone < sku.need:
        return f"Lowered to {sku.alone:,}, since another pack of {sku.pack:,} would not pay."
    causes = [f"the minimum of {sku.min_order:,}"] * (sku.need < sku.min_order)
    causes += [f"packs of {sku.pack:,}"] * (sku.alone > max(sku.need, sku.min_order))
    return f"Raised to {sku.alone:,} for {' and '.join(causes)}."


def _minimums(sku: Facts) -> str:
    if sku.unbudgeted == sku.alone:
        return ""
    if sku.style_alone < sku.style_min or not sku.supplier_min:
        minimum = f"the style's minimum of {sku.style_min:,.0f} units (it needs {sku.style_alone:,.0f})"
        if sku.supplier_alone < sku.supplier_min:
            minimum += f" and the supplier's of {amount(sku.supplier_min)}"
    elif sku.supplier_alone < sku.supplier_min:
        minimum = f"the supplier's minimum of {amount(sku.supplier_min)} (its needs cost {amount(sku.supplier_alone)})"
    else:
        minimum = f"the supplier's minimum of {amount(sku.supplier_min)}, with another of its styles left out"
    if not sku.unbudgeted:
        return f"Filling {minimum} would not pay."
    return f"{'Raised' if sku.unbudgeted > sku.alone else 'Lowered'} to {sku.unbudgeted:,} to fill {minimum}."


def _budget(sku: Facts) -> str:
    cut = sku.unbudgeted - sku.units
    if not cut:
        return ""
    if cut < 0:
        return f"Raised to {sku.units:,} to keep a minimum, since a budget cut other orders."
    cause = f"by {sku.budget}" if sku.budget else "because a budget cut the orders that share its minimum"
    outcome = f"{'gain' if sku.gain_cut >= 0 else 'lose'} {amount(abs(sku.gain_cut))}"
    forgone = f", and are expected to {outcome}" if sku.is_known else ""
    return f"Cut to {sku.units:,} {cause}: the other {cut:,} would cost {amount(cut * sku.cost)}{forgone}."


def _gain(sku: Facts) -> str:
    if not (sku.units and sku.for_margin):
        return ""
    sold = round(sku.sold, 1)
    deducted = max(sold * sku.margin - sku.gain, 0)
    return (
        f"About {_units(sold)} should sell before another order could arrive, at a margin of {amount(sku.margin)}. "
        f"Less {amount(deducted)} for holding and leftovers, the order gains {amount(sku.gain)}."
    )


def _not_counted(sku: Facts) -> str:
    later = sku.on_order - sku.due
    return f"Another {_units(later)} on order come too late to count." if round(later, 1) else ""


def _units(value: float) -> str:
    return f"{value + 0.0:,.1f}".removesuffix(".0")


def _percent(chance: float) -> str:
    """Never 100%, which no set of scenarios can promise."""
    return "over 99%" if chance > 0.99 else f"{chance:.0%}"
