"""Data as it is stored in the page. assets/packed.js reads it."""

import base64
import json
import zlib
from typing import Any

import numpy as np
import pandas as pd

_EFFORT = 3  # of zlib's 9. More takes three times as long, and saves a tenth.


def iso(weeks: Any) -> list[str]:
    return list(pd.DatetimeIndex(weeks).strftime("%Y-%m-%d"))


def to_json(data: Any) -> str:
    """JSON that cannot end the script element that holds it."""
    return json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def pack_numbers(values: np.ndarray) -> str:
    return _deflated(values.astype("<f4").tobytes())


def pack_json(data: Any) -> str:
    return _deflated(to_json(data).encode())


def cells(column: pd.Series) -> list[Any]:
    """JSON values: dates as ISO text, and None for what is unknown."""
    if column.dtype.kind == "M":
        values = np.datetime_as_string(column.to_numpy(), "D")
    elif column.dtype.kind == "f":
        column = column.where(np.isfinite(column))
        values = column.to_numpy(dtype=float).round(4)
    else:
        values = column.to_numpy()
    values = values.astype(object)
    values[column.isna().to_numpy()] = None
    return values.tolist()


def _deflated(data: bytes) -> str:
    return base64.b64encode(zlib.compress(data, _EFFORT)).decode()
