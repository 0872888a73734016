"""The one stored form of panels, models and fits: a safetensors file with versioned JSON beside its arrays.

Version 1 kept the JSON in the header, which safetensors limits to 100 MB. Version 2 keeps it in an array.
In version 3 a model names its design, which a reader of version 2 would overlook.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from forecasting.errors import HemcastError

FORMAT_VERSION = 3
_SEPARATOR = "/"
_VALUES = "__hemcast__"  # the array that holds the JSON


@dataclass(frozen=True)
class State:
    """JSON values, named arrays and nested states. The names of parts hold no slash."""

    values: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)
    parts: dict[str, State] = field(default_factory=dict)


def as_array(data: bytes) -> np.ndarray:
    """Bytes as an array that a state can hold; `.tobytes()` gives them back."""
    return np.frombuffer(data, dtype=np.uint8)


def pack(kind: str, state: State) -> bytes:
    arrays: dict[str, np.ndarray] = {}
    tree = _flatten(state, "", arrays)
    arrays[_VALUES] = as_array(json.dumps(tree).encode())
    header = {"format_version": FORMAT_VERSION, "kind": kind}
    return safetensors.numpy.save(arrays, metadata={"hemcast": json.dumps(header)})


def unpack(kind: str, data: bytes) -> State:
    try:
        arrays = safetensors.numpy.load(data)
        length = int.from_bytes(data[:8], "little")
        header = json.loads(json.loads(data[8 : 8 + length])["__metadata__"]["hemcast"])
    except (SafetensorError, KeyError, ValueError) as error:
        raise HemcastError(f"This is not a whole hemcast {kind} file ({error}).") from error
    if header["kind"] != kind:
        raise HemcastError(f"This file holds a {header['kind']}, not a {kind}.")
    if header["format_version"] > FORMAT_VERSION:
        raise HemcastError(
            f"This {kind} has format version {header['format_version']}, and this hemcast reads up to "
            f"{FORMAT_VERSION}. Upgrade hemcast."
        )

    try:
        tree = header["state"] if header["format_version"] == 1 else json.loads(arrays[_VALUES].tobytes())
        return _rebuild(tree, "", arrays)
    except (KeyError, ValueError) as error:
        raise HemcastError(f"This is not a whole hemcast {kind} file ({error}).") from error


# These two are no closures: one that calls itself is a cycle, and would keep its arrays until the next collection.
def _flatten(node: State, prefix: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    # safetensors writes an array's buffer as it lies in memory, so it must be in C order.
    arrays.update({prefix + name: np.asarray(array, order="C") for name, array in node.arrays.items()})
    parts = {name: _flatten(part, prefix + name + _SEPARATOR, arrays) for name, part in node.parts.items()}
    return {"values": node.values, "arrays": list(node.arrays), "parts": parts}


def _rebuild(node: dict[str, Any], prefix: str, arrays: dict[str, np.ndarray]) -> State:
    parts = {name: _rebuild(part, prefix + name + _SEPARATOR, arrays) for name, part in node["parts"].items()}
    return State(node["values"], {name: arrays[prefix + name] for name in node["arrays"]}, parts)
