"""Failures of the outside world, and how their text is kept free of secrets."""

import os
import re

from forecasting.errors import HemcastError

_IN_ADDRESSES = re.compile(r"(?<=://)[^\s/]+(?=@)|(?<=[?&])(?:[\w-]*(?:password|token|signature|secret)=)[^\s&]+", re.I)
_SECRET_NAMES = re.compile(r"PASSWORD|SECRET|TOKEN|API_KEY|AUTH_STRING")
_SHORTEST_SECRET = 8  # hiding every "test" or "1" would garble the text


class TransientError(HemcastError):
    """A service that is down or overloaded. Trying again may help."""


class BusyError(HemcastError):
    """Another run holds the home or the destination."""


class ConflictError(HemcastError):
    """A conditional write that lost: the object is no longer what the writer last saw."""


def redact(text: str) -> str:
    """The text without the credentials in its addresses, and without the values of secret variables."""
    for name, value in os.environ.items():
        if len(value) >= _SHORTEST_SECRET and _SECRET_NAMES.search(name):
            text = text.replace(value, "***")
    return _IN_ADDRESSES.sub("***", text)
