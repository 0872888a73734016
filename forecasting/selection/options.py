"""What a run may spend, and on which candidates."""

import math
import time
from dataclasses import dataclass, replace
from typing import Literal

from forecasting.errors import UsageError

Effort = Literal["instant", "quick", "standard", "thorough"]


@dataclass(frozen=True)
class Budget:
    origins: int
    trials: int
    steps: int
    members: int  # networks averaged in one PatchTSDD
    windows: int  # training examples


_BUDGETS = {
    "instant": Budget(origins=0, trials=0, steps=0, members=1, windows=0),
    "quick": Budget(origins=2, trials=4, steps=200, members=2, windows=6_000),
    "standard": Budget(origins=4, trials=6, steps=300, members=4, windows=12_000),
    "thorough": Budget(origins=6, trials=20, steps=400, members=8, windows=24_000),
}

_LEAST = {"horizon": 1, "seed": 0, "origins": 0, "trials": 0, "steps": 1, "margin": 0}


@dataclass(frozen=True)
class RaceOptions:
    """None leaves a choice to the effort, or to the data."""

    effort: Effort = "standard"
    horizon: int = 24
    seed: int = 0
    group_by: tuple[str, ...] | None = None  # () races one model for all alone
    extra_models: tuple[str, ...] = ()  # raced beside the default ones
    origins: int | None = None
    trials: int | None = None
    steps: int | None = None  # training steps of one network; LightGBM's trees and gp-ensemble's kernels follow it
    margin: float = 1.0  # percent of the champion's score by which a challenger must win
    deadline: float | None = None  # a time.time() after which no optional work starts
    recent: bool = False  # keep the newer half of the origins, so that the search and the weights see recent weeks

    def __post_init__(self) -> None:
        if self.effort not in _BUDGETS:
            raise UsageError(f"The effort must be one of {', '.join(_BUDGETS)}, not {self.effort!r}.")
        for name, least in _LEAST.items():
            if (value := getattr(self, name)) is None:
                continue
            number = _number(name, value, whole=name != "margin")
            if number < least:
                raise UsageError(f"The setting {name} must be at least {least}, not {value}.")
            object.__setattr__(self, name, number)

    @property
    def is_instant(self) -> bool:
        """Whether the shipped weights forecast alone, with no search, backtest or training."""
        return self.effort == "instant"

    @property
    def budget(self) -> Budget:
        if self.is_instant:
            return _BUDGETS[self.effort]
        chosen = {name: value for name in ("origins", "trials", "steps") if (value := getattr(self, name)) is not None}
        budget = replace(_BUDGETS[self.effort], **chosen)
        return replace(budget, origins=(budget.origins + 1) // 2) if self.recent else budget

    @property
    def late(self) -> bool:
        return self.deadline is not None and time.time() >= self.deadline


def _number(name: str, value: object, whole: bool) -> float:
    """Also from text, such as "4"."""
    try:
        number = float(str(value))
    except ValueError:
        number = math.nan
    if not math.isfinite(number) or (whole and number % 1):
        raise UsageError(f"The setting {name} must be a {'whole ' * whole}number, not {value!r}.")
    return int(number) if whole else number
