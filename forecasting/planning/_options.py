"""The settings of planning that are not terms of one SKU: money, markdowns and locations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from forecasting.errors import UsageError

Objective = Literal["service", "margin"]


@dataclass(frozen=True)
class PlanningOptions:
    objective: Objective = "service"  # what an order aims at: the service level, or the highest expected profit
    holding_percent: float = 25  # the yearly cost of holding a unit, in percent of its cost
    salvage_percent: float = 30  # what a unit left at its end date is worth, in percent of its cost
    markdown_steps: Sequence[float] = ()  # the discounts that may be advised, in percent of the list price
    warehouse: str | None = None  # the location that receives orders and supplies the others
    transfer_cost: float | None = None  # of sending a unit from a shop; without it only the warehouse sends
    transfer_weeks: int = 0  # whole weeks before a transfer can be sold
    display_min: int = 0  # units of a SKU that an open shop keeps while the chain has any

    def __post_init__(self) -> None:
        if self.objective not in get_args(Objective):
            raise UsageError(f"objective must be 'service' or 'margin', not {self.objective!r}.")
        for name in ("holding_percent", "salvage_percent", "transfer_cost"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _amount(name, getattr(self, name)))
        if self.salvage_percent > 100:
            raise UsageError(f"salvage_percent must be from 0 to 100, not {self.salvage_percent:g}.")
        for name in ("transfer_weeks", "display_min"):
            if (count := _amount(name, getattr(self, name))) % 1:
                raise UsageError(f"{name} must be a whole number, not {count:g}.")
            object.__setattr__(self, name, int(count))
        if self.warehouse is not None:
            object.__setattr__(self, "warehouse", str(self.warehouse))
        object.__setattr__(self, "markdown_steps", _steps(self.markdown_steps))


def _amount(name: str, value: object) -> float:
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise UsageError(f"{name} must be a number of at least 0, not {value!r}.")
    return number


def _steps(given: object) -> tuple[float, ...]:
    """From `[20, 30]`, `"20,30"`, `"20%, 30%"` or `20`."""
    if given is None:
        return ()
    if isinstance(given, str | int | float):
        given = [step for step in str(given).replace("%", "").split(",") if step.strip()]
    steps = sorted({_amount("markdown_steps", step) for step in given})  # type: ignore[attr-defined]
    if wrong := [step for step in steps if not 1 <= step < 100]:
        raise UsageError(f"markdown_steps are percentages from 1 to under 100, such as 20,30,50, not {wrong[0]:g}.")
    return tuple(steps)
