"""Failures and refusals, sent through the Prefect notification block that the setting `notify` names."""

import logging
import os
from typing import Any

import prefect.blocks.notifications  # noqa: F401 - makes the built-in kinds of block loadable by name
from prefect import Flow, State
from prefect.blocks.abstract import NotificationBlock
from prefect.blocks.core import Block
from prefect.client.schemas.objects import FlowRun
from prefect.logging.loggers import flow_run_logger
from prefect.utilities.urls import url_for

from flows.errors import redact
from flows.settings import load_settings
from flows.workspace import active_workspace
from forecasting.errors import DataError, UsageError

log = logging.getLogger(__name__)


def check_block(slug: str | None) -> None:
    """Say now, and not on the day of a failure, that nobody would hear of it."""
    if slug is not None and _load(slug) is None:
        log.warning("notify is %s, but Prefect has no such notification block. No failure will be sent.", slug)


def notify_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A hook, so that the worker can also call it for a run that was killed."""
    slug, destination = _addressee(flow_run.parameters.get("settings") or {})
    if slug is None or (block := _load(slug)) is None:
        return
    error = getattr(state.data, "result", state.data)
    event = "refused the data" if isinstance(error, DataError) else "crashed" if state.is_crashed() else "failed"
    lines = [str(error) if isinstance(error, Exception) else state.message, url_for(flow_run)]
    body = f"hemcast {event} in run {flow_run.name}, for {destination}.\n" + "\n".join(filter(None, lines))
    try:
        block.notify(redact(body), subject=f"hemcast {event}")  # type: ignore[unused-coroutine, unused-ignore]
    except Exception as failure:  # only its kind is told: a webhook's address is itself the secret
        flow_run_logger(flow_run, flow).warning("%s could not send (%s).", slug, type(failure).__name__)


def _addressee(given: dict[str, Any]) -> tuple[str | None, str]:
    if work := active_workspace():
        return work.settings.notify, work.settings.to
    try:
        settings = load_settings(**given)
    except UsageError:  # the failure to report is this very one
        return given.get("notify") or os.environ.get("HEMCAST_NOTIFY"), given.get("to", "its destination")
    return settings.notify, settings.to


def _load(slug: str) -> NotificationBlock | None:
    try:
        block = Block.load(slug)
    except (ValueError, KeyError):
        return None
    return block if isinstance(block, NotificationBlock) else None
