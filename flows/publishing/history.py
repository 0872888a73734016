"""What a destination's earlier runs tell a new one."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import pandas as pd

from expectations.signs import restated
from flows.errors import TransientError
from flows.publishing.destination import Destination
from flows.publishing.overridden import model_forecast
from flows.publishing.pointer import Pointer, Publication
from forecasting.data.panel import Panel
from forecasting.errors import HemcastError
from forecasting.evaluation.live import FORECASTS, Live, score_publications
from forecasting.models.recipe import Recipe

log = logging.getLogger(__name__)
SCORED_WEEKS = 52  # of publications
_MISREAD_SHARE = 0.25  # of the units; late returns change far fewer


@dataclass(frozen=True, eq=False)
class History:
    live: Live
    manifest: dict[str, Any] = field(default_factory=dict)  # of the published run
    forecast: pd.DataFrame | None = None
    barred: tuple[str, ...] = ()

    @property
    def champion(self) -> Recipe | None:
        return Recipe(**self.manifest["recipe"]) if self.manifest else None


def read_history(destination: Destination, sales: Panel, columns: list[str] | None = None) -> History:
    """`columns` are those wanted of the published forecast; all by default."""
    if (pointer := destination.pointer) is None:
        return History(score_publications(sales, ()))
    return History(
        live=score_publications(sales, _forecasts_to_score(destination, pointer, sales)),
        manifest=destination.document(pointer.current),
        forecast=destination.forecast(pointer.current, columns),
        barred=pointer.barred,
    )


def _forecasts_to_score(destination: Destination, pointer: Pointer, sales: Panel) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each week's last publication, oldest first. What was rolled back or replaced was not ordered from."""
    by_week = {run.last_week: run for run in pointer.history if not (run.rolled_back or run.expired)}
    runs = [by_week[week] for week in sorted(by_week)[-SCORED_WEEKS:]]
    for run in _without_misread(destination, runs, sales):
        try:
            yield run.run_id, model_forecast(destination, run, ["sku", "week", "horizon", *FORECASTS], sales.dates[-1])
        except TransientError:
            raise
        except HemcastError:
            log.warning("The forecast of run %s is missing or damaged, so it is not scored.", run.run_id)


def _without_misread(destination: Destination, runs: list[Publication], sales: Panel) -> list[Publication]:
    """Version 0.1 could take money for units, and such forecasts say nothing of accuracy. It wrote no `reading`."""
    try:
        early = list(takewhile(lambda run: "reading" not in destination.document(run), runs))
        if not early or restated(sales, destination.sales(early[-1]))[1] <= _MISREAD_SHARE:
            return runs
    except TransientError:
        raise
    except HemcastError:
        return runs
    log.info("Run %s and those before it read the sales differently, so they are not scored.", early[-1].run_id)
    return runs[len(early) :]
