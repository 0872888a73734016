"""The files of one run."""

import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from expectations import Validation, write_data_docs
from flows._results.record import RunRecord
from flows.publishing._csv import to_csv
from flows.publishing._parquet import to_parquet
from flows.publishing.destination import SALES
from flows.publishing.formats import to_json
from flows.publishing.overridden import OVERRIDDEN
from forecasting.archive import pack

_LEADERBOARD = ["model", "grouping", "wape", "mae", "bias"]


def run_files(record: RunRecord, validations: Sequence[Validation], movement: Mapping[str, float]) -> dict[str, bytes]:
    """All but the manifest, which holds their checksums."""
    return {name: render() for name, render in renderers(record, validations, movement).items()}


def renderers(
    record: RunRecord, validations: Sequence[Validation], movement: Mapping[str, float]
) -> dict[str, Callable[[], bytes]]:
    """What makes each file, so that a large run holds one at a time."""
    from flows.report import render_report, render_workbook

    leaderboard = record.evidence.leaderboard
    tables = {
        "forecast.csv": record.forecast,
        "totals.csv": record.totals,
        "sku_totals.csv": record.sku_totals,
        "size_curves.csv": record.size_curves,
        "orders.csv": record.orders,
        "leaderboard.csv": leaderboard if len(leaderboard.columns) else pd.DataFrame(columns=_LEADERBOARD),
    }
    parquets = {"forecast.parquet": record.forecast, OVERRIDDEN: record.overridden}
    live = {"scores": record.live.to_dict("records"), "movement": dict(movement)}
    if len(record.value_added):
        live["value_added"] = record.value_added.to_dict("records")
    return {
        **{name: partial(to_parquet, table) for name, table in parquets.items() if table is not None},
        **{name: partial(to_csv, table) for name, table in tables.items() if table is not None},
        "forecast.xlsx": partial(render_workbook, record),
        "live.json": partial(to_json, live),
        "report.html": lambda: render_report(record).encode(),
        SALES: lambda: pack("panel", record.sales.state()),
        **{name: partial(bytes, data) for name, data in validation_files(validations).items()},
    }


def validation_files(validations: Sequence[Validation]) -> dict[str, bytes]:
    """The verdict on the sales, then that on the forecast if there was one, and the Data Docs page of both."""
    summary = {
        "passed": all(validation.passed for validation in validations),
        "refusals": [line for validation in validations for line in validation.refusals],
        "warnings": [line for validation in validations for line in validation.warnings],
    }
    suites = {name: validation.to_dict() for name, validation in zip(("sales", "forecast"), validations, strict=False)}
    with tempfile.TemporaryDirectory() as folder:
        page = write_data_docs(list(validations), Path(folder)).read_bytes()
    return {"validation.json": to_json(summary | suites), "validation.html": page}
