"""What a run may spend, and on which candidates."""

from dataclasses import dataclass
from typing import Literal

Effort = Literal["quick", "standard", "thorough"]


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
    steps: int | None = None  # training steps of one network; the trees of LightGBM follow it
    margin: float = 1.0  # percent of the champion's score by which a challenger must win
    deadline: float | None = None  # a time.time() after which no optional work starts
