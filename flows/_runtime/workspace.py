"""What one run holds from its start to its end: its locks, its workers, its clients and its clock."""

from __future__ import annotations

import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING
from uuid import UUID

from flows._home.home import Home
from flows._inputs.intake import Intake
from flows.publishing.destination import Destination
from flows.registry.client import Registry
from flows.settings import Settings
from flows.storage import is_s3, open_store
from flows.storage.local import FolderLock, writing
from flows.storage.probe import prove_conditional_writes
from forecasting.errors import UsageError
from forecasting.models.names import find

if TYPE_CHECKING:
    from expectations import Validation
    from flows.compute.runner import CachingRunner
    from forecasting.models.jobs import Runner

Watcher = Callable[[str, int, int], None]
"""Told a step's name with (0, 0) as it starts, and then how many of its fits have ended, of how many expected."""

_ACTIVE: ContextVar[Workspace | None] = ContextVar("workspace", default=None)


class Workspace:
    """Each part is made when it is first used, so that a refused or skipped run pays for none that it does not need."""

    def __init__(self, settings: Settings, stack: ExitStack, watcher: Watcher | None) -> None:
        self.settings = settings
        self.stack = stack
        self.created = datetime.now(UTC)
        self.run_id = f"{self.created:%Y%m%dT%H%M%SZ}-{secrets.token_hex(3)}"
        self.home = Home.at(settings.home)
        self.destination = Destination(open_store(settings.to))
        self.intake = Intake(settings, self.home.scratch, self.destination.location)
        self.registry = Registry(self.home, self.destination.location, settings.model_name)
        self.options = settings.race_options(self.created.timestamp())
        self.seconds: dict[str, float] = {}
        self.validations: dict[str | None, Validation] = {}  # of the sales, by the run they were compared with
        self.progress: UUID | None = None  # of the flow run's progress bar
        self.in_flow = False  # so that a Prefect server is at hand
        self.scheduled = False  # by the weekly schedule
        self.is_large = False  # whether the sales make several partitions
        self._watcher = watcher
        self._step = ""
        self._fits_ended = 0  # in this step
        self.fits_expected = 0  # a step that sends several batches may say so beforehand
        self.refit_runner: Runner | None = None  # which may have begun
        self._held: set[str] = set()
        check_usage(settings, self.home, self.destination.location)

    def hold_home(self) -> None:
        if "home" not in self._held:
            self.home.reserve(synthetic=self.settings.synthetic)
            self.stack.enter_context(FolderLock(self.home.root).holding(self.settings.lock_wait_seconds))
            self._held.add("home")
            shutil.rmtree(self.home.scratch, ignore_errors=True)
            with writing(self.home.scratch):
                self.home.scratch.mkdir(exist_ok=True)
            self.stack.callback(shutil.rmtree, self.home.scratch, ignore_errors=True)

    def hold_destination(self) -> None:
        """Always after the home, so that no two runs wait for each other."""
        self.hold_home()
        if "destination" not in self._held:
            if is_s3(self.destination.location):  # first, since a store that fails it may keep a lock for ever
                prove_conditional_writes(self.destination.store)
            self.stack.enter_context(self.destination.locked(self.settings.lock_wait_seconds))
            self._held.add("destination")

    @cached_property
    def runner(self) -> CachingRunner:
        from flows.compute import open_runner

        return self.stack.enter_context(
            open_runner(
                self.settings.compute_options(),
                cache=self.home.fits,
                exchange=self.settings.exchange or self.destination.store.address("exchange"),
                as_tasks=True,
                on_progress=lambda _, done, total: self._count_fit(left_in_batch=total - done),
            )
        )

    @contextmanager
    def timing(self, step: str) -> Iterator[None]:
        self._step = step
        self._fits_ended = self.fits_expected = 0
        started = time.perf_counter()
        if step not in self.seconds:
            self._tell(0, 0)
        try:
            yield
        finally:
            self.seconds[step] = round(self.seconds.get(step, 0) + time.perf_counter() - started, 3)

    def _count_fit(self, left_in_batch: int) -> None:
        self._fits_ended += 1
        self._tell(self._fits_ended, max(self.fits_expected, self._fits_ended + left_in_batch))

    def _tell(self, done: int, total: int) -> None:
        if self._watcher:
            self._watcher(self._step, done, total)


def active_workspace() -> Workspace | None:
    return _ACTIVE.get()


@contextmanager
def open_workspace(settings: Settings, watcher: Watcher | None = None) -> Iterator[Workspace]:
    """A flow that starts within the block joins this workspace, with whatever work is already done in it."""
    with ExitStack() as stack:
        work = Workspace(settings, stack, watcher)
        stack.callback(_ACTIVE.reset, _ACTIVE.set(work))
        yield work


def check_usage(settings: Settings, home: Home, destination: str) -> None:
    if settings.frequency not in (None, "week"):
        raise UsageError("A run publishes weeks. Daily and monthly forecasts are for `hemcast backtest` and Python.")
    if unsaved := [name for name in settings.models if find(name).stored == "backtest only"]:
        raise UsageError(f"{unsaved[0]} has no saved form, so it cannot be published. Use it with `hemcast backtest`.")
    if str(home.root) == destination:
        raise UsageError("--to and --home are the same folder. Give each its own.")
    if settings.source and not is_s3(settings.source):
        source = Path(settings.source).resolve()
        if not source.exists():
            raise UsageError(f"There is no file or folder {settings.source}.")
        for flag, place in (("--to", Path(destination)), ("--home", home.root)):
            if place.is_relative_to(source) and not any(part[0] == "." for part in place.relative_to(source).parts):
                raise UsageError(f"{flag} lies in {source}, so its files would be read as sales. Put it elsewhere.")
