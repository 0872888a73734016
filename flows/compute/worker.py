"""The program of a worker process: it reads jobs from one pipe and writes their fits to another.

    python -m flows.compute.worker DEVICE [READ,WRITE ...]

Given pairs of file descriptors, it imports the models once and forks a worker for each pair. Given none, it is one
worker on its standard input and output.
"""

import faulthandler
import gc
import json
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import IO, NoReturn

FIT, ERROR = b"F", b"E"  # an answer's first byte
_LENGTH_BYTES = 8
_IMPORTED_AHEAD = (
    "forecasting.models.jobs",
    "torch",
    "forecasting.models.patchtsdd.model",
    "forecasting.models.gp_ensemble.model",
)


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES, "little"))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    length = int.from_bytes(pipe.read(_LENGTH_BYTES), "little")
    message = pipe.read(length)
    if not length or len(message) < length:
        raise EOFError
    return message


def _answer(request: bytes, device: str) -> bytes:
    from flows.compute._calls import CALL, answer_call
    from forecasting.models.jobs import Job

    try:
        fit = answer_call(request) if request.startswith(CALL) else Job.from_bytes(request).run(device)
        return FIT + fit.to_bytes()
    except Exception as error:
        described = {"kind": type(error).__name__, "text": str(error), "traceback": traceback.format_exc()}
        return ERROR + json.dumps(described).encode()


def _serve(reading: int, writing: int, device: str) -> NoReturn:
    requests: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        # However the parent ends, even by kill -9, its end of the pipe closes. This thread sees that in mid-fit.
        try:
            with os.fdopen(reading, "rb") as pipe:
                while True:
                    requests.put(receive(pipe))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        with os.fdopen(writing, "wb") as answers:
            while True:
                send(answers, _answer(requests.get(), device))
    finally:
        os._exit(1)


def _import_ahead(requests: list[int]) -> None:
    """Import what every run needs, until a job arrives: from then on each worker imports only what its jobs use."""
    gc.disable()  # imports make millions of objects and free almost none
    for module in _IMPORTED_AHEAD:
        if requests and wait(requests, timeout=0):
            break
        with suppress(Exception):  # a job that needs the module reports why it cannot be imported
            import_module(module)
    gc.freeze()  # or the collector would touch, and so copy, every page that the forks share
    gc.enable()


def _fork_workers(pipes: list[tuple[int, ...]], device: str) -> None:
    # From here on the group's SIGTERM ends the workers alone, and this process stays to collect them.
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    children = []
    while pipes:
        reading, writing = pipes.pop(0)
        if (child := os.fork()) == 0:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGTERM})
            for descriptor in (end for pair in pipes for end in pair):
                os.close(descriptor)
            _serve(reading, writing, device)
        children.append(child)
        os.close(reading)
        os.close(writing)
    for child in children:
        os.waitpid(child, 0)


def main(device: str, *pairs: str) -> NoReturn:
    faulthandler.enable()
    output = os.dup(1)
    os.dup2(2, 1)  # what a library prints must reach neither the answers nor the command's --json
    pipes = [tuple(map(int, pair.split(","))) for pair in pairs]
    _import_ahead([reading for reading, _ in pipes])
    if not pipes:
        _serve(0, output, device)
    _fork_workers(pipes, device)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
