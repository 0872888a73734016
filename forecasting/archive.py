"""The one stored form of panels, models and fits: a safetensors file with versioned JSON beside its arrays.

Version 1 kept the JSON in the header, which safetensors limits to 100 MB. Version 2 keeps it in an array.
In version 3 a model names its design, which a reader of version 2 would overlook.
"""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
import safetensors.numpy
from safetensors import SafetensorError

from forecasting.errors import HemcastError

FORMAT_VERSION = 3
_SEPARATOR = "/"
_VALUES = "__hemcast__"  # the array that holds the JSON
_BYTES_AT_ONCE = 2**24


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
    return safetensors.numpy.save(_arrays(state), _metadata(kind))


def pack_into(file: IO[bytes], kind: str, state: State) -> None:
    """As `pack`, an array at a time. The library would hold two more copies of a chain's sales."""
    arrays = sorted(_arrays(state).items(), key=lambda item: -item[1].itemsize)  # so that each is aligned
    header: dict[str, object] = {"__metadata__": _metadata(kind)}
    offset = 0
    for name, array in arrays:
        dtype = "BOOL" if array.dtype == bool else f"{array.dtype.kind.upper()}{8 * array.itemsize}"
        header[name] = {"dtype": dtype, "shape": array.shape, "data_offsets": [offset, offset + array.nbytes]}
        offset += array.nbytes
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 8)
    file.write(len(text).to_bytes(8, "little") + text)
    for _, array in arrays:
        content = array.reshape(-1).view(np.uint8)
        for first in range(0, len(content), _BYTES_AT_ONCE):
            file.write(content[first : first + _BYTES_AT_ONCE].tobytes())


def _arrays(state: State) -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    tree = _flatten(state, "", arrays)
    return arrays | {_VALUES: as_array(json.dumps(tree).encode())}


def _metadata(kind: str) -> dict[str, str]:
    return {"hemcast": json.dumps({"format_version": FORMAT_VERSION, "kind": kind})}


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
