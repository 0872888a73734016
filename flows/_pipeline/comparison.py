"""The published run that new sales are compared with, by a run and by `hemcast check` alike."""

from __future__ import annotations

import logging
from typing import TYPE_CHECKING

from flows._inputs.intake import Intake
from flows.errors import TransientError
from flows.publishing.destination import Destination
from forecasting.errors import HemcastError

if TYPE_CHECKING:
    from expectations import Validation

log = logging.getLogger(__name__)


def validate_against(intake: Intake, destination: Destination) -> Validation:
    """Against the run that the destination pointed to when it was last refreshed."""
    import pandas as pd

    from forecasting.data.reading.result import READER_VERSION

    if (pointer := destination.pointer) is None:
        return intake.validate()
    last_week = pd.Timestamp(pointer.current.last_week)
    try:
        previous = destination.sales(pointer.current)
        read_by = (destination.document(pointer.current).get("reading") or {}).get("version", 1)
    except TransientError:
        raise
    except HemcastError:
        log.warning("The sales of run %s are missing or damaged, so history is not compared.", pointer.run_id)
        return intake.validate(None, last_week)
    return intake.validate(previous, last_week, read_by < READER_VERSION)
