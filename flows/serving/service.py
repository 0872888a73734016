"""A server or worker as a child process: started, waited for, and stopped with all that it started."""

import ctypes
import http.client
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path

import psutil

from flows.errors import redact
from forecasting.errors import HemcastError

HOST = "127.0.0.1"
_START_SECONDS = 300
_STOP_SECONDS = 15
_LOG_LINES_SHOWN = 10
_PR_SET_PDEATHSIG = 1


class Service:
    """`python -m COMMAND`, run in a folder in which it keeps NAME.log."""

    def __init__(self, name: str, command: Sequence[object], environment: Mapping[str, str], folder: Path) -> None:
        self.name = name
        self.log = folder / f"{name}.log"
        with suppress(FileNotFoundError):
            self.log.replace(folder / f"{name}.previous.log")
        with self.log.open("wb") as output:
            self._process = subprocess.Popen(
                [sys.executable, "-m", *map(str, command)],
                env=environment,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,  # so that Ctrl-C reaches only the parent, which stops workers before servers
                preexec_fn=_end_with_parent if sys.platform == "linux" else None,
            )

    def wait_until_healthy(self, port: int, path: str) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not _answers(port, path):
            self.check()
            if time.monotonic() > deadline:
                raise HemcastError(f"{self.name} did not answer within {_START_SECONDS} seconds. See {self.log}.")
            time.sleep(0.2)

    def check(self) -> None:
        if (status := self._process.poll()) is not None:
            ending = "\n".join(self.log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:])
            raise HemcastError(redact(f"{self.name} ended with status {status}. The end of {self.log}:\n{ending}"))

    def close(self) -> None:
        if self._process.poll() is not None:
            return
        parent = psutil.Process(self._process.pid)
        family = [parent, *parent.children(recursive=True)]
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.terminate()
        deadline = time.monotonic() + _STOP_SECONDS
        with suppress(KeyboardInterrupt):  # a second Ctrl-C skips the wait
            while any(map(_runs, family)) and time.monotonic() < deadline:
                time.sleep(0.1)
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self._process.wait()


def is_free(port: int) -> bool:
    with socket.socket() as probe:
        if sys.platform != "win32":  # there the option would allow a port that is in use
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def _end_with_parent() -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _runs(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _answers(port: int, path: str) -> bool:
    try:
        with closing(http.client.HTTPConnection(HOST, port, timeout=5)) as connection:
            connection.request("GET", path)
            return connection.getresponse().status == http.client.OK
    except (OSError, http.client.HTTPException):
        return False
