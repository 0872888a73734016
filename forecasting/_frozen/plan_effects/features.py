"""The windows of the first LightGBM and the first small PatchTSDD, which have features of the plan as well."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from forecasting._frozen.plan_effects.plans import Driver, driver_values, measure_drivers, plan_effects
from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.training import examples
from forecasting.training.examples import Columns
from forecasting.training.series import Series, mean, paired

PLAN_LEVELS = ((0.10, 0.03), (0.15, 0.08), (0.05, 0.10))  # the month, quarter and year with promotions taken out
PLAN_TRUST = 0.45


@dataclass(frozen=True)
class Inputs:
    frequency: Frequency
    country: str | None
    curve_columns: list[str]
    drivers: list[Driver]
    holiday_slots: list[str] | None = None

    @classmethod
    def choose(cls, panel: Panel) -> Inputs:
        return cls(**asdict(examples.Inputs.choose(panel)), drivers=measure_drivers(panel))

    def to_dict(self) -> dict[str, Any]:
        return {"version": examples.VERSION, **asdict(self)}

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> Inputs:
        drivers = [Driver(**driver) for driver in values.get("drivers", [])]
        return cls(**asdict(examples.Inputs.from_dict(values)), drivers=drivers)


class Describer(examples.Describer):
    def __init__(self, panel: Panel, horizon: int, inputs: Inputs | examples.Inputs) -> None:
        super().__init__(panel, horizon, examples.Inputs.from_dict(inputs.to_dict()))
        self._measured = inputs.drivers if isinstance(inputs, Inputs) else []
        self.drivers = [self._windows(driver_values(panel, driver, horizon)) for driver in self._measured]

    def _columns(self, own: Series, rows: np.ndarray, origins: np.ndarray) -> Columns:
        columns = super()._columns(own, rows, origins)
        if self.drivers:
            self._add_plan(columns, own, np.stack([values[rows, origins] for values in self.drivers], axis=1))
        return columns

    def _add_plan(self, columns: Columns, own: Series, values: np.ndarray) -> None:
        past = min(2 * self.lookback, self.reach)
        sales = own.values[:, -past:]
        plan = plan_effects(self._measured, values[:, :, self.reach - past :], sales)
        before = plan.effect[:, :past]
        ahead = plan.effect[:, past:]
        columns.past.append(before[:, -self.lookback :])
        columns.ahead += [*plan.changes[:, :, past:].swapaxes(0, 1) / 2, plan.effect[:, past - 1 : -1]]
        columns.add_lifts([ahead, plan.analogue], [PLAN_TRUST] * 2)
        columns.leaning += PLAN_LEVELS
        for span in (self.month, self.quarter, self.lookback):
            level = mean(sales[:, -span:], 0.0) / mean(paired(np.exp(before[:, -span:]), sales[:, -span:]), 1.0)
            columns.levels.append(level)
            columns.summary.append(np.log1p(level))
