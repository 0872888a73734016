"""What must hold before anything is trained. It needs no server, so a refusal is quick."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

from flows._pipeline.comparison import validate_against
from flows._runtime.workspace import Workspace
from flows.errors import RefusedError
from flows.storage import open_store
from forecasting.errors import DataError, HemcastError, UsageError
from forecasting.models.names import find

if TYPE_CHECKING:
    from expectations import Validation
    from forecasting.data.panel import Panel


def read_sales(work: Workspace) -> Panel:
    from flows._runtime.memory import check_run_fits, room_for_forecast

    horizon = work.settings.horizon
    try:
        with room_for_forecast(horizon, by_location=work.settings.location_column is not None):
            reading = work.intake.reading
        by_location = None if reading.locations is None else reading.locations.panel
        check_run_fits(reading.panel, horizon, reading.source, by_location)
        sales = work.intake.sales
    except DataError as error:
        from expectations import unreadable

        refuse(work, [unreadable(error)], str(error))
    _check_race(work, sales)
    return sales


def validate_sales(work: Workspace) -> Validation:
    """Against what is published now. The verdict is kept for as long as that stays the same."""
    pointer = work.destination.refresh()
    if pointer is not None and pointer.synthetic != work.settings.synthetic:
        held, other = ("the demo's synthetic", "real sales") if pointer.synthetic else ("real", "synthetic data")
        raise UsageError(f"{work.destination.location} holds {held} forecasts. Give {other} another --to.")
    against = pointer.run_id if pointer else None
    if against not in work.validations:
        work.validations[against] = validate_against(work.intake, work.destination)
    if not work.validations[against].passed:
        refuse(work, [work.validations[against]])
    return work.validations[against]


def start_workers_if_needed(work: Workspace) -> bool:
    """Unless the run looks set to be skipped, let the workers import torch while it gets ready."""
    from flows._runtime.policy import content_key, reason_to_skip

    content = content_key(work.intake.sales, work.settings, work.intake.planning.fingerprint)
    if reason_to_skip(work.destination.pointer, content, work.settings):
        return False
    _ = work.runner
    return True


def refuse(work: Workspace, validations: Sequence[Validation], message: str | None = None) -> NoReturn:
    """A refused run publishes nothing, so its evidence is kept in the home."""
    from flows.publishing.files import validation_files

    if message is None:
        try:
            validations[-1].raise_if_refused()
        except DataError as error:
            message = str(error)
    store = open_store(work.home.refused / work.run_id)
    try:
        for name, data in validation_files(validations).items():
            store.write(name, data)
        evidence = f"Nothing was published. The checks are in {store.address('validation.html')}"
    except HemcastError as error:
        evidence = f"Nothing was published. {error}"
    raise RefusedError(f"{message}\n{evidence}", validations) from None


def _check_race(work: Workspace, sales: Panel) -> None:
    """Mistakes that would otherwise show only after the search."""
    from forecasting.data.groups import CLUSTER, assign_groups

    for grouping in work.settings.group_by or ():
        if grouping != CLUSTER:
            assign_groups(sales, grouping)
    for name in work.settings.models:
        find(name).load()
