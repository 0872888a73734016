"""How wide the distribution must be, and how much of its error is shared, for its ranges to hold."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting._demand import Demand
from forecasting.data.panel import Panel


@dataclass(frozen=True)
class Calibration:
    band: float = 1.0
    hidden: float = 0.4
    lasting: float = 0.35

    def apply(self, demand: Demand, panel: Panel) -> Demand:
        error = np.hypot(self.band * demand.error, self.hidden / np.sqrt(1 + demand.mean)).astype(np.float32)
        return replace(demand, lasting=error * self.lasting**0.5, weekly=error * (1 - self.lasting) ** 0.5)


def calibrate(cases: Sequence[object]) -> Calibration:
    return Calibration()
