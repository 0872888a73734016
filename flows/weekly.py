"""The weekly run, as a Prefect flow."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from prefect import flow
from prefect.states import Completed

from flows.artifacts import show_name, show_progress, show_validation
from flows.errors import RefusedError
from flows.notify import check_block, notify_failure
from flows.outcome import Outcome
from flows.release import forecast, publish, register, tidy, write
from flows.settings import SECRETS, load_settings
from flows.steps import backtest, look_back, pull, read, reason_to_skip, refit, select, tune, validate
from flows.tasks import logs_in_prefect, without_secrets
from flows.workspace import Workspace, active_workspace, open_workspace
from forecasting.errors import UsageError


@flow(name="weekly-forecast", persist_result=False, on_failure=[notify_failure], on_crashed=[notify_failure])
def weekly_forecast(settings: dict[str, Any] | None = None) -> Any:
    """Turn a sales export into a published forecast, or end as Skipped if there is nothing new in it.

    Args:
        settings: Values by the names in docs/settings.md, over the worker's HEMCAST_* variables and hemcast.toml.
    """
    with _workspace(settings or {}) as work:
        pull(work)
        sales = read(work)
        checked = validate(work)
        if reason := reason_to_skip(work, sales):
            tidy(work)
            return Completed(name="Skipped", message=reason, data=_outcome(work, reason))
        history = look_back(work, sales)
        search = tune(work, sales, history)
        selection = select(work, backtest(work, sales, search, history))
        blend = refit(work, sales, selection)
        draft = register(work, blend, forecast(work, blend, selection, search, history, checked))
        publish(work, draft, write(work, draft))
        tidy(work)
        return _outcome(work)


@contextmanager
def _workspace(given: dict[str, Any]) -> Iterator[Workspace]:
    if secret := [name for name in SECRETS if given.get(name)]:
        raise UsageError(f"Prefect shows parameters to all. Set HEMCAST_{secret[0].upper()} on the worker instead.")
    with without_secrets(), logs_in_prefect(), ExitStack() as stack:
        work = active_workspace() or stack.enter_context(open_workspace(load_settings(**given)))
        show_name(work)
        check_block(work.settings.notify)
        try:
            yield work
        except RefusedError as refusal:
            show_validation(refusal.validations)
            raise


def _outcome(work: Workspace, skipped: str | None = None) -> Outcome:
    assert work.destination.pointer is not None
    show_progress(work, 100, "Skipped" if skipped else f"Published {work.run_id}")
    return Outcome(work.destination.location, work.destination.document(work.destination.pointer.current), skipped)
