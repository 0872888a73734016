"""The weekly run, as a Prefect flow."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from typing import Any, Literal

from prefect import flow
from prefect.context import FlowRunContext
from prefect.states import Completed

from flows._pipeline.release import forecast, publish, register, tidy, write
from flows._pipeline.steps import (
    backtest,
    check_before_training,
    look_back,
    pull,
    read,
    reason_to_skip,
    refit,
    select,
    tune,
    validate,
)
from flows._pipeline.tasks import logs_in_prefect, without_secrets
from flows._results.outcome import Outcome
from flows._runtime.alerting import sound_after_run
from flows._runtime.artifacts import show_name, show_progress, show_validation
from flows._runtime.notify import check_block, notify_failure
from flows._runtime.parameters import given_settings
from flows._runtime.workspace import Workspace, active_workspace, open_workspace
from flows.errors import RefusedError
from flows.settings import SECRETS, checked_settings, load_settings
from forecasting.errors import UsageError
from forecasting.selection.options import Effort


@flow(name="weekly-forecast", persist_result=False, on_failure=[notify_failure], on_crashed=[notify_failure])
def weekly_forecast(
    settings: dict[str, Any] | None = None,
    force: bool | None = None,
    search: Literal["auto", "always", "never"] | None = None,
    effort: Effort | None = None,
    as_of: date | None = None,
) -> Any:
    """Turn a sales export into a published forecast, or end as Skipped if there is nothing new in it.

    Args:
        settings: Values by the names in docs/settings.md. They lie over the deployment's own, and those over the
            worker's HEMCAST_* variables and hemcast.toml.
        force: Go on with an export that looks truncated or stale.
        search: When to tune anew.
        effort: How much to search and train.
        as_of: Use only the weeks that are over by the end of this day.
    """
    with _workspace({"settings": settings, "force": force, "search": search, "effort": effort, "as_of": as_of}) as work:
        pull(work)
        sales = read(work)
        checked = validate(work)
        if reason := reason_to_skip(work, sales):
            tidy(work)
            return Completed(name="Skipped", message=reason, data=_outcome(work, reason))
        check_before_training(work)
        history = look_back(work, sales)
        training = work.intake.history
        tuned = tune(work, training, history)
        selection = select(work, backtest(work, training, tuned, history))
        blend = refit(work, training, selection)
        draft = register(work, blend, forecast(work, blend, selection, tuned, history, checked))
        del blend  # it holds every partition's forecast, and writing needs the room
        publish(work, draft, write(work, draft))
        tidy(work)
        return _outcome(work)


@contextmanager
def _workspace(parameters: dict[str, Any]) -> Iterator[Workspace]:
    context = FlowRunContext.get()
    run = context.flow_run if context else None
    given = given_settings(parameters, run.deployment_id if run else None)
    if secret := [name for name in SECRETS if given.get(name)]:
        raise UsageError(f"Prefect shows parameters to all. Set HEMCAST_{secret[0].upper()} on the worker instead.")
    with without_secrets(), logs_in_prefect(), ExitStack() as stack:
        work = _joined(given) or stack.enter_context(open_workspace(load_settings(**given)))
        work.in_flow = True
        # The monthly search must not stand in for a weekly schedule that has stopped.
        work.scheduled = bool(run and run.auto_scheduled) and work.settings.search != "always"
        show_name(work)
        check_block(work.settings.notify)
        try:
            yield work
        except UsageError:  # the destination may not be this run's at all
            raise
        except Exception as error:
            if isinstance(error, RefusedError):
                show_validation(error.validations)
            sound_after_run(work)
            raise


def _joined(given: dict[str, Any]) -> Workspace | None:
    """The open workspace, whose settings can no longer be changed."""
    if (work := active_workspace()) is None or given == (own := work.settings.overrides()):
        return work
    held = checked_settings(**own).public()
    asked = checked_settings(**own | given).public()
    if changed := [name for name in held if asked[name] != held[name]]:
        raise UsageError(f"The open workspace has another {changed[0]}. Give it to open_workspace, not to the flow.")
    return work


def _outcome(work: Workspace, skipped: str | None = None) -> Outcome:
    assert work.destination.pointer is not None
    manifest = work.destination.document(work.destination.pointer.current)
    alarms = sound_after_run(work)
    show_progress(work, 100, "Skipped" if skipped else f"Published {work.run_id}")
    return Outcome(work.destination.location, manifest, skipped, alarms)
