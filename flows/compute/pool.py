"""Long-lived worker processes. Each has one thread, so a fit gives the same numbers whatever the number of cores."""

import json
import os
import signal
import subprocess
import sys
from contextlib import suppress
from queue import LifoQueue
from typing import IO, Any, NamedTuple

from flows.compute.worker import FIT, receive, send
from forecasting import errors

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
# glibc would hand each large array back to the system, and take page faults for the next.
_KEEP_MEMORY = dict.fromkeys(("MALLOC_TRIM_THRESHOLD_", "MALLOC_MMAP_THRESHOLD_"), str(2**28))
_NO_COMPILER = {"TORCH_DISABLE_NATIVE_JIT": "1"}  # else some GPU operations go to Triton, which needs a C compiler
# Where forking is safe, all the workers share one import of torch: its seconds and its memory.
_FORKS = sys.platform == "linux"
_GRACE_SECONDS = 2


class _Worker(NamedTuple):
    requests: IO[bytes]
    answers: IO[bytes]


class WorkerPool:
    """Starts its workers and returns while they import. `fit` may be called from `size` threads at once."""

    def __init__(self, size: int, device: str) -> None:
        self.size = size
        self.closed = False
        self.device = device
        self._processes: list[subprocess.Popen[bytes]] = []
        self._workers = self._fork(size) if _FORKS else [self._spawn() for _ in range(size)]
        self._idle: LifoQueue[_Worker] = LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def fit(self, label: str, job: bytes) -> bytes:
        """A job's bytes in, its fit's bytes out."""
        worker = self._idle.get()
        try:
            send(worker.requests, job)
            answer = receive(worker.answers)
        except (EOFError, OSError, ValueError):  # ValueError: `close` has closed the pipe
            if self.closed:
                raise errors.HemcastError(f"'{label}' was stopped with the run.") from None
            raise errors.HemcastError(
                f"The worker process that ran '{label}' died. Most often the system ended it for lack of memory: "
                "lower the setting `cores`, or add memory. The next run reuses the fits that were finished."
            ) from None
        finally:
            self._idle.put(worker)
        if answer.startswith(FIT):
            return answer[1:]
        raise _rebuild(label, **json.loads(answer[1:]))

    def close(self) -> None:
        if self.closed:
            return
        self.closed = True
        for process in self._processes:
            _end(process)
        for pipe in (pipe for worker in self._workers for pipe in worker):
            with suppress(OSError):
                pipe.close()

    def _start(self, pairs: list[str], **streams: Any) -> subprocess.Popen[bytes]:
        # -P and the parent's own path: a folder named `flows` in the working directory must not shadow this package.
        command = [sys.executable, "-P", "-m", "flows.compute.worker", self.device, *pairs]
        environment = _NO_COMPILER | _KEEP_MEMORY | os.environ | _ONE_THREAD
        environment |= {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
        # In a session of their own the workers do not get the terminal's Ctrl-C: the parent ends them.
        self._processes.append(subprocess.Popen(command, env=environment, start_new_session=True, **streams))
        return self._processes[-1]

    def _spawn(self) -> _Worker:
        process = self._start([], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        assert process.stdin and process.stdout
        return _Worker(process.stdin, process.stdout)

    def _fork(self, size: int) -> list[_Worker]:
        workers = []
        theirs = []
        for _ in range(size):
            (read_job, write_job) = os.pipe()
            (read_fit, write_fit) = os.pipe()
            workers.append(_Worker(os.fdopen(write_job, "wb"), os.fdopen(read_fit, "rb")))
            theirs.append((read_job, write_fit))
        descriptors = [end for pair in theirs for end in pair]
        pairs = [f"{reading},{writing}" for reading, writing in theirs]
        self._start(pairs, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, pass_fds=descriptors)
        for descriptor in descriptors:
            os.close(descriptor)
        return workers


def _end(process: subprocess.Popen[bytes]) -> None:
    if _FORKS:
        os.killpg(process.pid, signal.SIGTERM)
        with suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE_SECONDS)
            return
        os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _rebuild(label: str, kind: str, text: str, traceback: str) -> Exception:
    if expected := getattr(errors, kind, None):
        return expected(text)
    if kind == "OutOfMemoryError" and "CUDA" in text:
        return errors.HemcastError(
            f"'{label}' ran out of GPU memory ({text}). Stop what else uses the GPU, or use --device cpu."
        )
    if kind.endswith("MemoryError"):
        return errors.HemcastError(f"'{label}' ran out of memory ({text}). Lower the setting `cores`, or add memory.")
    return RuntimeError(f"'{label}' failed in its worker process.\n{traceback}")
