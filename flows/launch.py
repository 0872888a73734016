"""The weekly run from the command line or from Python, with a Prefect server or without one."""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from importlib import import_module

from flows._home.home import silence_telemetry
from flows._pipeline import gate
from flows._results.outcome import Outcome
from flows._runtime.alerting import sound_after_run
from flows._runtime.prefect_errors import prefect_errors
from flows._runtime.workspace import Watcher, Workspace, open_workspace
from flows.embedded import EmbeddedPrefect, flush_to_prefect
from flows.errors import TransientError
from flows.settings import Settings
from forecasting.errors import DataError


def run_weekly(settings: Settings, watcher: Watcher | None = None) -> Outcome:
    """Do what `hemcast run` does, with the Prefect server at PREFECT_API_URL or else one of its own.

    Args:
        settings: From `load_settings`.
        watcher: Called with a step's name, how many of its fits have ended, and how many are expected.

    Returns:
        What is published now, whether the run was skipped, and which alarms stand.

    Raises:
        HemcastError: The run failed, or refused the sales. Its text is what the command line prints.
    """
    silence_telemetry()
    with open_workspace(settings, watcher) as work:
        if url := os.environ.get("PREFECT_API_URL"):
            return _run_flow(work, url)

        work.hold_home()
        server = work.stack.enter_context(closing(EmbeddedPrefect(work.home)))
        direct = ",".join(filter(None, [os.environ.get("no_proxy") or os.environ.get("NO_PROXY"), "127.0.0.1"]))
        with _environment(work.home.prefect_environment() | {"PREFECT_API_URL": server.url, "no_proxy": direct}):
            will_train = settings.notify is None and _work_ahead(work)  # only a flow can notify of a refusal
            with work.timing("start Prefect and MLflow"):
                for module in ("flows.weekly", *(["forecasting.selection.race"] if will_train else [])):
                    import_module(module)
                _ = work.registry.client
                server.wait()
            try:
                return _run_flow(work, server.url)
            finally:
                flush_to_prefect()


def _work_ahead(work: Workspace) -> bool:
    """Do what needs no server while it starts: the flow's tasks find the results waiting. True if there is work."""
    try:
        with work.timing("pull sales"):
            _ = work.intake.checksum
        with work.timing("read sales"):
            gate.read_sales(work)
        with work.timing("validate sales"):
            gate.validate_sales(work)
        return gate.start_workers_if_needed(work)
    except TransientError:  # the flow tries again, with backoff
        return False
    except DataError:
        sound_after_run(work)
        raise


def _run_flow(work: Workspace, url: str) -> Outcome:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from flows.weekly import weekly_forecast

    with prefect_errors(url, "cannot be used"), temporary_settings({PREFECT_API_URL: url}):
        return weekly_forecast(work.settings.overrides())


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
