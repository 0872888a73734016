"""From a source to validated sales. Each stage runs once, when it is first asked for."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from flows._inputs.pull import Export, pull
from flows.settings import Settings
from forecasting.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from expectations import Validation
    from forecasting.data.panel import Panel
    from forecasting.data.reading import Reading
    from forecasting.planning import Planning


class Intake:
    def __init__(self, settings: Settings, folder: Path, destination: str | None = None) -> None:
        """Objects are pulled into the folder. The destination's own files are never taken for sales."""
        if settings.source is None:
            raise UsageError("No sales were named. Give SOURCE: a file, a folder or s3://bucket/key.")
        self.source = settings.source
        self._settings = settings
        self._folder = folder
        self._destination = destination

    @cached_property
    def export(self) -> Export:
        return pull(self.source, self._folder / "sales", apart_from=self._destination)

    @cached_property
    def plan(self) -> Export | None:
        return self._pull("plan", self._settings.plan)

    @cached_property
    def planner_files(self) -> dict[str, Export]:
        """Those that were given, by the name of their setting."""
        settings = self._settings
        sources = {"events": settings.events, "overrides": settings.overrides_file, "stock": settings.stock}
        files = {"plan": self.plan} | {name: self._pull(name, source) for name, source in sources.items()}
        return {name: file for name, file in files.items() if file is not None}

    def _pull(self, name: str, source: str | None) -> Export | None:
        return None if source is None else pull(source, self._folder / name)

    @cached_property
    def checksum(self) -> str:
        return self.export.checksum()

    @cached_property
    def reading(self) -> Reading:
        path = self.export.path  # before pandas is imported, so that a mistyped path is reported at once
        from forecasting.data.reading import read_export

        return read_export(path, self._settings.read_options())

    @cached_property
    def planning(self) -> Planning:
        """The plan, events, overrides and stock, checked against the sales."""
        paths = {name: file.path for name, file in self.planner_files.items()}
        from forecasting.planning import OrderTerms, read_planning

        settings = self._settings
        reading = self.reading
        if settings.country is not None:
            from forecasting.data.holidays import check_country

            reading = replace(reading, panel=replace(reading.panel, country=check_country(settings.country)))
        terms = OrderTerms(**{field.name: getattr(settings, field.name) for field in fields(OrderTerms)})
        return read_planning(reading, settings.horizon, terms=terms, options=settings.read_options(), **paths)

    @cached_property
    def sales(self) -> Panel:
        """The sales as read, with the plan and the country. Asking for them also checks the planner's files."""
        return self.planning.sales

    @property
    def history(self) -> Panel:
        """What the models learn from: the sales without the weeks of past events."""
        return self.planning.history

    def validate(
        self, previous: Panel | None = None, published_last: pd.Timestamp | None = None, reread: bool = False
    ) -> Validation:
        """`reread` says that an older reader read `previous`. The warnings include those about the planner's files."""
        from expectations import validate_sales

        settings = self._settings
        validation = validate_sales(
            self.reading,
            settings.thresholds(),
            previous=previous,
            published_last=published_last,
            today=settings.as_of,
            force=settings.force,
            reread=reread,
        )
        return replace(validation, notes=(*validation.notes, *self.planning.warnings))
