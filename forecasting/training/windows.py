"""Training windows, cut by indexing one tensor that stays on the device."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import torch
from torch import Tensor

from forecasting.data.calendar import time_stamps
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError


def filled_units(panel: Panel) -> np.ndarray:
    """(sku, period) units in which a blank or a stock-out repeats the last usable period; 0 before the launch."""
    latest = np.maximum.accumulate(np.where(panel.usable, np.arange(panel.periods, dtype=np.int32), -1), axis=1)
    return np.where(latest >= 0, np.take_along_axis(panel.units, latest.clip(min=0), axis=1), np.float32(0))


@dataclass(frozen=True, eq=False)
class Batch:
    past: Tensor  # (window, lookback) units
    future: Tensor  # (window, horizon) units; no columns in the windows that a forecast starts from
    known: Tensor  # like `future`: False where it was filled in
    stamps: Tensor  # (window, lookback, 2) time stamps of `past`
    rows: Tensor  # (window,) the SKUs' rows in the panel


@dataclass(frozen=True, eq=False)
class Windows:
    """A set of windows, in order of time. Indexing it with window numbers or a slice gives a Batch."""

    units: Tensor  # (sku, period)
    usable: Tensor  # (sku, period)
    stamps: Tensor  # (period, 2)
    rows: Tensor  # (window,)
    origins: Tensor  # (window,) the first period of each window's future
    lookback: int
    horizon: int

    @classmethod
    def cut(cls, panel: Panel, lookback: int, horizon: int, device: torch.device | str = "cpu") -> Windows:
        """Every window that starts at or after its SKU's launch and has a usable period in its future."""
        origins = np.arange(lookback, panel.periods - horizon + 1)
        seen = np.cumsum(panel.usable, axis=1, dtype=np.int32)
        whole = origins - lookback >= panel.launch[:, None]
        whole &= seen[:, origins + horizon - 1] > seen[:, origins - 1]
        positions, rows = np.nonzero(whole.T)
        if not len(rows):
            unit = f"{panel.frequency.value}s"
            raise ShortHistoryError(
                f"Training needs a SKU with {lookback + horizon} {unit} since its first sale ({lookback} in and "
                f"{horizon} out), and the longest has {panel.periods - panel.launch.min(initial=panel.periods)}."
            )
        return cls._of(panel, rows, origins[positions], lookback, horizon, device)

    @classmethod
    def latest(cls, panel: Panel, lookback: int, device: torch.device | str = "cpu") -> Windows:
        """The last window of each SKU that has a whole one since its launch. `rows` says which SKUs those are."""
        rows = np.flatnonzero(panel.launch <= panel.periods - lookback)
        return cls._of(panel, rows, np.full(len(rows), panel.periods), lookback, 0, device)

    @classmethod
    def _of(
        cls,
        panel: Panel,
        rows: np.ndarray,
        origins: np.ndarray,
        lookback: int,
        horizon: int,
        device: torch.device | str,
    ) -> Windows:
        arrays = filled_units(panel), panel.usable, time_stamps(panel.dates, panel.frequency), rows, origins
        units, usable, stamps, *places = (torch.as_tensor(array, device=device) for array in arrays)
        return cls(units, usable, stamps, places[0], places[1], lookback, horizon)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, numbers: Tensor | slice) -> Batch:
        rows = self.rows[numbers]
        periods = self.origins[numbers, None] + torch.arange(-self.lookback, self.horizon, device=rows.device)
        past, future = periods.split([self.lookback, self.horizon], dim=1)
        row = rows[:, None]
        return Batch(self.units[row, past], self.units[row, future], self.usable[row, future], self.stamps[past], rows)

    def take(self, numbers: Tensor | slice) -> Windows:
        return replace(self, rows=self.rows[numbers], origins=self.origins[numbers])

    def split(self, validation: float) -> tuple[Windows, Windows]:
        """The earlier windows, and the latest `validation` share of them. Windows with one origin stay together.

        With a single origin, the second set is empty.
        """
        origins = self.origins.cpu()
        held = round(len(self) * validation)
        first = len(self)
        if held:
            first = int(torch.searchsorted(origins, torch.maximum(origins[-held], origins[0] + 1)))
        return self.take(slice(first)), self.take(slice(first, None))
