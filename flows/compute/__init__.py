"""Where fits run: this machine's cores, its GPU, a GPU work pool or a Dask cluster, behind one cache."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.compute.cache import prune_fits
    from flows.compute.runner import open_runner

# Resolved on first use, so that `flows.compute.options` can be imported without pandas.
_HOMES = {"open_runner": "flows.compute.runner", "prune_fits": "flows.compute.cache"}
__all__ = ["open_runner", "prune_fits"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'flows.compute' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
