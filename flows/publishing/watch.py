"""alarms.json: when a run last came, and which alarms have been sent. From it, the alarms that time alone raises.

It changes between publications, so it is no part of the pointer. It is safe to delete.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import datetime, timedelta
from itertools import islice, pairwise

from cronsim import CronSim, CronSimError

from flows._results.alarm import Alarm
from flows.errors import DamagedError
from flows.publishing.formats import from_json, to_json
from flows.publishing.pointer import Pointer
from flows.storage import Store

KEY = "alarms.json"
_SALES_OVERDUE = timedelta(days=10)  # a week, and some days for a late export
_RUN_OVERDUE = timedelta(days=1)  # beyond the schedule's longest gap
_WEEK_DAYS = 7.0
_FIRINGS_COMPARED = 60
_CRON_FIELDS = 5  # Prefect allows a sixth, for seconds
_CRON_NAMES = {"@monthly": "0 0 1 * *", "@yearly": "0 0 1 1 *", "@annually": "0 0 1 1 *"}


@dataclass(frozen=True)
class Watch:
    last_run: datetime | None = None  # whatever came of it
    last_scheduled: datetime | None = None  # the last that a Prefect schedule started
    gap_days: float = _WEEK_DAYS  # the longest that the schedule leaves between two runs
    standing: tuple[str, ...] = ()  # kinds of alarm, when they were last looked at
    sent: tuple[str, ...] = ()  # those of them that `notify` has taken

    @classmethod
    def read(cls, store: Store) -> Watch:
        with suppress(FileNotFoundError, DamagedError, KeyError, TypeError, ValueError):
            values = from_json(store.read(KEY), store.address(KEY))
            return cls(
                last_run=_moment(values["last_run"]),
                last_scheduled=_moment(values["last_scheduled"]),
                gap_days=float(values["gap_days"]),
                standing=tuple(values["standing"]),
                sent=tuple(values["sent"]),
            )
        return cls()

    def write(self, store: Store) -> None:
        store.write(KEY, to_json(asdict(self)))

    def after_run(self, started: datetime, cron: str, *, scheduled: bool) -> Watch:
        """Once a schedule has fired, a run by hand no longer stands in for it."""
        if self.last_scheduled and not scheduled:
            return replace(self, last_run=started)
        last_scheduled = started if scheduled else None
        return replace(self, last_run=started, last_scheduled=last_scheduled, gap_days=_longest_gap(cron, started))

    def overdue(self, pointer: Pointer, now: datetime) -> list[Alarm]:
        if pointer.synthetic:
            return []
        return [alarm for alarm in (self._sales_alarm(pointer), self._schedule_alarm(pointer, now)) if alarm]

    def _sales_alarm(self, pointer: Pointer) -> Alarm | None:
        """Only a run can tell that no sales have come. Where none has looked, the other alarm stands."""
        newest = max(run.last_week for run in pointer.history)
        arrived = min(_moments(run.created for run in pointer.history if run.last_week == newest))
        if self.last_run is None or self.last_run - arrived <= _SALES_OVERDUE:
            return None
        return Alarm(
            "sales",
            (arrived + _SALES_OVERDUE).date().isoformat(),
            f"The newest published sales are those of the week of {newest}, which came on {arrived.date()}. The runs "
            "since have found no later week, or have failed. Look at the export, and use `hemcast doctor`.",
        )

    def _schedule_alarm(self, pointer: Pointer, now: datetime) -> Alarm | None:
        last = self.last_scheduled or self.last_run or max(_moments(run.created for run in pointer.history))
        due = last + timedelta(days=self.gap_days)
        if now <= due + _RUN_OVERDUE:
            return None
        retired = f" If the schedule was retired on purpose, delete {KEY}." if self.last_scheduled else ""
        return Alarm(
            "schedule",
            due.date().isoformat(),
            f"The last {'scheduled ' if self.last_scheduled else ''}run was on {last.date()}, and the next was due by "
            f"{due.date()}. `hemcast doctor` tries the server, the deployments and the workers.{retired}",
        )


def published_alarms(manifest: dict) -> list[Alarm]:
    """Those that a run raised from its own figures. They stand for as long as it is published."""
    rows = [row for row in manifest.get("alarms", ()) if row["kind"] in ("accuracy", "blend")]
    return [Alarm(row["kind"], row["since"], row["message"]) for row in rows]


def _longest_gap(cron: str, start: datetime) -> float:
    """In days. A week, if the schedule is in a form that only Prefect reads."""
    expression = _CRON_NAMES.get(cron) or " ".join(cron.split()[:_CRON_FIELDS])
    try:
        firings = list(islice(CronSim(expression, start), _FIRINGS_COMPARED))
    except CronSimError:
        return _WEEK_DAYS
    gaps = [(later - earlier) / timedelta(days=1) for earlier, later in pairwise(firings)]
    return max([_WEEK_DAYS, *gaps])


def _moment(text: str | None) -> datetime | None:
    return None if text is None else datetime.fromisoformat(text)


def _moments(texts: Iterable[str]) -> list[datetime]:
    return [datetime.fromisoformat(text) for text in texts]
