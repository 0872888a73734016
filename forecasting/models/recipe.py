"""A recipe says what to fit. It is frozen, hashable and plain JSON."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any, TypeVar

from forecasting.data.groups import ALL
from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.base import Context, Model
from forecasting.models.isolation import isolated
from forecasting.models.names import Entry, find

Settings = TypeVar("Settings")
_BY_GROUP = Entry("grouped:Grouped", "One model of any kind for each group")


@dataclass(frozen=True)
class Recipe:
    """What to fit. `fit(panel)` returns a model, whose `predict(panel)` returns a `Forecast`.

    Args:
        model: A name that `hemcast models` lists.
        settings: The model's own, as docs/models.md gives them.
        grouping: "all", "cluster", or an attribute such as "style", for a model of each of its values.
        horizon: Periods to forecast.
        seed: The same seed gives the same model.

    Example:
        >>> sales = Panel.from_array([[3, 5, 4, 4]])
        >>> Recipe("moving-average", horizon=2).fit(sales).predict(sales).mean.tolist()
        [[4.0, 4.0]]
    """

    model: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    grouping: str = ALL
    horizon: int = 24
    seed: int = 0

    def __post_init__(self) -> None:
        find(self.model)
        # A copy through JSON, so that a recipe equals itself after it has been stored.
        object.__setattr__(self, "settings", json.loads(json.dumps(dict(self.settings))))

    def __hash__(self) -> int:
        return hash(self.key)

    @cached_property
    def key(self) -> str:
        return hashlib.sha256(json.dumps(self.to_dict(), sort_keys=True).encode()).hexdigest()[:16]

    @property
    def label(self) -> str:
        return self.model if self.grouping == ALL else f"{self.model} by {self.grouping}"

    def to_dict(self) -> dict[str, Any]:
        """JSON values; `Recipe(**values)` reads them back."""
        return asdict(self)

    def with_settings(self, **settings: Any) -> Recipe:
        return replace(self, settings={**self.settings, **settings})

    def configure(self, kind: type[Settings]) -> Settings:
        """The settings as the model's own dataclass, over the preset that the table of names gives."""
        known = [setting.name for setting in fields(kind)]  # type: ignore[arg-type]
        if unknown := sorted(set(self.settings) - set(known)):
            raise UsageError(f"{self.model} has no setting {unknown[0]!r}. It has: {', '.join(known) or 'none'}.")
        return kind(**{**find(self.model).preset, **self.settings})

    def model_class(self) -> type[Model]:
        kind = find(self.model).load()
        if self.grouping == ALL or kind.fits_groups:
            return kind
        return _BY_GROUP.load()

    def fit(self, panel: Panel, device: str = "auto", start: Model | None = None) -> Model:
        with isolated():
            return self.model_class().fit(self, panel.without_costs(), Context(device, start))
