"""A sales export as it was understood."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from forecasting.data.locations import LocationSales
from forecasting.data.panel import Panel
from forecasting.data.reading._series.ledger import Entry
from forecasting.wording import counted, named, quoted

READER_VERSION = 3  # rises when some export that was read before is read differently
_SAMPLE_SKUS = 3
_SAMPLE_PERIODS = 6
_DISCOUNT_UNITS = {"share": "a share of the list price", "percent": "a percentage", "amount": "an amount off a unit"}


@dataclass(frozen=True, eq=False)
class Reading:
    """What `read_export` gives: the panel, and how the export became it."""

    panel: Panel
    source: str  # the name of the file or folder
    units: float  # the net sum as read, before returns are set to 0
    columns: Mapping[str, str]  # role -> the file's name for it
    form: str  # the format and the shape, in words
    last_day: pd.Timestamp  # the last day that the last period covers
    counts: pd.DataFrame  # by period: rows, returns, blanks
    findings: Mapping[str, str]  # what to say of the "returns", "blanks" and "gaps", where there are any
    notes: tuple[str, ...]  # what was left out or assumed
    reconciliation: tuple[Entry, ...] = ()  # from the units in the file to those in the panel
    dropped_columns: tuple[str, ...] = ()  # the names of those that held customers' details
    day_first: bool | None = None  # whether 03/04 was 3 April; None if dates were written another way
    locations: LocationSales | None = None  # with --location-column; `panel` is then the chain's

    @property
    def warnings(self) -> list[str]:
        return [*self.notes, *self.findings.values()]

    @property
    def unknown_cells(self) -> int:
        """How many periods after a SKU's first sale count as unknown, over all SKUs."""
        panel = self.panel
        launched = np.arange(panel.periods) >= panel.launch[:, None]
        return int((launched & ~panel.observed).sum())

    def account(self) -> dict[str, Any]:
        """What a person needs to see a misread, as JSON values. A run's manifest keeps it."""
        return {
            "version": READER_VERSION,
            "form": self.form,
            "columns": dict(self.columns),
            "roles": self.panel.roles.as_json(),
            "dropped_columns": list(self.dropped_columns),
            "reconciliation": [entry._asdict() for entry in self.reconciliation],
            "sample": self._sample(),
        }

    def _sample(self) -> dict[str, Any]:
        """The last periods of the best, the middle and the slowest seller among those that sold in them."""
        panel = self.panel
        last = slice(-_SAMPLE_PERIODS, None)
        totals = panel.units[:, last].sum(axis=1)
        ranked = np.argsort(-totals, kind="stable")[: max(_SAMPLE_SKUS, np.count_nonzero(totals))]
        rows = ranked[np.unique(np.linspace(0, len(ranked) - 1, _SAMPLE_SKUS).astype(int))]
        units = np.where(panel.observed[rows, last], panel.units[rows, last].astype(float).round(2), None)  # type: ignore[call-overload]
        return {
            "dates": [day.date().isoformat() for day in panel.dates[last]],
            "series": [{"sku": sku, "units": row} for sku, row in zip(panel.skus[rows], units.tolist(), strict=True)],
        }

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
            "unknown_cells": self.unknown_cells,
            **{key: value for key, value in self.account().items() if key != "version"},
            "attributes": list(panel.attributes.columns),
            "covariates": list(panel.covariates),
            "warnings": self.warnings,
            **({} if self.locations is None else {"locations": self.locations.names}),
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
        if panel.roles.discount is not None:
            lines.append(f"The discount is {_DISCOUNT_UNITS[panel.roles.discount_unit]}.")
        lists = {"Attributes": list(panel.attributes.columns), "Covariates": list(panel.covariates)}
        if self.locations is not None:
            lists[f"Locations ({counted(len(self.locations.sku), 'SKU-location')})"] = self.locations.names
        return lines + [f"{title}: {named(names, 12)}" for title, names in lists.items() if names]
