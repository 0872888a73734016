"""What a run shows in the Prefect UI. None of it is worth failing a run for."""

import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import cast
from uuid import UUID

import pandas as pd
from prefect import artifacts, get_client
from prefect.runtime import flow_run

from expectations import Validation
from flows._results.alarm import Alarm
from flows._results.record import RunRecord
from flows._runtime.workspace import Workspace
from flows.errors import redact
from flows.publishing.pointer import Publication
from flows.report import escape_markdown, summary_markdown

log = logging.getLogger(__name__)
_LEADERBOARD = {
    "model": "Model",
    "grouping": "Grouping",
    "score": "Score",
    "wape": "WAPE %",
    "total_wape": "WAPE of totals %",
    "mae": "MAE",
    "bias": "Bias %",
    "weight": "Weight",
}
_DESCRIPTIONS = {
    "alarms": "What a person must look at. The newest version says which alarms stand",
    "summary": "The forecast in a few lines, and what needs attention",
    "validation": "What the checks of the sales and of the forecast found",
    "leaderboard": "Every candidate's backtest",
    "links": "Where the report, the files and the model are",
}


def show_name(work: Workspace) -> None:
    """The flow run takes the id that the destination and MLflow know it by."""
    with _best_effort(), get_client(sync_client=True) as client:
        client.set_flow_run_name(UUID(flow_run.id), work.run_id)


def show_progress(work: Workspace, percent: int, doing: str) -> None:
    with _best_effort():
        if work.progress is None:
            work.progress = cast(UUID, artifacts.create_progress_artifact(percent, description=doing))
        else:
            artifacts.update_progress_artifact(work.progress, percent, description=doing)


def show_validation(validations: Sequence[Validation]) -> None:
    passed = all(validation.passed for validation in validations)
    lines = [f"# Checks {'passed' if passed else 'failed: nothing was published'}", ""]
    for validation in validations:
        lines += [f"- **Refused:** {escape_markdown(line)}" for line in validation.refusals]
    lines += [f"- Warning: {escape_markdown(line)}" for validation in validations for line in validation.warnings]
    _show("validation", "\n".join(lines if lines[2:] else [*lines, "There were no warnings."]))


def show_run(work: Workspace, record: RunRecord, run: Publication) -> None:
    _show("summary", summary_markdown(record))
    if not record.evidence.leaderboard.empty:
        _show("leaderboard", _leaderboard(record.evidence.leaderboard))
    store = work.destination.store
    mlflow = work.registry.link(run.mlflow_run)
    places = {
        "Report": store.address(f"{run.path}/report.html"),
        "Workbook": store.address(f"{run.path}/forecast.xlsx"),
        "Data Docs": store.address(f"{run.path}/validation.html"),
        "Forecast": store.address("latest/forecast.csv"),
        "Model": run.model_uri,
        "MLflow store": work.registry.shown,
    }
    # A browser follows neither s3:// nor file:// from a web page, so those are shown as text to copy.
    lines = [f"- [The run in MLflow]({mlflow})"] if mlflow else []
    if base := work.settings.browse_url:
        lines += [f"- [The report]({base.rstrip('/')}/{run.path}/report.html)"]
    _show("links", "\n".join([*lines, *(f"- {name}: {escape_markdown(place)}" for name, place in places.items())]))


def show_alarms(alarms: Sequence[Alarm], destination: str) -> None:
    heading = f"# {'Alarm' if alarms else 'No alarm stands'} for {escape_markdown(destination)}"
    lines = [f"- **{alarm.title}**, since {alarm.since}. {escape_markdown(alarm.message)}" for alarm in alarms]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # about an artifact that is made between runs
        _show("alarms", "\n".join([heading, "", *lines]))


def _leaderboard(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        return "" if pd.isna(value) else escape_markdown(value) if isinstance(value, str) else f"{value:.2f}"

    rows = [_LEADERBOARD.values(), ["---"] * len(_LEADERBOARD)]
    table = table.assign(model=table["model"].replace("blend", "blend (published)"))
    rows += [[cell(value) for value in row] for row in table[list(_LEADERBOARD)].itertuples(index=False)]
    heading = (
        "Lowest score first: it is the geometric mean of the two WAPEs. "
        "These weeks helped to choose the forecast, so they are selection scores and flatter it.\n\n"
    )
    return heading + "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _show(key: str, markdown: str) -> None:
    with _best_effort():
        artifacts.create_markdown_artifact(markdown, key=f"hemcast-{key}", description=_DESCRIPTIONS[key])


@contextmanager
def _best_effort() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        log.warning("Prefect did not take an artifact: %s", redact(str(error)))
