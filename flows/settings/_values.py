"""One setting's value, from the forms in which flags, variables and the settings file give it."""

import os
import re
from pathlib import Path
from typing import Any

from forecasting.errors import UsageError

_LISTS = ("group_by", "models", "sku_columns", "ignore_columns")
_PLAIN_NUMBER = re.compile(r"[-+]?\d+(\.\d{0,2})?([eE]\+?\d+)?")  # 50.000 may be fifty or fifty thousand
_SPELT_AMOUNT = re.compile(r"[^\w/\\]*\d[\d\s.,'_]*([kKmM]|[A-Z]{3})?[^\w/\\]*")  # such as $50,000 or 50k


def tidy(name: str, value: Any, is_location: bool, place: str) -> Any:
    """`place` says where the value was set."""
    if name == "products":
        return _paths(value)
    if name == "budget":
        return _budget(value, place)
    if is_location:
        return _path(value)
    if name == "where" and isinstance(value, str):
        return re.split(r",(?=[^,]*=)", value)  # a value may hold commas too
    if name == "markdown_steps" and isinstance(value, str | int | float):
        return _split(str(value).replace("%", ""))
    if name in _LISTS and isinstance(value, str):
        value = _split(value)
    if name == "group_by" and isinstance(value, list | tuple):
        return [part for part in value if part not in ("all", "none")]  # one model for all is always raced
    return value


def check_location(name: str, location: str) -> None:
    if location == "":
        raise UsageError(f"{name} is empty. Give a path.")
    if "://" not in location:
        return
    scheme, rest = location.split("://", 1)
    if name == "home":
        raise UsageError("home must be a local folder.")
    if scheme != "s3":
        raise UsageError(f"{name} starts with {scheme}://. Give a local path or an s3:// address.")
    if "@" in rest.split("/")[0] or ":" in rest.split("/")[0]:
        raise UsageError(f"{name} must be s3://bucket/key. Credentials and endpoints go in the usual AWS settings.")


def _split(text: str) -> list[str]:
    return [part.strip() for part in text.split(",") if part.strip()]


def _path(value: Any) -> Any:
    if isinstance(value, str | Path):
        return os.path.expanduser(value)  # noqa: PTH111 - Path would turn s3:// into s3:/
    return value


def _exists(text: str) -> bool:
    return os.path.exists(_path(text))  # noqa: PTH110 - Path raises for a name that is too long


def _paths(value: Any) -> Any:
    """Commas separate several, unless the whole text names a file."""
    if isinstance(value, str) and not _exists(value):
        value = _split(value)
    elif isinstance(value, str | Path):
        value = [value]
    return [_path(each) for each in value] if isinstance(value, list | tuple) else value


def _budget(value: Any, place: str) -> Any:
    """An amount, or else a file."""
    if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value.strip()):
        value = float(value)
    if isinstance(value, bool) or (isinstance(value, int | float) and not 0 <= value < float("inf")):
        raise UsageError(f"{place} is {value!r}. Give an amount of at least 0, or a file.")
    if isinstance(value, str) and _SPELT_AMOUNT.fullmatch(value) and not _exists(value):
        raise UsageError(f"{place} is {value!r}. Write an amount in digits alone, such as 50000, or give a file.")
    return float(value) if isinstance(value, int) else _path(value)
