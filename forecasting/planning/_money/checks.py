"""Mistakes in prices, costs, budgets and minimums, found before any training."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from forecasting.errors import DataError, UsageError
from forecasting.planning._files.stock import Stock
from forecasting.planning._inputs import Inputs
from forecasting.planning._inventory.limits import Limits, Minimum
from forecasting.planning._money.prices import amount
from forecasting.wording import counted, named, quoted

_FAR_APART = 20  # times the cost, above which a price may be in another currency or a cost in thousands
_ADVICE = {
    "cost": "Give a cost column in --products, or name the sales' own with --cost-column.",
    "price": "Give a list_price column in --products, or name the sales' own with --price-column.",
}


def check_money(inputs: Inputs) -> list[str]:
    """The warnings.

    Raises:
        HemcastError: The objective or a budget cannot be applied to any SKU.
    """
    checker = _Checker(inputs)
    warnings = [*checker.amounts()]
    if inputs.stock is not None:
        limits = Limits.of(inputs, inputs.stock)
        warnings += [*checker.objective(), *checker.budgets(), *checker.minimums(inputs.stock, limits)]
    elif inputs.budgets:
        raise UsageError("A budget limits orders, and orders need the stock. Give --stock, or leave out --budget.")
    elif inputs.options.objective == "margin":
        warnings.append("--objective margin has no effect without --stock, since nothing is ordered.")
    return warnings


class _Checker:
    """Masks have a row for each SKU of the panel."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.products = products = inputs.products
        self.price = np.where(np.isnan(products.price), products.list_price, products.price)
        sales = inputs.sales
        self.sells = sales.units[:, -sales.frequency.year :].any(axis=1) | ~sales.observed.any(axis=1)
        self.is_bought = np.zeros(len(sales.skus), dtype=bool)
        if inputs.stock is not None:
            self.is_bought[inputs.stock.skus] = ~inputs.ends_before_arrival
        self.is_bought &= products.is_orderable & self.sells

    def amounts(self) -> Iterator[str]:
        products = self.products
        cost = products.cost
        regular = np.fmax(self.price, products.list_price)  # a clearance price below the cost is no mistake
        if (rows := self.sells & (cost > regular)).any():
            first = rows.argmax()
            problem = f"costs {amount(cost[first])}, which is above its price of {amount(regular[first])}"
            yield self._about(rows, "cost", problem, "Every sale loses money. Check both, and their currency.")
        if (rows := self.sells & (regular > _FAR_APART * cost)).any():
            first = rows.argmax()
            problem = f"costs {amount(cost[first])} and sells for {amount(regular[first])}"
            yield self._about(rows, "cost", problem, "Check that the cost is right, and in the price's currency.")
        if (rows := self.sells & (products.salvage > cost)).any():
            yield self._about(rows, "salvage", "has a salvage value above its cost", "It counts as the cost.")
        for name, values in (("price", self.price), ("cost", cost)):
            if (rows := self.sells & np.isnan(values)).any() and not np.isnan(values).all():
                effect = f"money.csv leaves it out of the figures that need a {name}."
                yield self._about(rows, name, f"has no {name}", effect)

    def objective(self) -> Iterator[str]:
        if self.inputs.options.objective != "margin":
            return
        for name, values in (("cost", self.products.cost), ("price", self.price)):
            if not (rows := self.is_bought & np.isnan(values)).any():
                continue
            if np.isnan(values[self.is_bought]).all():
                problem = f"has no {name}, and nor has any other that can be ordered"
                raise DataError(self._about(rows, name, problem, f"--objective margin needs it. {_ADVICE[name]}"))
            effect = f"It is ordered for its service level, not for margin. {_ADVICE[name]}"
            yield self._about(rows, name, f"has no {name}", effect)

    def budgets(self) -> Iterator[str]:
        has_no_cost = np.isnan(self.products.cost)
        is_budgeted = np.zeros_like(self.is_bought)
        idle = []
        for budget in self.inputs.budgets:
            skus = budget.skus[self.is_bought[budget.skus]]
            is_budgeted[skus] = True
            if not len(skus):
                idle.append(budget.place)
            elif has_no_cost[skus].all():
                raise DataError(f"{budget.place}: no SKU under this budget has a cost. {_ADVICE['cost']}")
        if idle:
            others = f" Likewise {counted(len(idle) - 1, 'other budget')}." if len(idle) > 1 else ""
            yield f"{idle[0]}: the budget covers no SKU that can be ordered, so it has no effect.{others}"
        if (rows := is_budgeted & has_no_cost).any():
            yield self._about(rows, "cost", "has no cost to count against its budget", "It is not ordered.")

    def minimums(self, stock: Stock, limits: Limits) -> Iterator[str]:
        products = self.products
        has_minimum = self.is_bought & (products.supplier_min_value > 0)
        if (rows := has_minimum & (products.supplier == "")).any():
            problem = "has a supplier_min_value and no supplier"
            yield self._about(rows, "supplier_min_value", problem, "The minimum has no effect. Name the supplier.")
        if (rows := has_minimum & (products.supplier != "") & np.isnan(products.cost)).any():
            problem = "has no cost to count toward its supplier's minimum"
            yield self._about(rows, "supplier_min_value", problem, "It is ordered only if others reach the minimum.")

        def in_panel(stocked: np.ndarray) -> np.ndarray:
            rows = np.zeros_like(self.is_bought)
            rows[stock.skus] = stocked
            return rows & self.is_bought

        for name, minimum in (("style_min_order", limits.style), ("supplier_min_value", limits.supplier)):
            given = getattr(products, name)[stock.skus]
            if (rows := in_panel((given > 0) & (given < minimum.applies))).any():
                problem = f"has a lower {name} than another SKU of its {name.partition('_')[0]}"
                yield self._about(rows, name, problem, "The highest applies.")

        is_bought = self.is_bought[stock.skus]
        room = _room(limits) * is_bought
        alone = Minimum(np.arange(len(room)), limits.smallest.astype(np.float64), np.ones(len(room)))
        for name, field, minimum in (
            ("smallest order", "cost", alone),
            ("style's minimum", "style_min_order", limits.style),
            ("supplier's minimum", "supplier_min_value", limits.supplier),
        ):
            if (rows := in_panel(_is_out_of_reach(minimum, limits, room, is_bought))).any():
                least = minimum.applies[np.searchsorted(stock.skus, rows.argmax())]
                problem = f"cannot be ordered, since its {name} of {amount(least)} costs more than its budget"
                yield self._about(rows, field, problem, "Raise the budget, or lower the minimum.")

    def _about(self, rows: np.ndarray, field: str, problem: str, effect: str) -> str:
        first, *others = np.flatnonzero(rows)
        skus = self.inputs.sales.skus
        places = self.products.places
        # A blank cell has no place, but another cell of its row may.
        place = next((places[name][first] for name in (field, *places) if name in places and places[name][first]), "")
        likewise = f" Likewise {named(skus[others])}." if others else ""
        return f"{place or self._sources()}: SKU {quoted(skus[first])} {problem}. {effect}{likewise}"

    def _sources(self) -> str:
        """Where a SKU that no row describes is missing from."""
        first_places = (next(filter(None, places), "") for places in self.products.places.values())
        files = dict.fromkeys(place.rpartition(", row")[0] for place in first_places if place)
        return " and ".join(files) or "The sales"


def _room(limits: Limits) -> np.ndarray:
    """(sku,) the lowest of its budgets; a huge amount if it has none."""
    room = np.full(len(limits.cost), np.finfo(np.float32).max, dtype=np.float64)
    skus, budgets = limits.scopes.nonzero()
    np.minimum.at(room, skus, limits.amounts[budgets])
    return room


def _is_out_of_reach(minimum: Minimum, limits: Limits, room: np.ndarray, is_bought: np.ndarray) -> np.ndarray:
    """(sku,) whether its group's minimum costs more than the budgets allow. A budget of 0 is meant to stop orders."""
    groups = len(minimum.least)
    counts = is_bought & (minimum.weight > 0)
    cheapest = np.full(groups, np.finfo(np.float32).max, dtype=np.float64)  # of what counts as 1 toward the minimum
    np.minimum.at(cheapest, minimum.group[counts], (limits.cost / minimum.weight.clip(min=1e-9))[counts])
    allowed = np.bincount(minimum.group, room, groups)
    # A budget that covers the whole group counts once, and not once for each SKU.
    members = np.bincount(minimum.group, is_bought, groups)
    skus, budgets = limits.scopes.nonzero()
    pairs = np.stack([minimum.group[skus], budgets])[:, is_bought[skus]]
    (group, budget), covered = np.unique(pairs, axis=1, return_counts=True)
    np.minimum.at(allowed, group[covered == members[group]], limits.amounts[budget[covered == members[group]]])
    has_cost = np.bincount(minimum.group, counts, groups) > 0
    return (has_cost & (allowed > 0) & (minimum.least * cheapest > allowed))[minimum.group]
