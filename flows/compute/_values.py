"""hemcast's dataclasses of arrays and frames as bytes, for another process. Nothing is pickled."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

from forecasting.archive import State, as_array, pack, unpack

_KIND = "value"
_PACKAGES = ("forecasting.", "flows.")


def to_bytes(value: Any) -> bytes:
    arrays: dict[str, np.ndarray] = {}
    return pack(_KIND, State({"value": _described(value, arrays)}, arrays))


def _described(part: Any, arrays: dict[str, np.ndarray]) -> list[Any]:
    """Its kind, and then what `_rebuilt` needs. Its arrays are added to `arrays`."""
    if is_dataclass(part):
        given = {field.name: getattr(part, field.name) for field in fields(part) if field.init}
        return ["dataclass", name_of(type(part)), _described(given, arrays)]
    if isinstance(part, pd.DataFrame):
        columns = {name: part[name].to_numpy() for name in part}
        return ["frame", _described(part.index, arrays), _described(columns, arrays)]
    if isinstance(part, pd.Index):
        return ["index", part.name, _described(part.to_numpy(), arrays)]
    if isinstance(part, np.ndarray) and part.dtype.kind in "OU":
        return ["texts", part.tolist()]
    if isinstance(part, np.ndarray):
        arrays[name := str(len(arrays))] = part.view(np.int64) if part.dtype.kind == "M" else part
        return ["array", name, str(part.dtype)]
    if isinstance(part, bytes):
        arrays[name := str(len(arrays))] = as_array(part)
        return ["bytes", name]
    if isinstance(part, Mapping):
        return ["mapping", {name: _described(item, arrays) for name, item in part.items()}]
    if isinstance(part, tuple):
        return ["tuple", [_described(item, arrays) for item in part]]
    return ["plain", part.item() if isinstance(part, np.generic) else part]


def from_bytes(data: bytes) -> Any:
    state = unpack(_KIND, data)
    return _rebuilt(state.values["value"], state.arrays)


def _rebuilt(description: list[Any], arrays: Mapping[str, np.ndarray]) -> Any:
    match description:
        case ["dataclass", name, given]:
            return named(name)(**_rebuilt(given, arrays))
        case ["frame", index, columns]:
            return pd.DataFrame(_rebuilt(columns, arrays), _rebuilt(index, arrays))
        case ["index", name, values]:
            return pd.Index(_rebuilt(values, arrays), name=name)
        case ["texts", texts]:
            return np.array(texts, dtype=object)
        case ["array", name, dtype]:
            return arrays[name].view(dtype)
        case ["bytes", name]:
            return arrays[name].tobytes()
        case ["mapping", items]:
            return {name: _rebuilt(item, arrays) for name, item in items.items()}
        case ["tuple", items]:
            return tuple(_rebuilt(item, arrays) for item in items)
    return description[1]


def name_of(definition: Any) -> str:
    """Of a class or a function at the top of one of hemcast's modules."""
    return f"{definition.__module__}:{definition.__name__}"


def named(name: str) -> Any:
    if not name.startswith(_PACKAGES):
        raise ValueError(f"{name} is no part of hemcast.")
    module, _, attribute = name.partition(":")
    return getattr(import_module(module), attribute)
