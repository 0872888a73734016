"""What a planner overrode in earlier runs: kept apart from the model's live scores, and scored on its own."""

import io
import logging
from collections.abc import Iterator

import pandas as pd

from flows.publishing.destination import Destination
from flows.publishing.formats import damaged
from flows.publishing.pointer import Publication
from forecasting.data.panel import Panel
from forecasting.errors import HemcastError
from forecasting.planning.value_added import value_added, without_overrides

log = logging.getLogger(__name__)
OVERRIDDEN = "overridden.parquet"
_SCORED_WEEKS = 52  # of publications


def model_forecast(destination: Destination, run: Publication, columns: list[str], until: pd.Timestamp) -> pd.DataFrame:
    """A run's weeks up to `until` with its overrides undone, so that they neither raise an alarm nor hide one."""
    overridden = _overridden(destination, run)
    if overridden is not None and len(overridden):
        overridden = overridden[overridden["week"] <= until]
    return without_overrides(destination.forecast(run, columns, until), overridden)


def score_overrides(destination: Destination, sales: Panel) -> pd.DataFrame:
    """Forecast value added by reason, over each week's last publication that was not rolled back."""
    history = destination.pointer.history if destination.pointer else ()
    by_week = {run.last_week: run for run in history if not run.rolled_back}

    def tables() -> Iterator[pd.DataFrame]:
        for week in sorted(by_week)[-_SCORED_WEEKS:]:
            try:
                table = _overridden(destination, by_week[week])
            except _DamagedError:
                log.warning("The overrides of run %s are damaged, so they are not scored.", by_week[week].run_id)
            else:
                if table is not None:
                    yield table

    return value_added(sales, tables())


class _DamagedError(HemcastError):
    pass


def _overridden(destination: Destination, run: Publication) -> pd.DataFrame | None:
    key = f"{run.path}/{OVERRIDDEN}"
    try:
        data = destination.store.read(key)
    except FileNotFoundError:
        return None
    try:
        return pd.read_parquet(io.BytesIO(data))
    except (ValueError, OSError):
        raise _DamagedError(str(damaged(destination.store.address(key)))) from None
