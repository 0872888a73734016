"""How a run ended, if it did not fail."""

from dataclasses import dataclass
from typing import Any

from flows._results.alarm import Alarm


@dataclass(frozen=True)
class Outcome:
    destination: str
    manifest: dict[str, Any]  # of the run that is now published
    skipped: str | None = None  # why this run had nothing to do
    alarms: tuple[Alarm, ...] = ()  # those that stand now

    @property
    def run_id(self) -> str:
        return self.manifest["run_id"]
