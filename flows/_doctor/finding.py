"""One line of `hemcast doctor`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from flows.errors import redact
from forecasting.errors import HemcastError

State = Literal["ok", "warning", "fault", "unused"]
Check = Callable[[], str]
"""Says what it found, or raises a HemcastError that says what is wrong and what to do."""


class Unused(Exception):
    """These settings do not use the thing."""


class Caution(HemcastError):
    """A run would still publish."""


@dataclass(frozen=True)
class Finding:
    name: str
    state: State
    detail: str


def examine(name: str, check: Check) -> Finding:
    """No failure of one check keeps the others from being made."""
    state: State = "ok"
    try:
        detail = check()
    except Unused as reason:
        state = "unused"
        detail = str(reason)
    except HemcastError as error:
        state = "warning" if isinstance(error, Caution) else "fault"
        detail = str(error)
    except Exception as error:
        state = "fault"
        detail = f"{type(error).__name__}: {error}"
    return Finding(name, state, " ".join(redact(detail).split()))
