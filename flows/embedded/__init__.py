"""A Prefect server for the length of one run, with its state under the home.

Prefect's own temporary server starts only when a flow needs it, blocks until it is up, and outlives a killed parent.
This one starts while the sales are being read, and ends with its parent.
"""

import os
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

from flows._home.home import Home
from flows._home.prefect_database import after_start, before_start, note_failed_start
from flows.storage.local import writing
from forecasting.errors import HemcastError

_START_SECONDS = 600
_STOP_SECONDS = 20
_FLUSH_SECONDS = 15
_LEAN = {
    "PREFECT_SERVER_UI_ENABLED": "false",
    "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": "http://127.0.0.1",  # by default any web page could read the API
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_SERVICES_TRIGGERS_ENABLED": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "200",
    "PREFECT_SERVER_SERVICES_EVENT_PERSISTER_BATCH_SIZE": "200",
    "PREFECT_SERVER_EVENTS_STREAM_OUT_ENABLED": "false",
}
_NO_MIGRATION = {"PREFECT_SERVER_DATABASE_MIGRATE_ON_START": "false"}  # finding that out loads a hundred scripts


class EmbeddedPrefect:
    def __init__(self, home: Home) -> None:
        """Returns at once, with the address already reserved."""
        self._log = home.prefect / "server.log"
        self._ready = False
        self._home = home
        with writing(self._log):
            migration = _NO_MIGRATION if before_start(home) else {}
            with self._log.open("w") as log:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", Path(__file__).with_name("server.py"), home.prefect],
                    env=os.environ | home.prefect_environment() | _LEAN | migration,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=log,
                    start_new_session=True,  # Ctrl-C must leave it up, to record that the run was interrupted
                )
        assert self._process.stdout is not None
        with self._process.stdout as told:
            self.url = f"http://127.0.0.1:{told.readline().decode().strip()}/api"

    def wait(self) -> None:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(OSError), direct.open(f"{self.url}/health", timeout=30):
                self._ready = True
            if self._ready:
                return after_start(self._home)
            time.sleep(0.1)
        note_failed_start(self._home)
        raise HemcastError(
            f"Prefect's server did not start: see {self._log}. If its database is damaged, run `hemcast repair`."
        )

    def close(self) -> None:
        """A server that was used is asked to finish its writes. Any other ends as soon as its input closes."""
        try:
            self._process.communicate(b"stop\n" if self._ready else None, timeout=_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def flush_to_prefect() -> None:
    """Logs and task states are sent in the background, and must arrive before the server stops."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        worker.drain_all(timeout=_FLUSH_SECONDS, at_exit=False)
