"""Which columns of a panel are its prices. It is settled once, at reading, so that no model looks at a name."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Literal

Role = Literal["price", "list_price", "discount", "cost"]
DiscountUnit = Literal["share", "percent", "amount"]
ROLES: tuple[Role, ...] = ("price", "list_price", "discount", "cost")


@dataclass(frozen=True)
class Roles:
    """The name of the column that plays each role, or None. `Panel.role` gives its values.

    A name is that of a covariate, or of an attribute if the figure never changes within a SKU.

    Example:
        >>> Roles(price="Preis", discount="Rabatt", discount_unit="percent").columns
        {'price': 'Preis', 'discount': 'Rabatt'}
    """

    price: str | None = None  # paid for a unit
    list_price: str | None = None  # of a unit, before any discount
    discount: str | None = None
    discount_unit: DiscountUnit = "share"  # of the list price, or an amount off a unit
    cost: str | None = None  # of a unit
    # For a panel made by hand: the columns that the guess has seen. It is made again when there are others.
    guessed_from: frozenset[str] | None = field(default=None, compare=False, repr=False)

    @property
    def columns(self) -> dict[str, str]:
        """Role -> column, for the roles that are played."""
        return {role: name for role in ROLES if (name := getattr(self, role)) is not None}

    def among(self, names: Collection[str]) -> Roles:
        """Without the roles whose columns are gone."""
        gone: dict[str, Any] = {role: None for role, name in self.columns.items() if name not in names}
        return replace(self, **gone) if gone else self

    def as_json(self) -> dict[str, Any]:
        unit = {} if self.discount is None else {"discount_unit": self.discount_unit}
        return {**self.columns, **unit}


NOT_YET_GUESSED = Roles(guessed_from=frozenset())
