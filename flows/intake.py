"""From a source to validated sales. Each stage runs once, when it is first asked for."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from flows.pull import Export, pull
from flows.settings import Settings
from forecasting.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from expectations import Validation
    from forecasting.data.panel import Panel
    from forecasting.data.reading import Reading


class Intake:
    def __init__(self, settings: Settings, folder: Path, destination: str | None = None) -> None:
        """Objects are pulled into the folder. The destination's own files are never taken for sales."""
        if settings.source is None:
            raise UsageError("No sales were named. Give SOURCE: a file, a folder or s3://bucket/key.")
        self.source = settings.source
        self._settings, self._folder, self._destination = settings, folder, destination

    @cached_property
    def export(self) -> Export:
        return pull(self.source, self._folder / "sales", apart_from=self._destination)

    @cached_property
    def plan(self) -> Export | None:
        return None if self._settings.plan is None else pull(self._settings.plan, self._folder / "plan")

    @cached_property
    def checksum(self) -> str:
        return self.export.checksum()

    @cached_property
    def reading(self) -> Reading:
        path = self.export.path  # before pandas is imported, so that a mistyped path is reported at once
        from forecasting.data.reading import read_export

        return read_export(path, self._settings.read_options())

    @cached_property
    def sales(self) -> Panel:
        """What the models see: the sales as read, the plan and the country."""
        panel = self.reading.panel
        if self.plan is not None:
            from forecasting.data.reading import with_plan

            panel = with_plan(panel, self.plan.path, self._settings.read_options())
        if self._settings.country is not None:
            from forecasting.data.holidays import check_country

            panel = replace(panel, country=check_country(self._settings.country))
        return panel

    def validate(self, previous: Panel | None = None, published_last: pd.Timestamp | None = None) -> Validation:
        from expectations import validate_sales

        settings = self._settings
        return validate_sales(
            self.reading,
            settings.thresholds(),
            previous=previous,
            published_last=published_last,
            today=settings.as_of,
            force=settings.force,
        )
