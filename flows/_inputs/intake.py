"""From a source to validated sales. Each stage runs once, when it is first asked for."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows._inputs.pull import Export, pull
from flows.settings import Settings
from forecasting.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from expectations import Validation
    from forecasting.data.panel import Panel
    from forecasting.data.reading import Reading
    from forecasting.planning import Planning

_PLANNER_FILES = ("plan", "events", "overrides", "stock", "products", "budget")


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

    @property
    def plan(self) -> Export | None:
        return self.planner_files.get("plan")

    @cached_property
    def planner_files(self) -> dict[str, Export]:
        """Those that were given, by the name of their setting. A second file of products is `products_2`."""
        return {
            name if number == 1 else f"{name}_{number}": file
            for name, files in self._files.items()
            for number, file in enumerate(files, 1)
        }

    @cached_property
    def _files(self) -> dict[str, list[Export]]:
        def pulled(name: str) -> list[Export]:
            sources = enumerate(self._settings.locations(name))
            return [pull(source, self._folder / name / str(number)) for number, source in sources]

        return {name: pulled(name) for name in _PLANNER_FILES}

    @cached_property
    def checksum(self) -> str:
        return self.export.checksum()

    @cached_property
    def reading(self) -> Reading:
        path = self.export.path  # before pandas is imported, so that a mistyped path is reported at once
        _ = self._files
        from forecasting.data.reading import read_export

        return read_export(path, self._settings.read_options())

    @cached_property
    def planning(self) -> Planning:
        """The planner's files and settings, checked against the sales."""
        given = self.planner_arguments()
        from forecasting.planning import read_planning

        settings = self._settings
        reading = self.reading
        if settings.country is not None:
            from forecasting.data.holidays import check_country

            reading = replace(reading, panel=replace(reading.panel, country=check_country(settings.country)))
        return read_planning(reading, settings.horizon, **given)

    def planner_arguments(self) -> dict[str, Any]:
        """The keywords of `read_planning`, with every file on this machine."""
        paths = {name: [file.path for file in files] for name, files in self._files.items() if files}
        from forecasting.planning import OrderTerms, PlanningOptions

        def part(kind: type) -> Any:
            return kind(**{field.name: getattr(self._settings, field.name) for field in fields(kind)})

        return {
            "budget": self._settings.budget,  # an amount, unless it is among the paths
            **{name: found if name == "products" else found[0] for name, found in paths.items()},
            "terms": part(OrderTerms),
            "settings": part(PlanningOptions),
            "options": self._settings.read_options(),
        }

    @cached_property
    def sales(self) -> Panel:
        """The sales as read, with the plan and the country. Asking for them also checks the planner's files."""
        return self.planning.sales

    @property
    def history(self) -> Panel:
        """What the models learn from: the sales without costs, and without the weeks of past events."""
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
