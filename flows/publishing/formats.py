"""The JSON of published files: strict, so that any language can read it, and versioned."""

import json
import math
from datetime import date, datetime
from typing import Any

from flows.errors import DamagedError
from forecasting.errors import HemcastError

FORMAT_VERSION = 1


def to_json(values: dict[str, Any]) -> bytes:
    document = _plain({"format_version": FORMAT_VERSION} | values)
    return (json.dumps(document, indent=2, ensure_ascii=False, allow_nan=False) + "\n").encode()


def from_json(data: bytes, address: str) -> dict[str, Any]:
    try:
        values = json.loads(data)
        newer = values["format_version"] > FORMAT_VERSION
    except (ValueError, KeyError, TypeError):
        raise damaged(address) from None
    if newer:
        raise HemcastError(
            f"{address} has format version {values['format_version']}, and this hemcast reads up to "
            f"{FORMAT_VERSION}. Upgrade hemcast."
        )
    return values


def damaged(address: str) -> HemcastError:
    return DamagedError(f"{address} is not as hemcast wrote it. Restore it, or run `hemcast repair`.")


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, datetime) and value.tzinfo is not None:
        return value.isoformat(timespec="seconds")
    if isinstance(value, date):
        return value.isoformat()[:10] if value == value else None  # NaT differs from itself
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
