"""The steps of the weekly run, from the fitted blend to the publication. Each is a Prefect task."""

from __future__ import annotations

import logging
import tempfile
import time
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from prefect.runtime import flow_run

from expectations import Validation, validate_forecast
from flows._pipeline import gate
from flows._pipeline.tasks import step
from flows._results.record import RunRecord
from flows._runtime import artifacts, policy
from flows._runtime.alerting import alarms_of_run
from flows._runtime.workspace import Workspace
from flows.publishing import upkeep
from flows.publishing.commit import commit, next_pointer
from flows.publishing.destination import MANIFEST
from flows.publishing.files import file_writers
from flows.publishing.formats import to_json
from flows.publishing.history import History
from flows.publishing.manifest import describe_run
from flows.publishing.overridden import score_overrides
from flows.publishing.pointer import Pointer, Publication
from flows.storage.base import MOST_BYTES_HELD
from flows.storage.local import writing
from forecasting.data.grid import ForecastGrid
from forecasting.errors import HemcastError
from forecasting.evaluation.live import movement

if TYPE_CHECKING:
    import pandas as pd

    from flows.registry.registration import Registration
    from forecasting.selection.blend import Blend
    from forecasting.selection.race import Selection

log = logging.getLogger(__name__)
_TABLES = (
    "demand",
    "sku_totals",
    "size_curves",
    "orders",
    "overridden",
    "purchase_orders",
    "money",
    "markdowns",
    "transfers",
    "explanations",
    "event_lifts",
)


@dataclass(frozen=True, eq=False)
class Draft:
    """A forecast that has passed its checks, and is not yet published."""

    record: RunRecord
    search: policy.Search
    validations: tuple[Validation, Validation]
    live: dict[str, float]
    movement: dict[str, float]
    registration: Registration | None = None


@step("forecast and validate", progress=85)
def forecast(
    work: Workspace, blend: Blend, selection: Selection, search: policy.Search, history: History, checked: Validation
) -> Draft:
    sales = work.intake.sales
    planning = work.intake.planning
    settings = work.settings
    tables = planning.apply(blend, map_parts=work.runner.map)
    grid = tables.grid
    validation = validate_forecast(
        grid,
        sales,
        settings.horizon,
        settings.thresholds(),
        model_totals=tables.model_totals,
        orders=tables.orders,
    )
    validations = checked, replace(validation, notes=tables.warnings)
    if not validation.passed:
        gate.refuse(work, validations)
    evidence = replace(selection.evidence, notes=(*selection.evidence.notes, *blend.notes))
    for note in (*(search.tuning.notes if search.searched else ()), *evidence.notes, *validations[1].warnings):
        log.warning("%s", note)
    record = RunRecord(
        run_id=work.run_id,
        created=work.created,
        source=work.intake.source,
        sales=sales,
        forecast=grid,
        totals=tables.totals,
        tuning=search.tuning,
        evidence=evidence,
        verdict=selection.verdict,
        model_version="",
        synthetic=settings.synthetic,
        effort=settings.effort,
        warnings=(*checked.warnings, *validations[1].warnings, *work.runner.warnings),
        previous=history.forecast,
        live=history.live.scores,
        outturn=history.live.outturn,
        reconstruction=blend.reconstruction(work.intake.history),
        reading=work.intake.reading.account(),
        planning=planning,
        alarms=alarms_of_run(work, history, evidence.leaderboard),
        value_added=score_overrides(work.destination, sales),
        **{name: getattr(tables, name) for name in _TABLES},
        location_forecast=tables.location_grid,
    )
    return Draft(record, search, validations, history.live.overall, _movement(grid, history.forecast))


def _movement(grid: ForecastGrid, previous: pd.DataFrame | None) -> dict[str, float]:
    if previous is None:
        return {}
    return movement(ForecastGrid(grid.attributes[[]], grid.weeks, {"forecast": grid["forecast"]}).frame(), previous)


@step("register in MLflow", progress=90)
def register(work: Workspace, blend: Blend, draft: Draft) -> Draft:
    from flows.registry import registration

    groups = {"live": draft.live, "movement": draft.movement, "seconds": work.seconds}
    measures = {f"{group}/{name}": value for group, values in groups.items() for name, value in values.items()}
    about = registration.Provenance(
        work.intake.checksum, work.settings.public(), measures, draft.search.searched, flow_run.id
    )
    model = registration.register(work.registry, blend, draft.record, about, work.home.scratch)
    grid = draft.record.grid
    table = grid.without("baseline").with_columns(model_version=model.version, run_id=work.run_id)
    if "baseline" in grid.columns:  # it came later than those two, and new columns go at the end
        table = table.with_columns(baseline=grid["baseline"])
    return replace(draft, record=replace(draft.record, forecast=table, model_version=model.version), registration=model)


@step("write files and report", progress=95)
def write(work: Workspace, draft: Draft) -> Pointer:
    """Gives the pointer that would publish them."""
    started = time.perf_counter()
    record = draft.record
    model = draft.registration
    before = work.destination.pointer
    assert model is not None
    checksums: dict[str, str] = {}
    for name, write_to in file_writers(record, draft.validations, draft.movement, work.runner.map).items():
        with tempfile.SpooledTemporaryFile(MOST_BYTES_HELD, dir=str(work.home.scratch)) as file:
            with writing(work.home.scratch):
                write_to(file)
            checksums[name] = work.destination.write_run_file(work.run_id, name, file)
    manifest = describe_run(record, draft.search, work.settings.public(), work.intake.checksum) | {
        "replaces": before and before.run_id,
        "planner_files": {
            name: {"source": file.source, "checksum": file.checksum()}
            for name, file in work.intake.planner_files.items()
        },
        "model": {
            "name": model.name,
            "version": model.version,
            "uri": f"models:/{model.name}/{model.version}",
            "tracking_uri": work.registry.shown,
            "mlflow_run": model.mlflow_run,
            "grouping": model.grouping,
            "groups": model.groups,
        },
        "live": draft.live,
        "movement": draft.movement,
        "fits": {"trained": work.runner.trained, "reused": work.runner.reused},
        "seconds": work.seconds | {"write files and report": round(time.perf_counter() - started, 3)},
        "checksums": checksums,
    }
    checksums = checksums | work.destination.write_run(work.run_id, {MANIFEST: to_json(manifest)})
    run = Publication(
        run_id=work.run_id,
        created=work.created.isoformat(timespec="seconds"),
        last_week=record.sales.dates[-1].date().isoformat(),
        model_name=model.name,
        model_version=model.version,
        mlflow_run=model.mlflow_run,
        content=policy.content_key(record.sales, work.settings, work.intake.planning.fingerprint),
        recipe=record.verdict.recipe.key,
        searched=draft.search.searched,
    )
    return next_pointer(work.destination, run, checksums, synthetic=record.synthetic, keep_runs=work.settings.keep_runs)


@step("publish")
def publish(work: Workspace, draft: Draft, pointer: Pointer) -> None:
    commit(work.destination, work.registry, pointer)
    artifacts.show_validation(draft.validations)
    artifacts.show_run(work, draft.record, pointer.current)


@step("remove old runs")
def tidy(work: Workspace) -> None:
    """The forecast is out by now, so a failure here is only a warning."""
    try:
        upkeep.expire_runs(work.destination, work.registry, work.settings.keep_runs)
        upkeep.prune_home(work.home, work.settings.keep_runs, work.settings.keep_fits)
    except (HemcastError, OSError) as error:
        log.warning("Old runs were not all removed, and the next run will try again. %s", error)
