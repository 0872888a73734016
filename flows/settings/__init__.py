"""Every setting under one flat name: flags override HEMCAST_* variables, which override hemcast.toml."""

from __future__ import annotations

import difflib
import json
import os
import time
from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import ConfigDict, Field, SecretStr, TypeAdapter, ValidationError

from expectations.thresholds import Thresholds
from flows.compute.options import ComputeOptions
from flows.settings._file import read_toml
from flows.settings._values import check_location, tidy
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import UsageError
from forecasting.models.names import find
from forecasting.selection.options import Effort, RaceOptions

FORMAT_VERSION = 1
SECRETS = ("optuna_storage",)
_PREFIX = "HEMCAST_"
_DEFAULT_FILE = "hemcast.toml"
LOCATIONS = ("source", "to", "home", "plan", "events", "overrides", "stock", "products", "budget", "exchange")
_FIELDS = {"overrides": "overrides_file"}  # setting -> its field, where a method has the setting's name
_SETTINGS = {field: name for name, field in _FIELDS.items()}

Count = Annotated[int, Field(ge=1)]
Amount = Annotated[float, Field(ge=0)]
Part = TypeVar("Part", ReadOptions, Thresholds, ComputeOptions)


@dataclass(frozen=True, kw_only=True)
class Settings(ReadOptions, Thresholds, ComputeOptions):
    """What docs/settings.md lists. `Settings(...)` takes values as they are; `load_settings` finds and checks them."""

    __pydantic_config__ = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False)

    source: str | None = None
    to: str = "forecasts"
    home: str = ".hemcast"
    plan: str | None = None
    events: str | None = None
    overrides_file: str | None = None  # the setting `overrides`
    stock: str | None = None
    products: tuple[str, ...] = ()
    country: str | None = None
    force: bool = False
    synthetic: bool = False

    lead_time_weeks: Annotated[int, Field(ge=0)] | None = None
    review_weeks: Count = 1
    service_level: Annotated[float, Field(ge=1, lt=100)] = 90  # percent
    min_order: Annotated[int, Field(ge=0)] = 0
    pack: Count = 1

    # As `forecasting.planning.PlanningOptions`, which cannot be imported without pandas.
    objective: Literal["service", "margin"] = "service"
    holding_percent: Amount = 25
    salvage_percent: Annotated[float, Field(ge=0, le=100)] = 30
    budget: Amount | str | None = None  # an amount, or a file
    markdown_steps: tuple[Annotated[float, Field(ge=1, lt=100)], ...] = ()  # percent
    warehouse: str | None = None
    transfer_cost: Amount | None = None
    transfer_weeks: Annotated[int, Field(ge=0)] = 0
    display_min: Annotated[int, Field(ge=0)] = 0

    effort: Effort = "standard"
    horizon: Annotated[int, Field(ge=1, le=366)] = 24
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    group_by: tuple[str, ...] | None = None
    models: tuple[str, ...] = ()
    origins: Count | None = None
    trials: Count | None = None
    steps: Count | None = None
    margin: Annotated[float, Field(ge=0, lt=100)] = RaceOptions.margin
    time_limit_minutes: Amount | None = None
    search: Literal["auto", "always", "never"] = "auto"
    max_live_error_rise: Amount = 0.25
    optuna_storage: SecretStr | None = None

    model_name: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,99}$")] | None = None
    keep_runs: Count = 104
    keep_fits: Annotated[int, Field(ge=0)] = 500
    retries: Annotated[int, Field(ge=0, le=10)] = 2
    retry_seconds: Amount = 5
    lock_wait_seconds: Amount = 1800
    notify: Annotated[str, Field(pattern=r"^[a-z0-9-]+/[a-z0-9-]+$")] | None = None
    browse_url: Annotated[str, Field(pattern=r"^https?://[^\s()@?]+$")] | None = None

    cron: str = "0 6 * * 1"
    search_cron: str = "0 6 1 * *"
    work_pool: str = "hemcast"
    exchange: str | None = None

    def __post_init__(self) -> None:
        for part in (ReadOptions, Thresholds, ComputeOptions):
            part.__post_init__(self)
        for name in self.models:
            find(name)
        for name in LOCATIONS:
            for location in self.locations(name):
                check_location(name, location)

    def locations(self, name: str) -> tuple[str, ...]:
        """The paths or addresses that one of the settings in `LOCATIONS` gives."""
        value = getattr(self, _FIELDS.get(name, name))
        if isinstance(value, tuple | list):
            return tuple(value)
        return (value,) if isinstance(value, str) else ()

    def read_options(self) -> ReadOptions:
        return self._part(ReadOptions)

    def thresholds(self) -> Thresholds:
        return self._part(Thresholds)

    def compute_options(self) -> ComputeOptions:
        return self._part(ComputeOptions)

    def race_options(self, started: float | None = None) -> RaceOptions:
        """The time limit counts from `started`, a time.time() that is now unless given."""
        limit = self.time_limit_minutes
        return RaceOptions(
            effort=self.effort,
            horizon=self.horizon,
            seed=self.seed,
            group_by=self.group_by,
            extra_models=self.models,
            origins=self.origins,
            trials=self.trials,
            steps=self.steps,
            margin=self.margin,
            deadline=None if limit is None else (started or time.time()) + 60 * limit,
        )

    def public(self) -> dict[str, Any]:
        """Every setting but the secret ones, as JSON values."""
        values = {name: getattr(self, _FIELDS.get(name, name)) for name in NAMES if name not in SECRETS}
        return json.loads(json.dumps(values, default=date.isoformat))

    def overrides(self) -> dict[str, Any]:
        """The public settings that differ from their defaults: what a flow run takes as its parameter."""
        defaults = Settings().public()
        return {name: value for name, value in self.public().items() if value != defaults[name]}

    def _part(self, kind: type[Part]) -> Part:
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)})


NAMES = tuple(_SETTINGS.get(field.name, field.name) for field in fields(Settings))


def load_settings(config: str | Path | None = None, **given: Any) -> Settings:
    """Find and check the settings of a run: the given values, over `HEMCAST_*` variables, over the settings file.

    Args:
        config: The settings file. By default `HEMCAST_CONFIG` names it, or else it is ./hemcast.toml, if that exists.
        **given: Settings that docs/settings.md lists. A value of None counts as not given.

    Returns:
        The settings, with a default for each that was found nowhere.

    Raises:
        UsageError: A name or a value is wrong. The message says where it was set.

    Example:
        >>> load_settings(source="sales.csv", group_by="style,color").group_by
        ('style', 'color')
    """
    config = config or os.environ.get(_PREFIX + "CONFIG") or None
    return _layered(
        (str(config or _DEFAULT_FILE), _from_file(config)),
        (_PREFIX, _from_environment()),
        ("the flags", {name: value for name, value in given.items() if value is not None}),
    )


def checked_settings(**given: Any) -> Settings:
    """The given values alone, whatever the environment and hemcast.toml say."""
    return _layered(("the flags", {name: value for name, value in given.items() if value is not None}))


def _layered(*layers: tuple[str, Mapping[str, Any]]) -> Settings:
    values = {}
    places = {}
    for place, layer in layers:
        for key, value in layer.items():
            name = key.replace("-", "_")
            places[name] = _PREFIX + name.upper() if place == _PREFIX else f"{key} in {place}"
            if name not in NAMES:
                near = difflib.get_close_matches(name, NAMES, 1)
                advice = f"Did you mean {near[0]}?" if near else "docs/settings.md lists them all."
                raise UsageError(f"{places[name]} is not a setting. {advice}")
            values[name] = tidy(name, value, name in LOCATIONS, places[name])
    try:
        return TypeAdapter(Settings).validate_python({_FIELDS.get(name, name): values[name] for name in values})
    except ValidationError as error:
        problem = error.errors()[0]
        field = str(problem["loc"][0])
        name = _SETTINGS.get(field, field)
        shown = "cannot be used" if name in SECRETS else f"is {values[name]!r}"
        raise UsageError(f"{places[name]} {shown}. {problem['msg']}.") from None


def _from_file(config: str | Path | None) -> dict[str, Any]:
    path = Path(config or _DEFAULT_FILE)
    if config is None and not path.exists():
        return {}
    values = read_toml(path, LOCATIONS)
    if (version := values.pop("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        raise UsageError(f"{path} has format_version {version!r}, and this hemcast reads {FORMAT_VERSION}.")
    if tables := [name for name, value in values.items() if isinstance(value, dict)]:
        raise UsageError(f"{path} has a table [{tables[0]}]. Settings stand at the top level: remove that line.")
    return values


def _from_environment() -> dict[str, str]:
    """Only the names of settings count: Kubernetes and Docker add HEMCAST_* variables of their own."""
    return {name: value for name in NAMES if (value := os.environ.get(_PREFIX + name.upper()))}
