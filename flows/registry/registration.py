"""A run and its model versions. None has an alias until its forecast is published."""

from __future__ import annotations

import json
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from flows._results.record import RunRecord
from flows.registry.client import OWNER, Registry
from flows.registry.names import group_model_name, safe_name
from flows.registry.packaging import GROUP_COLUMNS, Packager
from flows.registry.tracking import log_dataset, log_run, log_trials
from flows.report import escape_markdown
from forecasting.data.groups import assign_groups
from forecasting.data.panel import Panel
from forecasting.data.partitions import sample
from forecasting.models.base import Model

if TYPE_CHECKING:
    from forecasting.selection.blend import Blend

_LONGEST_TAG = 5000


@dataclass(frozen=True)
class Registration:
    name: str
    version: str
    mlflow_run: str
    grouping: str
    groups: Mapping[str, str]  # each group's model, as a models:/ address


@dataclass(frozen=True)
class Provenance:
    """What MLflow is told beside the record."""

    checksum: str
    settings: Mapping[str, Any]
    measures: Mapping[str, float]
    searched: bool
    flow_run: str | None


def register(registry: Registry, blend: Blend, record: RunRecord, about: Provenance, scratch: Path) -> Registration:
    client = registry.client
    verdict = record.verdict
    owner = {OWNER: registry.destination}
    tags = owner | {
        "run_id": record.run_id,
        "last_week": record.sales.dates[-1].date().isoformat(),
        "input_checksum": about.checksum,
        "verdict": verdict.outcome,
        "verdict_reason": verdict.reason[:_LONGEST_TAG],
        "synthetic": str(record.synthetic).lower(),
    }
    with registry.errors(), tempfile.TemporaryDirectory(dir=scratch) as temporary:
        shown = {"mlflow.source.name": "hemcast", "prefect_flow_run": about.flow_run or ""}
        shown["mlflow.note.content"] = escape_markdown(tags["verdict_reason"])[:_LONGEST_TAG]
        started = registry.start_run(record.run_id, tags | shown, record.created.timestamp())
        run = started.run_id
        folder = Path(temporary)
        log_run(client, run, record, about.settings, about.measures, blend.members)
        log_dataset(client, run, replace(record, sales=record.sales.without_costs()), about.checksum)
        if about.searched:
            log_trials(client, registry.experiment, run, record.tuning.trials, owner)

        sales = _stored_sales(record)
        packager = Packager(sales)
        packager.package(blend, sales.skus, _model_columns(record, sales), folder / "model")
        groups = list(_groups(blend, sales))
        for group, model, skus in groups:
            packager.package(model, skus, GROUP_COLUMNS, folder / "groups" / safe_name(group))
        record.evidence.leaderboard.to_csv(folder / "leaderboard.csv", index=False)
        (folder / "recipe.json").write_text(json.dumps(verdict.recipe.to_dict(), indent=2))
        client.log_artifacts(run, temporary)

        def new_version(name: str, path: str, more: dict[str, str]) -> str:
            return registry.add_version(name, started, path, tags | more)

        addresses = {}
        for group, _, _ in groups:
            name = group_model_name(registry.name, blend.grouping, group)
            labels = {"model": registry.name, "grouping": blend.grouping, "group": group[:_LONGEST_TAG]}
            registry.ensure_model(name, labels)
            addresses[group] = f"models:/{name}/{new_version(name, f'groups/{safe_name(group)}', labels)}"
        version = new_version(registry.name, "model", {"patchtsdd_grouping": blend.grouping})
    return Registration(registry.name, version, run, blend.grouping, addresses)


def _stored_sales(record: RunRecord) -> Panel:
    """What the model was fitted on: past events are hidden in it. More people may load a model than may see costs."""
    return (record.sales if record.planning is None else record.planning.history).without_costs()


def _model_columns(record: RunRecord, sales: Panel) -> tuple[str, ...]:
    """The model knows no overrides, so it gives no baseline."""
    no_rows = replace(record.grid.without("baseline"), attributes=sales.attributes).take(slice(0))
    return tuple(no_rows.frame().columns)


def _groups(blend: Blend, sales: Panel) -> Iterator[tuple[str, Model, pd.Index]]:
    """Each group's model, with its own SKUs."""
    if models := blend.group_models():
        groups = assign_groups(sample(sales), blend.grouping, blend.recipe.seed)  # as fitted
        of_sku = groups.of(sales)
        for name, model in models.items():
            yield name, model, sales.skus[of_sku == groups.names.index(name)]
