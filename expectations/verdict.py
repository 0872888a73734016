"""The outcome of a validation, as plain data."""

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from forecasting.errors import DataError

FORMAT_VERSION = 1
Severity = Literal["refusal", "warning"]


@dataclass(frozen=True)
class Outcome:
    name: str
    severity: Severity
    success: bool
    expectation: str  # its type in Great Expectations
    message: str | None  # what was found, if it failed


@dataclass(frozen=True)
class Validation:
    subject: str  # "sales" or "forecast"
    outcomes: tuple[Outcome, ...]
    notes: tuple[str, ...] = ()  # what the reader left out or assumed
    suites: tuple[dict[str, Any], ...] = field(default=(), repr=False)  # Great Expectations' own results

    @property
    def passed(self) -> bool:
        return not self.refusals

    @property
    def refusals(self) -> list[str]:
        return self._messages("refusal")

    @property
    def warnings(self) -> list[str]:
        return [*self.notes, *self._messages("warning")]

    def _messages(self, severity: Severity) -> list[str]:
        failed = [outcome.message for outcome in self.outcomes if outcome.message and outcome.severity == severity]
        return list(dict.fromkeys(failed))

    def raise_if_refused(self) -> None:
        if not self.passed:
            raise DataError("\n".join(self.refusals))

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "subject": self.subject,
            "passed": self.passed,
            "refusals": self.refusals,
            "warnings": self.warnings,
            "checks": [asdict(outcome) for outcome in self.outcomes],
        }
