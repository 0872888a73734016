"""An alarm: something that a person must look at, though no run has failed."""

from dataclasses import asdict, dataclass
from typing import Literal

Kind = Literal["accuracy", "blend", "sales", "schedule"]

_TITLES: dict[Kind, str] = {
    "accuracy": "Live accuracy has fallen",
    "blend": "The forecast is worse than a plain average",
    "sales": "Sales have stopped arriving",
    "schedule": "The schedule has stopped firing",
}


@dataclass(frozen=True)
class Alarm:
    """At most one of each kind stands at a time."""

    kind: Kind
    since: str  # an ISO date
    message: str  # plain text: the figures, and what to do

    @property
    def title(self) -> str:
        return _TITLES[self.kind]

    def to_dict(self) -> dict[str, str]:
        """As in manifest.json and `hemcast status --json`."""
        return asdict(self) | {"title": self.title}

    def __str__(self) -> str:
        return f"{self.title} (since {self.since}). {self.message}"
