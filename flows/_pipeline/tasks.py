"""A step of the run as a Prefect task: named, timed, and tried again only where that can help."""

import gc
import logging
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar

from prefect import State, Task, get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import TaskRun

from flows._runtime.artifacts import show_progress
from flows._runtime.workspace import Workspace
from flows.errors import TransientError, redact
from forecasting.errors import HemcastError

log = logging.getLogger(__name__)
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Step = Callable[Concatenate[Workspace, Arguments], Result]
_BACKOFF = 3


def _transient(_: Task[..., Any], run: TaskRun, state: State[Any]) -> bool:
    if isinstance(error := state.result(raise_on_failure=False), TransientError):
        log.warning("%s failed, and is tried again: %s", run.name, error)
    return isinstance(error, TransientError)


# It takes a closure, so that Prefect never walks, hashes, stores or shows a panel or a secret.
@task(cache_policy=NO_CACHE, persist_result=False, retry_condition_fn=_transient)
def _task(work: Callable[[], None]) -> None:
    work()


def step(name: str, progress: int | None = None) -> Callable[[Step[Arguments, Result]], Step[Arguments, Result]]:
    """`progress` is the percentage that the flow run shows while the step runs."""

    def decorate(function: Step[Arguments, Result]) -> Step[Arguments, Result]:
        @wraps(function)
        def run(work: Workspace, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
            results: list[Result] = []

            def attempt() -> None:
                with without_secrets(), work.timing(name):
                    results.append(function(work, *args, **kwargs))

            if progress is not None:
                show_progress(work, progress, name)
            retries = work.settings.retries
            first = work.settings.retry_seconds
            delays = [first * _BACKOFF**tried for tried in range(retries)] or 0
            _task.with_options(name=name, task_run_name=name, retries=retries, retry_delay_seconds=delays)(attempt)
            if work.is_large:
                gc.collect()  # the libraries' reference cycles can hold a step's arrays
            return results.pop()

        return run

    return decorate


@contextmanager
def without_secrets() -> Iterator[None]:
    """Prefect logs an error with all of its causes, and libraries put addresses with passwords in theirs."""
    try:
        yield
    except Exception as error:
        told = "".join(traceback.format_exception(error))
        if redact(told) == told:
            raise
        if isinstance(error, HemcastError):
            raise type(error)(redact(str(error))) from None
        raise HemcastError(redact(f"{type(error).__name__}: {error}")) from None


class _ToFlowRun(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._logger = get_run_logger()

    def emit(self, record: logging.LogRecord) -> None:
        self._logger.log(record.levelno, "%s", redact(record.getMessage()))


@contextmanager
def logs_in_prefect() -> Iterator[None]:
    """Show hemcast's own log lines on the flow run's page."""
    logger = logging.getLogger("flows")
    handler = _ToFlowRun()
    before = logger.level, logger.propagate
    logger.setLevel(logger.level or logging.INFO)
    logger.propagate = False  # Prefect's console would show each line twice
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(before[0])
        logger.propagate = before[1]
