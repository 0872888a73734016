"""Which columns are the price paid, the list price, the discount and the cost: from their names and their values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

import numpy as np
import pandas as pd

from forecasting.data.reading.columns.numbers import read_amounts
from forecasting.data.reading.columns.price_names import price_name, says_reduced
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.options import flag
from forecasting.data.roles import DiscountUnit, Roles
from forecasting.wording import quoted

_SAMPLE_SKUS = 2000
_NEARLY_ALWAYS = 0.95  # of the cells
_ROUNDING = 0.005  # by which two prices may differ and be the same
_CLEARLY_STEADIER = 0.5  # one reading's variation over another's
_MEANINGS = {"price": "the price paid", "list_price": "the list price", "discount": "the discount", "cost": "the cost"}


def attribute_amounts(attribute: pd.Series) -> np.ndarray:
    """(sku,) float32 the figures that an attribute holds as text; NaN where it has none."""
    column = Column.of("", attribute.fillna("").astype(str).tolist())
    return read_amounts(column, lenient=True).values.astype(np.float32)[column.codes]


def cost_columns(names: list[str], roles: Roles) -> list[str]:
    """The cost, and the other columns that would give it away, such as a week's total cost of goods."""
    others = set(roles.columns.values()) - {roles.cost}
    return [
        name for name in names if name == roles.cost or (price_name(str(name)).role == "cost" and name not in others)
    ]


def find_roles(
    units: np.ndarray,
    covariates: Mapping[str, np.ndarray],
    attributes: pd.DataFrame,
    given: Mapping[str, str] | None = None,
    discount_unit: str | None = None,
) -> tuple[Roles, list[str]]:
    """The roles, and a note on each column whose meaning is in doubt. `given` maps the settled roles to columns."""
    given = given or {}
    names = [name for name in [*covariates, *attributes] if name in given.values() or price_name(str(name)).role]
    if not names or not units.size:
        return Roles(), []
    rows = slice(None, None, max(1, len(units) // _SAMPLE_SKUS))
    sold = units[rows]
    figures = {}
    for name in names:
        values = covariates[name] if name in covariates else attribute_amounts(attributes[name])[:, None]
        if name in given.values() or np.isfinite(values).any():
            figures[name] = np.broadcast_to(values[rows], sold.shape).astype(float)
    search = _Search(sold, figures, dict(given))
    search.take_one("cost")
    search.take_one("discount")
    search.take_prices()
    found = search.found
    unit = discount_unit or (search.discount_unit() if "discount" in found else "share")
    if "price" not in given:
        search.check_price_is_net()
    roles = Roles(
        found.get("price"), found.get("list_price"), found.get("discount"), cast(DiscountUnit, unit), found.get("cost")
    )
    return roles, search.doubts


@dataclass
class _Search:
    sold: np.ndarray  # (sku, period)
    figures: dict[str, np.ndarray]  # (sku, period) for each candidate
    found: dict[str, str]  # role -> column
    doubts: list[str] = field(default_factory=list)

    def take_one(self, role: str) -> None:
        if role not in self.found and (names := self._candidates(role)):
            self.found[role], *others = names
            self._pass_over(others, role)

    def take_prices(self) -> None:
        """Of two prices, one that is never the lower, and at times the same, is the other's list price."""
        is_given = "price" in self.found
        prices = self._candidates("price")
        if not is_given and prices:
            paid = prices[0]
            for other in prices[1:]:
                if price_name(other).is_sure and self._is_list_price(paid, of=other):
                    paid = other
            self.found["price"] = paid
            prices.remove(paid)
            if not price_name(paid).is_sure:
                self._doubt(paid, "was taken for the price paid", "If it is not, use --price-column or --ignore-column")
        self.take_one("list_price") if "price" not in self.found else self._take_list_price(prices)
        if not is_given:
            self._pass_over([name for name in prices if name not in self.found.values()], "price")

    def _take_list_price(self, other_prices: list[str]) -> None:
        if "list_price" in self.found:
            return
        paid = self.found["price"]
        names = self._candidates("list_price")
        fitting = [name for name in names if _share(self.figures[name], self.figures[paid]) >= 0.5]
        fitting += [name for name in other_prices if self._is_list_price(name, of=paid)]
        if fitting:
            self.found["list_price"] = fitting[0]
        self._pass_over([name for name in names if name not in fitting[:1]], "list_price")

    def _is_list_price(self, name: str, of: str) -> bool:
        higher, lower = self.figures[name], self.figures[of]
        as_low = _share(lower, higher)
        meets = as_low > 0 or price_name(name).is_sure or says_reduced(of)
        return _share(higher, lower) >= _NEARLY_ALWAYS and as_low < 1 and meets

    def discount_unit(self) -> str:
        name = self.found["discount"]
        off = np.abs(self.figures[name])
        largest = np.nanmax(off, initial=0)
        said = price_name(name).unit
        if largest > 100 or said == "amount":
            return "amount"
        if largest <= 1:
            return "share"
        if said:
            return said
        if "price" in self.found:
            # The right reading gives back the list price, or else a price that is steadier than the other's.
            paid = self.figures[self.found["price"]]
            listed = self.figures[self.found["list_price"]] if "list_price" in self.found else 1
            as_amount = _variation((paid + off) / listed)
            as_percent = _variation(paid / np.where(off < 100, 1 - off / 100, np.nan) / listed)
            if min(as_amount, as_percent) < _CLEARLY_STEADIER * max(as_amount, as_percent):
                return "amount" if as_amount < as_percent else "percent"
        self._doubt(name, "was taken for a percentage", "If it is money off a unit, give --discount-unit amount")
        return "percent"

    def check_price_is_net(self) -> None:
        """A price that stays the same whatever the discount is the price before it."""
        if set(self.found) - {"cost"} != {"price", "discount"}:
            return
        name = self.found["price"]
        off = np.where(np.isnan(self.figures[name]), np.nan, self.figures[self.found["discount"]])
        moves = np.fmax.reduce(off, axis=1) > np.fmin.reduce(off, axis=1)
        if moves.any() and _variation(self.figures[name][moves]) < _ROUNDING / 10:
            self.found["list_price"] = self.found.pop("price")
            reason = "was taken for the list price, since discounts do not change it"
            self._doubt(name, reason, "If it is the price paid, name it with --price-column")

    def _candidates(self, role: str) -> list[str]:
        """The surest and fullest first. The order of the columns decides only between equals."""
        names = [name for name in self.figures if price_name(name).role == role and name not in self.found.values()]
        names = [name for name in names if self._fits(name, role)]
        return sorted(names, key=lambda name: (not price_name(name).is_sure, np.isnan(self.figures[name]).mean() > 0.9))

    def _fits(self, name: str, role: str) -> bool:
        values = np.abs(self.figures[name])
        known = values[np.isfinite(values)]
        if known.max(initial=0) == 1 and np.isin(known, (0, 1)).all():
            return False  # a mark of yes or no
        for_each = values / np.where(self.sold > 0, self.sold, np.nan)
        if _variation(for_each) < _CLEARLY_STEADIER * _variation(np.where(self.sold > 0, values, np.nan)):
            remedy = f"If it is {_MEANINGS[role]} of one unit, name it with {flag(f'{role}_column')}"
            self._doubt(name, "rises with the units as a total does, and was given no role", remedy)
            return False
        return True

    def _pass_over(self, names: list[str], role: str) -> None:
        for name in names:
            flags = "--price-column or --list-price-column" if "price" in role else flag(f"{role}_column")
            self._doubt(name, "was given no role", f"If it is {_MEANINGS[role]}, name it with {flags}")

    def _doubt(self, name: str, finding: str, remedy: str) -> None:
        self.doubts.append(f"The column {quoted(name)} {finding}. {remedy}.")


def _share(higher: np.ndarray, lower: np.ndarray) -> float:
    """Of the cells that have both prices, the share in which the first is at least the second."""
    both = (higher > 0) & (lower > 0)
    return float(np.mean(higher[both] >= lower[both] * (1 - _ROUNDING))) if both.any() else 1.0


def _variation(values: np.ndarray) -> float:
    """The mean distance of a SKU's positive values from their own mean, in logs."""
    known = values > 0
    logs = np.log(np.where(known, values, 1))
    means = logs.sum(axis=1, keepdims=True) / known.sum(axis=1, keepdims=True).clip(min=1)
    return float(np.abs(logs - means)[known].sum() / max(1, known.sum()))
