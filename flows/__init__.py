"""The weekly run and all that it touches: Prefect, storage, the registry, publishing and the command line.

Example:
    Publish a forecast, and look for alarms::

        import flows

        settings = flows.load_settings(source="sales.csv", to="forecasts")
        outcome = flows.run_weekly(settings)
        alarms = flows.read_status(settings.to)["alarms"]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import forecasting  # noqa: F401 (it serves the old import paths)

if TYPE_CHECKING:
    from flows._results.alarm import Alarm
    from flows._results.outcome import Outcome
    from flows.launch import run_weekly
    from flows.publishing.rollback import roll_back
    from flows.publishing.status import read_status
    from flows.settings import Settings, load_settings

# Resolved on first use, so that `hemcast --help` answers at once.
_HOMES = {
    "Alarm": "_results.alarm",
    "Outcome": "_results.outcome",
    "Settings": "settings",
    "load_settings": "settings",
    "read_status": "publishing.status",
    "roll_back": "publishing.rollback",
    "run_weekly": "launch",
}
__all__ = ["Alarm", "Outcome", "Settings", "load_settings", "read_status", "roll_back", "run_weekly"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
