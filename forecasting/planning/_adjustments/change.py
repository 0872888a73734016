"""What a step gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from forecasting._demand import Demand


@dataclass(frozen=True, eq=False)
class Change:
    demand: Demand
    sentences: Mapping[int, str] = field(default_factory=dict)  # by row of the panel: what was done to that SKU
    warnings: Sequence[str] = ()
