"""A run's settings, scores, curves and trials, sent to MLflow in few calls."""

import json
import math
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from mlflow import MlflowClient
from mlflow.entities import Dataset, DatasetInput, InputTag, Metric, Param

from flows._results.record import RunRecord, selection_scores
from flows.registry.names import safe_name
from forecasting.models.base import Model
from forecasting.models.recipe import ALL
from forecasting.selection.lineup import NETWORK, members_of

_CURVE_POINTS = 100
_LONGEST_VALUE = 5000


def log_run(
    client: MlflowClient,
    run: str,
    record: RunRecord,
    settings: Mapping[str, Any],
    measures: Mapping[str, float],
    members: Iterable[Model],
) -> None:
    verdict = record.verdict
    scores = {f"selection/{name}": value for name, value in selection_scores(record.evidence.leaderboard).items()}
    scores |= {
        "selection/challenger_score": verdict.challenger_score,
        "selection/champion_score": verdict.champion_score,
    }
    for row in record.evidence.leaderboard.to_dict("records"):
        scores[f"leaderboard_wape/{_key(row['model'], row['grouping'])}"] = row["wape"]
    metrics = [*_metrics(scores | dict(measures)), *(point for member in members for point in _curve(member))]
    client.log_batch(run, metrics, _params({**settings, **_tuned(record)}), synchronous=True)


def log_dataset(client: MlflowClient, run: str, record: RunRecord, checksum: str) -> None:
    sales = record.sales
    columns = {"sku": "string", "week": "datetime", "units": "float"} | dict.fromkeys(sales.attributes, "string")
    dataset = Dataset(
        name="synthetic sales" if record.synthetic else "sales",
        digest=sales.fingerprint[:32],  # MLflow keeps one row for each digest, so it is that of what was used
        source_type="s3" if record.source.startswith("s3://") else "local",
        source=json.dumps({"uri": record.source}),
        schema=json.dumps({"mlflow_colspec": [{"name": name, "type": kind} for name, kind in columns.items()]}),
        profile=json.dumps({"num_rows": int(sales.observed.sum()), "skus": len(sales.skus), "weeks": sales.periods}),
    )
    tags = [InputTag("mlflow.data.context", "training"), InputTag("sha256", checksum)]
    client.log_inputs(run, [DatasetInput(dataset, tags)])


def log_trials(client: MlflowClient, experiment: str, run: str, trials: pd.DataFrame, tags: dict[str, str]) -> None:
    for trial in trials.to_dict("records"):
        number, state, score = (trial.pop(name) for name in ("number", "state", "score"))
        nesting = tags | {"mlflow.parentRunId": run, "state": state}
        child = client.create_run(experiment, tags=nesting, run_name=f"trial {number}").info.run_id
        client.log_batch(child, list(_metrics({"score": score})), _params(trial), synchronous=True)
        client.set_terminated(child, {"complete": "FINISHED", "pruned": "KILLED"}.get(state, "FAILED"))


def _tuned(record: RunRecord) -> dict[str, Any]:
    """`tuned.*` is what the published PatchTSDD has. A champion that was kept can differ from `searched.*`."""
    network = next((member for member in members_of(record.verdict.recipe) if member.model == NETWORK), None)
    published = network.settings if network else {}
    searched = record.tuning.settings
    return {f"tuned.{name}": published.get(name) for name in searched} | {
        f"searched.{name}": value for name, value in searched.items()
    }


def _key(model: str, grouping: str) -> str:
    return model if grouping == ALL else f"{model} by {safe_name(grouping)}"


def _metrics(values: Mapping[str, Any], step: int = 0) -> Iterator[Metric]:
    for name, value in values.items():
        if isinstance(value, int | float) and math.isfinite(value):
            yield Metric(name, float(f"{value:.7g}"), int(time.time() * 1000), step)


def _curve(member: Model) -> Iterator[Metric]:
    losses = member.losses
    name = f"loss/{_key(member.recipe.model, member.recipe.grouping)}"
    for step in np.linspace(0, len(losses) - 1, min(len(losses), _CURVE_POINTS)).round().astype(int):
        yield from _metrics({name: float(losses[step])}, int(step))


def _params(values: Mapping[str, Any]) -> list[Param]:
    return [Param(name, str(value)[:_LONGEST_VALUE]) for name, value in values.items() if value not in (None, [])]
