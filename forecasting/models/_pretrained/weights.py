"""The pretrained weights that ship with the package."""

import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save_file

from forecasting.errors import HemcastError

SHIPPED = Path(__file__).with_name("weights.safetensors")
COMPANION = Path(__file__).with_name("companion.safetensors")  # the second network
_FORMAT_VERSION = "2"
_REMEDY = "Install hemcast again."


def save_weights(weights: Mapping[str, np.ndarray], path: Path, notes: Mapping[str, str]) -> None:
    halves = {name: array.astype(np.float16) for name, array in weights.items()}
    unfinished = path.with_suffix(".partial")
    save_file(halves, unfinished, {**notes, "format_version": _FORMAT_VERSION, "sha256": _checksum(halves)})
    unfinished.chmod(0o644)
    unfinished.replace(path)


def read_weights(path: Path) -> dict[str, np.ndarray]:
    """Raises HemcastError if the file is missing, damaged or of another format."""
    if not path.is_file():
        raise HemcastError(f"PatchTSDD's pretrained weights are missing from {path}. {_REMEDY}")
    try:
        with safe_open(path, "numpy") as file:
            notes = file.metadata() or {}
            weights = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
    except (SafetensorError, OSError) as error:
        raise HemcastError(f"PatchTSDD's pretrained weights in {path} are damaged ({error}). {_REMEDY}") from error
    if (version := notes.get("format_version")) != _FORMAT_VERSION:
        raise HemcastError(
            f"PatchTSDD's pretrained weights in {path} have format version {version}, "
            f"and this hemcast reads version {_FORMAT_VERSION}. {_REMEDY}"
        )
    if notes.get("sha256") != _checksum(weights):
        raise HemcastError(f"PatchTSDD's pretrained weights in {path} are damaged (wrong checksum). {_REMEDY}")
    return weights


def check_weights() -> None:
    """Make sure that the pretrained weights are whole.

    Raises:
        HemcastError: They are missing, damaged or of another format. The message says how to restore them.
    """
    read_weights(SHIPPED)
    read_weights(COMPANION)


@cache
def shipped_weights() -> dict[str, np.ndarray]:
    return read_weights(SHIPPED)


@cache
def companion_weights() -> dict[str, np.ndarray]:
    return read_weights(COMPANION)


def _checksum(weights: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name in sorted(weights):
        digest.update(name.encode())
        digest.update(weights[name].tobytes())
    return digest.hexdigest()
