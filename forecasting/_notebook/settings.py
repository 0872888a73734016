"""A run's settings as keywords, and the reading of the inputs that they name."""

from __future__ import annotations

import difflib
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from forecasting.data.holidays import check_country
from forecasting.data.reading import ReadOptions, read_export
from forecasting.errors import UsageError
from forecasting.planning import OrderTerms, Planning, PlanningOptions, read_planning
from forecasting.selection.options import RaceOptions

Table: TypeAlias = str | Path | pd.DataFrame

_FILES = ("plan", "events", "overrides", "stock", "products", "budget")
_RACE = ("effort", "horizon", "seed", "group_by", "origins", "trials", "steps", "margin")
_OTHERS = ("country", "models", "time_limit_minutes")
_PARTS = (ReadOptions, OrderTerms, PlanningOptions)
_CALLER = 3  # the stack level of the user's own line


@dataclass(frozen=True)
class Settings:
    race: RaceOptions
    reading: ReadOptions
    terms: OrderTerms
    planning: PlanningOptions
    files: Mapping[str, Any]
    country: str | None

    @classmethod
    def of(cls, **given: Any) -> Settings:
        """None leaves a setting at its default."""
        _check_names(given)
        given = {name: value for name, value in given.items() if value is not None}

        def those(names: Any) -> dict[str, Any]:
            return {name: given[name] for name in names if name in given}

        reading, terms, planning = (part(**those(field.name for field in fields(part))) for part in _PARTS)
        race = RaceOptions(**those(_RACE), extra_models=_names(given.get("models", ())))
        if race.group_by is not None:
            race = replace(race, group_by=_names(race.group_by))
        if "time_limit_minutes" in given:
            race = replace(race, deadline=time.time() + 60 * float(given["time_limit_minutes"]))
        country = check_country(given["country"]) if "country" in given else None
        return cls(race, reading, terms, planning, those(_FILES), country)  # type: ignore[arg-type]

    def read(self, sales: Table) -> Planning:
        """Everything is read and checked before anything is trained."""
        reading = read_export(sales, self.reading)
        if self.country is not None:
            reading = replace(reading, panel=replace(reading.panel, country=self.country))
        parts = {"terms": self.terms, "options": self.reading, "settings": self.planning}
        planning = read_planning(reading, self.race.horizon, **parts, **self.files)  # type: ignore[arg-type]
        for warning in (*reading.warnings, *planning.warnings):
            warnings.warn(warning, stacklevel=_CALLER)
        return planning


def _names(given: Any) -> tuple[str, ...]:
    return tuple(name.strip() for name in given.split(",") if name.strip()) if isinstance(given, str) else tuple(given)


def _check_names(given: Mapping[str, Any]) -> None:
    known = [*_FILES, *_RACE, *_OTHERS, *(field.name for part in _PARTS for field in fields(part))]
    if unknown := sorted(set(given) - set(known)):
        near = difflib.get_close_matches(unknown[0], known, n=1)
        advice = f"Did you mean {near[0]!r}?" if near else f"The settings are: {', '.join(sorted(known))}."
        raise UsageError(f"There is no argument {unknown[0]!r}. {advice}")
