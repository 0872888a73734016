"""Fits are keyed by the code that made them, so every machine of a run must have the same code."""

from forecasting.errors import HemcastError
from forecasting.models.jobs import code_version


def require_same_code(version: str, who: str) -> None:
    if version != code_version():
        raise HemcastError(
            f"{who} has hemcast code {code_version()}, but the run that sent the work has {version}. "
            "Install the same release on both, with the same constraints.txt, and restart the worker."
        )
