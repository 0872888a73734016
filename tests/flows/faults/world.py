"""A destination and a registry, taken through a seeded sequence of runs and rollbacks that go wrong.

The stores, locks, pointer, registry, retention and rollback are hemcast's own. Nothing is trained: a run's files are
a few bytes each, and its sales are a week's number.
"""

import hashlib
import json
import logging
import random
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from types import SimpleNamespace
from unittest.mock import patch

from flows._home.home import Home
from flows._runtime.policy import reason_to_skip
from flows.errors import TransientError
from flows.publishing import commit, rollback, upkeep
from flows.publishing.destination import COPIES, MANIFEST, POINTER, Destination
from flows.publishing.formats import to_json
from flows.publishing.pointer import Publication
from flows.settings import Settings
from flows.storage import lease
from flows.storage.s3 import S3Store
from forecasting.errors import DataError, HemcastError
from tests.flows.faults.process import Killed, Process
from tests.flows.faults.services import Folder, MemoryRegistry, Mlflow, S3Client

_COMMANDS = 8  # in a sequence
_DEEPEST = 3  # commands under way at once
_FOLDER_EVERY = 8  # one sequence in so many publishes to a folder, and the others to S3
_RETRIES = Settings.retries


class Clock:
    """A sleep passes at once, and takes up half of a lease's term."""

    def __init__(self):
        self._now = 0.0

    def monotonic(self):
        self._now += 0.001
        return self._now

    time = monotonic

    def sleep(self, seconds):
        self._now += lease.TERM_SECONDS / 2


@contextmanager
def simulated():
    """No real time passes, no lease is renewed in the background, and no file is flushed."""
    with ExitStack() as stack:
        clock = Clock()
        for module in ("base", "lease", "s3"):
            stack.enter_context(patch(f"flows.storage.{module}.time", clock))
        stack.enter_context(patch.object(lease.Lease, "_keep", lambda self: None))
        stack.enter_context(patch("os.fsync", lambda descriptor: None))
        logging.disable(logging.WARNING)
        stack.callback(logging.disable, logging.NOTSET)
        yield


def play(seed, folder):
    """Raises an AssertionError if anything is torn, lost or wedged. Gives the faults and outcomes, counted."""
    world = World(seed, folder)
    for _ in range(_COMMANDS):
        world.command()
    world.check_recovery()
    return world.faults


class World:
    def __init__(self, seed, folder):
        self.random = random.Random(seed)
        self.faults = Counter()
        self._folder = folder
        self._objects = None if seed % _FOLDER_EVERY == 0 else {}
        self._mlflow = Mlflow()
        self._keep = self.random.choice([1, 2, 3, 104])
        self._week, self._runs, self._depth = 10, 0, 0
        self._pointer = None  # as a reader last saw it
        self._published = []
        self._forecasts = set()

    def command(self, lease_expires=True):
        process = Process(self, faulty=True)
        wait = 3 * lease.TERM_SECONDS if lease_expires else 0
        self._depth += 1
        try:
            with suppress(Killed, HemcastError):
                if self._published and self.random.random() < 0.25:
                    self._roll_back(process, self.random.choice([None, *self._published]), wait)
                else:
                    self._week += self.random.choice([0, 1, 1, 1])
                    week = self._week - self.random.choice([0, 0, 0, 1, 2])  # some exports are stale
                    self._run(process, week, wait)
        finally:
            self._depth -= 1
        self.check_whole()

    def meanwhile(self, lease_expires):
        """Other commands, while one is held up in mid-call."""
        if self._depth < _DEEPEST:
            for _ in range(self.random.choice([1, 1, 2])):
                self.command(lease_expires)

    def check_whole(self):
        """What a reader may rely on after any write."""
        stored = self._read(POINTER)
        if stored is None:
            assert self._pointer is None, "lost: the pointer is gone"
            return
        before, pointer = self._pointer, json.loads(stored)
        for name, checksum in pointer["checksums"].items():
            data = self._read(f"{pointer['path']}/{name}")
            assert data and hashlib.sha256(data).hexdigest() == checksum, f"torn: {name} of the published run"
        assert all(self._read(f"latest/{name}") in self._forecasts for name in COPIES), "torn: a copy in latest/"
        kept = [run["run_id"] for run in pointer["history"] if not run["expired"]]
        assert all(self._read(f"runs/{run}/{MANIFEST}") for run in kept), "lost: a run that is to be kept"
        if pointer["run_id"] not in self._published:
            assert before is None or pointer["last_week"] >= before["last_week"], "older sales replaced newer"
            self._published.append(pointer["run_id"])
            self.faults["(publications)"] += 1
        assert len(kept) == min(self._keep, len(self._published)), "lost: the history is not what keep_runs asks"
        self._pointer = pointer

    def check_recovery(self):
        """A run with nothing new mends all, and the next week's publishes."""
        for week in (self._week, self._week + 1):
            try:
                self._run(Process(self, faulty=False), week, 3 * lease.TERM_SECONDS)
            except HemcastError as error:
                raise AssertionError(f"wedged: {error}") from error
            pointer = self._pointer
            for name in COPIES:
                assert self._read(f"latest/{name}") == self._read(f"{pointer['path']}/{name}"), "torn: a stale copy"
            assert self._mlflow.champion == pointer["model_version"], "the alias disagrees with the pointer"
            assert self._mlflow.versions[self._mlflow.champion].source in self._mlflow.files, "lost: the model"
        assert pointer["last_week"] == _label(self._week + 1), "wedged: new sales were not published"
        assert not self._mlflow.search_runs([], "'RUNNING'"), "a dead run is still running in MLflow"

    def _run(self, process, week, wait):
        """The weekly flow's steps that write, in its order and with its retries."""
        self._runs += 1
        run_id = f"20240101T{self._runs:06}Z-000000"
        destination, registry = self._open(process)
        with ExitStack() as stack:
            _step(lambda: stack.enter_context(destination.locked(wait)))
            pointer = _step(destination.refresh)
            if pointer and _label(week) < pointer.current.last_week:
                raise DataError("stale")
            registered = _step(lambda: upkeep.reconcile(destination, registry))
            if not reason_to_skip(destination.pointer, _label(week), Settings(), registered):
                run = _step(lambda: self._register(registry, run_id, week))
                pointer = _step(lambda: self._write(destination, run))
                _step(lambda: commit.commit(destination, registry, pointer))
            with suppress(HemcastError):
                upkeep.expire_runs(destination, registry, self._keep)

    def _register(self, registry, run_id, week):
        with registry.errors():
            started = registry.start_run(run_id, {})
            registry.client.log_artifacts(started.run_id, "folder")
            version = registry.add_version(registry.name, started, "model", {})
        label = _label(week)
        return Publication(run_id, "", label, registry.name, version, started.run_id, label, run_id, searched=False)

    def _write(self, destination, run):
        self._forecasts.add(run.run_id.encode())
        checksums = destination.write_run(run.run_id, dict.fromkeys(COPIES, run.run_id.encode()))
        manifest = {"replaces": destination.pointer and destination.pointer.run_id, "checksums": checksums}
        checksums = checksums | destination.write_run(run.run_id, {MANIFEST: to_json(manifest)})
        return commit.next_pointer(destination, run, checksums, synthetic=False, keep_runs=self._keep)

    def _roll_back(self, process, run_id, wait):
        destination, registry = self._open(process)
        settings = SimpleNamespace(
            home=self._folder / f"home{self._depth}", to="", lock_wait_seconds=wait, model_name=None, force=False
        )
        with patch.multiple(rollback, open_store=lambda _: destination.store, Registry=lambda *_: registry):
            rollback.roll_back(settings, run_id)
        self.faults["(rollbacks)"] += 1

    def _open(self, process):
        if self._objects is None:
            store = Folder(self._folder / "out", process)
        else:
            with patch("flows.storage.s3._connect", lambda: S3Client(self._objects, process)):
                store = S3Store("s3://bucket")
        return Destination(store), MemoryRegistry(Home(self._folder), store.location, self._mlflow, process)

    def _read(self, key):
        if self._objects is not None:
            return self._objects.get(key)
        with suppress(FileNotFoundError):
            return (self._folder / "out" / key).read_bytes()
        return None


def _step(action):
    for _ in range(_RETRIES):
        with suppress(TransientError):
            return action()
    return action()


def _label(week):
    return f"week {week:03}"
