"""What is published, and how earlier forecasts have fared. It reads the destination alone, and takes no lock."""

from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from flows.publishing.destination import MANIFEST, POINTER, Destination
from flows.publishing.watch import Watch, published_alarms
from flows.storage import open_store


def read_status(location: str) -> dict[str, Any]:
    """Read what is published, the alarms that stand and live accuracy.

    Args:
        location: The destination: a folder, or an s3:// prefix.

    Returns:
        The values that `hemcast status --json` prints. `run_id` is None if nothing is published, and
        `faults` says what `hemcast repair` would mend at the destination.
    """
    destination = Destination(open_store(location))
    if (pointer := destination.refresh()) is None:
        return {"destination": destination.location, "run_id": None, "alarms": [], "faults": _lost_pointer(destination)}
    current = pointer.current
    store = destination.store
    manifest = destination.document(current)
    live = destination.document(current, "live.json")
    kept = set(store.list("runs/"))
    alarms = [*published_alarms(manifest), *Watch.read(store).overdue(pointer, datetime.now(UTC))]
    return {
        "destination": destination.location,
        "alarms": [alarm.to_dict() for alarm in alarms],
        "faults": _wrong_copies(destination),
        "effort": manifest["settings"]["effort"],
        **{name: manifest[name] for name in ("run_id", "created", "synthetic", "input", "verdict", "selection")},
        "model": manifest["model"],
        "forecast": store.address("latest/forecast.csv"),
        "report": store.address(f"{current.path}/report.html"),
        "live": live["scores"],
        "movement": live["movement"],
        "history": [asdict(run) for run in pointer.history if f"{run.path}/manifest.json" in kept],
        "barred": list(pointer.barred),
    }


def _lost_pointer(destination: Destination) -> list[str]:
    if not any(key.endswith(f"/{MANIFEST}") for key in destination.store.list("runs/")):
        return []
    return [f"{destination.location} holds runs, but no {POINTER}. `hemcast repair` publishes the newest whole one."]


def _wrong_copies(destination: Destination) -> list[str]:
    pointer = destination.pointer
    assert pointer is not None
    wrong = destination.wrong_copies(pointer)
    if not wrong or destination.stored_pointer() != pointer:  # a run has published meanwhile
        return []
    names = ", ".join(f"latest/{name}" for name in wrong)
    return [
        f"Not as run {pointer.run_id} published them: {names}. A run was stopped while it published, or a file was "
        "edited. Order from none of them until `hemcast repair` has put them back."
    ]
