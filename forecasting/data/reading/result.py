"""A sales export as it was understood."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from forecasting.data.panel import Panel


@dataclass(frozen=True, eq=False)
class Reading:
    panel: Panel
    source: str  # the name of the file or folder
    units: float  # the net sum as read, before returns are set to 0
    rows: int
    columns: Mapping[str, str]  # role -> the file's name for it
    form: str  # the format and the shape, in words
    last_day: pd.Timestamp  # the last day that the last period covers
    warnings: list[str] = field(default_factory=list)

    def summary(self) -> dict[str, Any]:
        """What `hemcast check --json` prints."""
        panel = self.panel
        return {
            "series": len(panel.skus),
            "periods": panel.periods,
            "first": panel.dates[0].date().isoformat(),
            "last": panel.dates[-1].date().isoformat(),
            "frequency": panel.frequency.value,
            "units": self.units,
            "rows": self.rows,
            "form": self.form,
            "columns": dict(self.columns),
            "attributes": list(panel.attributes.columns),
            "covariates": list(panel.covariates),
            "warnings": list(self.warnings),
        }

    def describe(self) -> list[str]:
        """How the export was understood, in a few lines. The warnings are not among them."""
        panel = self.panel
        return [f"{self.source}: {len(panel.skus):,} SKUs, {panel.periods:,} weeks"]
