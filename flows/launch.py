"""The weekly run from the command line or from Python, with a Prefect server or without one."""

import os
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from importlib import import_module

from flows import gate
from flows.embedded import EmbeddedPrefect, flush_to_prefect
from flows.errors import TransientError, redact
from flows.home import silence_telemetry
from flows.outcome import Outcome
from flows.settings import Settings
from flows.workspace import Watcher, Workspace, open_workspace


def run_weekly(settings: Settings, watcher: Watcher | None = None) -> Outcome:
    """Uses the server at PREFECT_API_URL, or else one of its own. Expected failures are HemcastErrors."""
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
    with suppress(TransientError):  # the flow tries again, with backoff
        with work.timing("pull sales"):
            _ = work.intake.checksum
        with work.timing("read sales"):
            gate.read_sales(work)
        with work.timing("validate sales"):
            gate.validate_sales(work)
        return gate.start_workers_if_needed(work)
    return False


def _run_flow(work: Workspace, url: str) -> Outcome:
    import httpx
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from flows.weekly import weekly_forecast

    try:
        with temporary_settings({PREFECT_API_URL: url}):
            return weekly_forecast(work.settings.overrides())
    except (httpx.HTTPError, RuntimeError) as error:
        if not isinstance(error, httpx.HTTPError) and not isinstance(error.__cause__, httpx.HTTPError):
            raise
        cause = str(error.__cause__ or error).partition("\n")[0]
        raise TransientError(redact(f"Prefect at {url} cannot be used: {cause}")) from None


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
