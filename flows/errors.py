"""Failures of the outside world, and how their text is kept free of secrets."""

import os
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from forecasting.errors import DataError, HemcastError

if TYPE_CHECKING:
    from expectations import Validation

_IN_ADDRESSES = re.compile(r"(?<=://)[^\s/]+(?=@)|(?<=[?&])(?:[\w-]*(?:password|token|signature|secret)=)[^\s&]+", re.I)
_SECRET_NAMES = re.compile(r"PASSWORD|SECRET|TOKEN|API_KEY|AUTH_STRING")
_SHORTEST_SECRET = 8  # hiding every "test" or "1" would garble the text


class TransientError(HemcastError):
    """A service that is down or overloaded. Trying again may help."""


class BusyError(HemcastError):
    """Another run holds the home or the destination."""


class ConflictError(HemcastError):
    """A conditional write that lost: the object is no longer what the writer last saw."""


class DamagedError(HemcastError):
    """A file at the destination that was edited or removed."""


class RefusedError(DataError):
    """Sales, or a forecast, that failed a check."""

    def __init__(self, message: str, validations: Sequence["Validation"] = ()) -> None:
        super().__init__(message)
        self.validations = validations


def redact(text: str) -> str:
    """The text without the credentials in its addresses, and without the values of secret variables."""
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and _SECRET_NAMES.search(name):
            text = text.replace(value, "***")
    return _IN_ADDRESSES.sub("***", text)
