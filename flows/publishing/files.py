"""The files of one run."""

import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from expectations import Validation, write_data_docs
from flows.publishing._csv import to_csv
from flows.publishing._overridden import OVERRIDDEN
from flows.publishing.destination import SALES
from flows.publishing.formats import to_json
from flows.record import RunRecord
from forecasting.archive import pack

_LEADERBOARD = ["model", "grouping", "wape", "mae", "bias"]


def run_files(record: RunRecord, validations: Sequence[Validation], movement: Mapping[str, float]) -> dict[str, bytes]:
    """All but the manifest, which holds their checksums."""
    from flows.report import render_report, render_workbook

    leaderboard = record.evidence.leaderboard
    optional = {"sku_totals.csv": record.sku_totals, "size_curves.csv": record.size_curves, "orders.csv": record.orders}
    planned = {name: to_csv(table) for name, table in optional.items() if table is not None}
    if record.overridden is not None:
        planned[OVERRIDDEN] = record.overridden.to_parquet(index=False)
    live = {"scores": record.live.to_dict("records"), "movement": dict(movement)}
    if len(record.value_added):
        live["value_added"] = record.value_added.to_dict("records")
    return {
        "forecast.parquet": record.forecast.to_parquet(index=False),
        "forecast.csv": to_csv(record.forecast),
        "forecast.xlsx": render_workbook(record),
        "totals.csv": to_csv(record.totals),
        **planned,
        "leaderboard.csv": to_csv(leaderboard if len(leaderboard.columns) else pd.DataFrame(columns=_LEADERBOARD)),
        "live.json": to_json(live),
        "report.html": render_report(record).encode(),
        SALES: pack("panel", record.sales.state()),
        **validation_files(validations),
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
