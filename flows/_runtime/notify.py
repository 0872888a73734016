"""Failures, refusals and alarms, sent through the Prefect notification block that the setting `notify` names."""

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

from flows._results.alarm import Alarm
from flows._runtime.parameters import given_settings
from flows._runtime.workspace import active_workspace
from flows.errors import redact
from flows.settings import load_settings
from forecasting.errors import DataError, UsageError

log = logging.getLogger(__name__)


def check_block(slug: str | None) -> None:
    """Say now, and not on the day of a failure, that nobody would hear of it."""
    if slug is not None and load_block(slug) is None:
        log.warning("notify is %s, but Prefect has no such notification block. No failure or alarm will be sent.", slug)


def notify_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    """A hook, so that the worker can also call it for a run that was killed."""
    slug, destination = _addressee(flow_run)
    if slug is None or (block := load_block(slug)) is None:
        return
    error = getattr(state.data, "result", state.data)
    event = "refused the data" if isinstance(error, DataError) else "crashed" if state.is_crashed() else "failed"
    lines = [str(error) if isinstance(error, Exception) else state.message, url_for(flow_run)]
    body = f"hemcast {event} in run {flow_run.name}, for {destination}.\n" + "\n".join(filter(None, lines))
    if failure := _send(block, f"hemcast {event}", body):
        flow_run_logger(flow_run, flow).warning("%s could not send (%s).", slug, failure)


def send_alarm(slug: str, alarm: Alarm, destination: str) -> bool:
    """True if the block took it."""
    if (block := load_block(slug)) is None:
        return False
    if failure := _send(block, f"hemcast alarm: {alarm.title}", f"For {destination}: {alarm}"):
        log.warning("%s could not send an alarm (%s). The next run tries again.", slug, failure)
    return failure is None


def _send(block: NotificationBlock, subject: str, body: str) -> str | None:
    """Gives the kind of a failure, and no more of it: a webhook's address is itself the secret."""
    try:
        with block.raise_on_failure():
            block.notify(redact(body), subject=subject)  # type: ignore[unused-coroutine, unused-ignore]
    except Exception as failure:
        return type(failure).__name__
    return None


def _addressee(flow_run: FlowRun) -> tuple[str | None, str]:
    if work := active_workspace():
        return work.settings.notify, work.settings.to
    given = given_settings(flow_run.parameters, flow_run.deployment_id)
    try:
        settings = load_settings(**given)
    except UsageError:  # the failure to report is this very one
        return given.get("notify") or os.environ.get("HEMCAST_NOTIFY"), given.get("to", "its destination")
    return settings.notify, settings.to


def load_block(slug: str) -> NotificationBlock | None:
    try:
        block = Block.load(slug)
    except (ValueError, KeyError):
        return None
    return block if isinstance(block, NotificationBlock) else None
