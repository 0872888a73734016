"""Alarms between runs, for `hemcast up` and `hemcast status --send`."""

import os

from flows._runtime.alerting import sound_between_runs
from flows._runtime.prefect_errors import prefect_errors
from flows.settings import Settings
from forecasting.errors import UsageError


def send_alarms(settings: Settings) -> None:
    """Show in Prefect those that have changed, and send those that have not been sent."""
    if not (address := os.environ.get("PREFECT_API_URL")):
        raise UsageError("Alarms are sent through Prefect. Set PREFECT_API_URL to the server that has the block.")
    from prefect.settings import PREFECT_API_URL, temporary_settings

    from flows._runtime.notify import check_block

    with prefect_errors(address, "cannot be used"), temporary_settings({PREFECT_API_URL: address}):
        check_block(settings.notify)
        sound_between_runs(settings)
