"""What a blend has learnt about its members, and the steps by which their forecasts become one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import ClassVar

import numpy as np

from forecasting._demand import Demand
from forecasting._ensemble.calibration import Calibration
from forecasting._ensemble.cold_start import with_cold_starts
from forecasting._ensemble.idle import without_idle
from forecasting._ensemble.level_shifts import with_level_shifts
from forecasting._ensemble.mixing import mix
from forecasting._ensemble.sizes import with_size_curves
from forecasting._features.price_response import PriceResponse
from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast


@dataclass(frozen=True, eq=False)
class Ensemble:
    horizon: int
    weights: np.ndarray  # (2, member): for the expected units, and for the median
    calibration: Calibration = field(default_factory=Calibration)
    design: ClassVar[int] = 2  # of the blend that holds it

    @property
    def needed(self) -> np.ndarray:
        """(member,) whether its forecast counts."""
        return self.weights.sum(axis=0) > 0

    def demand(self, panel: Panel, members: Sequence[Forecast | None]) -> Demand:
        """`members` are in the order of the recipe's, PatchTSDD first. None is one that could not be fitted."""
        demand = mix(panel, members, self.weights, self.horizon)
        demand = self.calibration.apply(demand)
        demand = demand.widen(PriceResponse.of(panel, self.horizon).ahead_error, by_style=1.0)
        demand = with_level_shifts(demand, panel)
        demand = without_idle(demand, panel)
        demand = with_size_curves(demand, panel)
        return with_cold_starts(demand, panel)

    def state(self) -> State:
        return State({"horizon": self.horizon, "calibration": asdict(self.calibration)}, {"weights": self.weights})

    @classmethod
    def restore(cls, state: State) -> Ensemble:
        return cls(state.values["horizon"], state.arrays["weights"], Calibration(**state.values["calibration"]))
