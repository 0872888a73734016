"""Which alarms stand, and how each is made known once."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from flows._results.alarm import Alarm
from flows._runtime.workspace import Workspace
from flows.publishing.destination import Destination
from flows.publishing.watch import Watch, published_alarms
from flows.settings import Settings
from flows.storage import open_store
from forecasting.errors import HemcastError

if TYPE_CHECKING:
    import pandas as pd

    from flows.publishing.history import History

log = logging.getLogger(__name__)


def alarms_of_run(work: Workspace, history: History, leaderboard: pd.DataFrame) -> tuple[Alarm, ...]:
    """Those that will stand once this run is published."""
    from flows._results.accuracy import accuracy_alarm, blend_alarm
    from flows._runtime.policy import fall_in_history

    last_week = work.intake.sales.dates[-1].date().isoformat()
    found = [
        accuracy_alarm(fall_in_history(history, work.settings)),
        blend_alarm(leaderboard, last_week, published_alarms(history.manifest)),
    ]
    if (pointer := work.destination.pointer) is not None:
        has_new_week = all(last_week > run.last_week for run in pointer.history)
        overdue = _with_run(work).overdue(pointer, work.created)
        found += [alarm for alarm in overdue if not (alarm.kind == "sales" and has_new_week)]
    return tuple(filter(None, found))


def sound_after_run(work: Workspace) -> tuple[Alarm, ...]:
    """Note that a run came, whatever its end, and make the alarms known. It fails no run."""
    try:
        if (destination := _published(work.destination)) is None:
            return ()
        alarms = _sound(destination, _with_run(work), work.settings.notify, work.created, in_prefect=work.in_flow)
    except HemcastError as error:
        log.warning("The alarms were not looked at. %s", error)
        return ()
    for alarm in alarms:
        log.warning("Alarm: %s", alarm)
    return alarms


def sound_between_runs(settings: Settings) -> tuple[Alarm, ...]:
    """A schedule that has stopped starts no run to say so. Call this with a Prefect server at hand."""
    if (destination := _published(Destination(open_store(settings.to)))) is None:
        return ()
    return _sound(destination, Watch.read(destination.store), settings.notify, datetime.now(UTC), in_prefect=True)


def _published(destination: Destination) -> Destination | None:
    fresh = Destination(destination.store)
    return fresh if fresh.refresh() else None


def _with_run(work: Workspace) -> Watch:
    return Watch.read(work.destination.store).after_run(work.created, work.settings.cron, scheduled=work.scheduled)


def _sound(
    destination: Destination, watch: Watch, notify: str | None, now: datetime, *, in_prefect: bool
) -> tuple[Alarm, ...]:
    pointer = destination.pointer
    assert pointer is not None
    alarms = (*published_alarms(destination.document(pointer.current)), *watch.overdue(pointer, now))
    kinds = tuple(alarm.kind for alarm in alarms)
    sent: list[str] = [kind for kind in watch.sent if kind in kinds]
    if in_prefect:
        sent += _tell_prefect(alarms, watch, notify, destination.location)
    updated = replace(watch, standing=kinds if in_prefect else watch.standing, sent=tuple(sent))
    if updated != Watch.read(destination.store):
        updated.write(destination.store)
    return alarms


def _tell_prefect(alarms: Sequence[Alarm], watch: Watch, notify: str | None, location: str) -> list[str]:
    """Gives the kinds that were sent. One that could not be is tried again the next time."""
    from flows._runtime.artifacts import show_alarms
    from flows._runtime.notify import send_alarm

    if {alarm.kind for alarm in alarms} != set(watch.standing):
        show_alarms(alarms, location)
    unsent = [alarm for alarm in alarms if alarm.kind not in watch.sent]
    return [alarm.kind for alarm in unsent if notify and send_alarm(notify, alarm, location)]
