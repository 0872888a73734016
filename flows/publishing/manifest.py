"""manifest.json: all that is needed to explain a run, and to make it again."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, Protocol

import pandas as pd

from flows._results.record import RunRecord, selection_scores

_LIBRARIES = (
    "numpy",
    "pandas",
    "scipy",
    "torch",
    "lightgbm",
    "statsforecast",
    "optuna",
    "great-expectations",
    "mlflow",
    "prefect",
)


class _Search(Protocol):
    def to_manifest(self) -> dict[str, Any]: ...


def library_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in ("hemcast", *_LIBRARIES)}


def _order_counts(orders: pd.DataFrame | None) -> dict[str, int] | None:
    return None if orders is None else {"skus": int((orders["order"] > 0).sum()), "units": int(orders["order"].sum())}


def describe_run(record: RunRecord, search: _Search, settings: Mapping[str, Any], checksum: str) -> dict[str, Any]:
    """The parts of the manifest that the record holds."""
    verdict = asdict(record.verdict)
    sales = record.sales
    return {
        "run_id": record.run_id,
        "created": record.created,
        "synthetic": record.synthetic,
        "input": {
            "source": record.source,
            "checksum": checksum,
            "fingerprint": sales.fingerprint,
            "first_week": sales.dates[0],
            "last_week": sales.dates[-1],
            "skus": len(sales.skus),
            "weeks": sales.periods,
        },
        "reading": dict(record.reading),
        "planning": record.planning.summary() if record.planning else {},
        "planning_files": record.planning.account() if record.planning else {},
        "orders": _order_counts(record.orders),
        "alarms": [alarm.to_dict() for alarm in record.alarms],
        "settings": dict(settings),
        "seed": settings["seed"],
        "recipe": verdict.pop("recipe"),
        "verdict": verdict,
        "selection": selection_scores(record.evidence.leaderboard) | {"origins": record.evidence.origins},
        "tuning": search.to_manifest(),
        "warnings": record.warnings,
        "notes": [*record.tuning.notes, *record.evidence.notes],
        "versions": library_versions(),
    }
