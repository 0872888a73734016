"""A sales export as it was understood."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading.wording import counted, named, quoted


@dataclass(frozen=True, eq=False)
class Reading:
    panel: Panel
    source: str  # the name of the file or folder
    units: float  # the net sum as read, before returns are set to 0
    columns: Mapping[str, str]  # role -> the file's name for it
    form: str  # the format and the shape, in words
    last_day: pd.Timestamp  # the last day that the last period covers
    counts: pd.DataFrame  # by period: rows, returns, blanks
    findings: Mapping[str, str]  # what to say of the "returns", "blanks" and "gaps", where there are any
    notes: tuple[str, ...]  # what was left out or assumed

    @property
    def warnings(self) -> list[str]:
        return [*self.notes, *self.findings.values()]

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
            "form": self.form,
            "columns": dict(self.columns),
            "attributes": list(panel.attributes.columns),
            "covariates": list(panel.covariates),
            "warnings": self.warnings,
        }

    def describe(self) -> list[str]:
        """How the export was understood, in a few lines. The warnings are not among them."""
        panel = self.panel
        weekday = f" ({panel.dates[0].day_name()}s)" if panel.frequency == "week" else ""
        span = f"from {panel.dates[0].date()} to {panel.dates[-1].date()}{weekday}"
        units = f"{self.units:,.2f}".removesuffix(".00")
        lines = [
            f"{self.source}: {self.form}",
            f"{counted(len(panel.skus), 'SKU')}, {counted(panel.periods, panel.frequency)} {span}, {units} units",
            "Columns: " + ", ".join(f"{role} = {quoted(name)}" for role, name in self.columns.items()),
        ]
        lists = {"Attributes": list(panel.attributes.columns), "Covariates": list(panel.covariates)}
        return lines + [f"{title}: {named(names, 12)}" for title, names in lists.items() if names]
