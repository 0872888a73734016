"""hemcast.toml as editors on Windows save it: in UTF-16 or a code page, and with backslashes in its paths."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from forecasting.data.reading import to_utf8
from forecasting.errors import DataError, UsageError

_QUOTED_VALUE = re.compile(r'^(\s*[\w-]+\s*=\s*)"([^"\n]*\\[^"\n]*)"(?=\s*(#.*)?$)', re.MULTILINE)
_ADVICE = {
    "[“”‘’„]": 'Use straight quotes, as in "sales.csv".',
    r"\\": r"Put a path that has backslashes in single quotes, as in 'C:\Sales\orders.csv'.",
    r"=\s*[^\s\"'\[]": 'Put text in quotes, as in source = "sales.csv", and write true and false in lower case.',
}


def read_toml(path: Path, paths: tuple[str, ...]) -> dict[str, Any]:
    """`paths` are the keys whose values are paths."""
    try:
        data, _ = to_utf8(str(path), path.read_bytes(), None, [])
    except OSError as error:
        raise UsageError(f"The settings file {path} cannot be read: {error.strerror}.") from None
    except DataError:
        raise UsageError(f"The encoding of {path} cannot be told. Save it as UTF-8.") from None
    text = _QUOTED_VALUE.sub(lambda found: _as_meant(found, paths), data.decode())
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise UsageError(f"{path} is not valid TOML: {error}.{_advice(text, str(error))}") from None


def _as_meant(found: re.Match[str], paths: tuple[str, ...]) -> str:
    r"""TOML refuses "C:\Users", and reads "C:\temp\new.csv" with a tab and a line break in it."""
    key = found[1].strip(" \t\r\n=")
    if key not in paths:
        return found[0]
    try:
        is_escaped_right = tomllib.loads(f'path = "{found[2]}"')["path"].isprintable()
    except tomllib.TOMLDecodeError:
        is_escaped_right = False
    return found[0] if is_escaped_right else found[1] + json.dumps(found[2], ensure_ascii=False)


def _advice(text: str, error: str) -> str:
    """The line itself is not shown, since it may hold a password."""
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else text.rstrip().rpartition("\n")[2]
    if "overwrite" in error:
        return " Give each setting once."
    return next((f" {advice}" for pattern, advice in _ADVICE.items() if re.search(pattern, line)), "")
