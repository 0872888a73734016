"""The last writes of a run, in the order that keeps a destination whole: the copies, the pointer, the alias."""

from collections.abc import Mapping

from flows.errors import TransientError
from flows.publishing.destination import Destination
from flows.publishing.pointer import Pointer, Publication
from flows.publishing.upkeep import move_alias, removed_runs
from flows.registry.client import ALIAS, Registry
from forecasting.errors import HemcastError


def next_pointer(
    destination: Destination, run: Publication, checksums: Mapping[str, str], *, synthetic: bool, keep_runs: int
) -> Pointer:
    """The pointer that publishes a run whose files are written."""
    if destination.pointer is None:
        return Pointer(run.run_id, checksums, (run,), synthetic=synthetic)
    return destination.pointer.without(removed_runs(destination)).advanced(run, checksums).expiring(keep_runs)


def commit(destination: Destination, registry: Registry, pointer: Pointer) -> None:
    """It can be called again after any failure."""
    destination.switch(pointer)
    try:
        move_alias(destination, registry)
    except HemcastError as error:
        kind = TransientError if isinstance(error, TransientError) else HemcastError
        raise kind(
            f"The forecast is published, but `{ALIAS}` has not moved yet: run again to move it. {error}"
        ) from None
