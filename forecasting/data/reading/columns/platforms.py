"""The shop platforms whose exports are known. platforms.toml holds the knowledge, and says what each key means."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

from forecasting.data.reading.columns.names import VARIANTS, spelling

_NEEDED = ("marks", "date", "units", "sku")

Rows = Mapping[str, tuple[str, ...]]  # the spelling of a column -> those of its values in the rows that are meant


@dataclass(frozen=True, eq=False)
class Platform:
    name: str
    choices: Mapping[str, list[tuple[str, ...]]]  # by key; a choice is the spellings of one or more columns
    sales_rows: Rows = field(default_factory=dict)
    discount_rows: Rows = field(default_factory=dict)
    other_channel_rows: Rows = field(default_factory=dict)

    def spellings(self, *keys: str) -> list[str]:
        """Of the columns under these keys, or under all."""
        return [name for key in keys or self.choices for choice in self.choices.get(key, ()) for name in choice]


@cache
def platforms() -> tuple[Platform, ...]:
    entries = tomllib.loads(files(__package__).joinpath("platforms.toml").read_text(encoding="utf-8"))["platform"]
    return tuple(_platform(**entry) for entry in entries)


def _platform(name: str, **entry: Any) -> Platform:
    choices = {key: list(map(_choice, listed)) for key, listed in entry.items() if not key.endswith("_rows")}
    rows = {
        key: {spelling(column): _choice(values) for column, values in listed.items()}
        for key, listed in entry.items()
        if key not in choices
    }
    return Platform(name, choices, **rows)


def _choice(names: str | list[str]) -> tuple[str, ...]:
    return tuple(map(spelling, [names] if isinstance(names, str) else names))


def recognise(header: Iterable[str]) -> Platform | None:
    present = set(map(spelling, header)) - set(VARIANTS)
    return next((each for each in platforms() if all(present & set(each.spellings(key)) for key in _NEEDED)), None)
