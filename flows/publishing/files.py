"""The files of one run."""

import io
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO

import pandas as pd

from expectations import Validation, write_data_docs
from flows._results.record import RunRecord
from flows.publishing._csv import MapParts, write_csv, write_grid_csv
from flows.publishing._parquet import write_parquet
from flows.publishing.destination import SALES
from flows.publishing.formats import to_json
from flows.publishing.overridden import OVERRIDDEN
from forecasting.archive import pack_into
from forecasting.data.grid import ForecastGrid

Writer = Callable[[IO[bytes]], object]
_LEADERBOARD = ["model", "grouping", "wape", "mae", "bias"]
_ROWS_AT_ONCE = 240_000


def run_files(record: RunRecord, validations: Sequence[Validation], movement: Mapping[str, float]) -> dict[str, bytes]:
    """All but the manifest, which holds their checksums."""
    files = {}
    for name, write in file_writers(record, validations, movement).items():
        file = io.BytesIO()
        write(file)
        files[name] = file.getvalue()
    return files


def file_writers(
    record: RunRecord, validations: Sequence[Validation], movement: Mapping[str, float], map_parts: MapParts = map
) -> dict[str, Writer]:
    """What writes each file. A table is written in parts, so a large run never holds one as text."""
    from flows.report import render_report, render_workbook

    leaderboard = record.evidence.leaderboard
    tables = {
        "forecast.parquet": record.forecast,
        "location_forecast.parquet": record.location_forecast,
        OVERRIDDEN: record.overridden,
        "forecast.csv": record.forecast,
        "totals.csv": record.totals,
        "sku_totals.csv": record.sku_totals,
        "size_curves.csv": record.size_curves,
        "orders.csv": record.orders,
        "purchase_orders.csv": record.purchase_orders,
        "money.csv": record.money,
        "markdowns.csv": record.markdowns,
        "transfers.csv": record.transfers,
        "leaderboard.csv": leaderboard if len(leaderboard.columns) else pd.DataFrame(columns=_LEADERBOARD),
    }
    live = {"scores": record.live.to_dict("records"), "movement": dict(movement)}
    if len(record.value_added):
        live["value_added"] = record.value_added.to_dict("records")
    return {
        **{name: _table_writer(name, table, map_parts) for name, table in tables.items() if table is not None},
        "forecast.xlsx": lambda file: file.write(render_workbook(record)),
        "live.json": _bytes_writer(to_json(live)),
        "report.html": lambda file: file.write(render_report(record).encode()),
        SALES: lambda file: pack_into(file, "panel", record.sales.state()),
        **{name: _bytes_writer(data) for name, data in validation_files(validations).items()},
    }


def _table_writer(name: str, table: pd.DataFrame | ForecastGrid, map_parts: MapParts) -> Writer:
    if name.endswith(".parquet"):
        return lambda file: write_parquet(_parts(table), file)
    if isinstance(table, ForecastGrid):
        return lambda file: write_grid_csv(table, file, map_parts)
    return lambda file: write_csv(_parts(table), file)


def _bytes_writer(data: bytes) -> Writer:
    return lambda file: file.write(data)


def _parts(table: pd.DataFrame | ForecastGrid) -> Iterator[pd.DataFrame]:
    if isinstance(table, ForecastGrid):
        return (part.frame() for part in table.parts())
    return (table.iloc[first : first + _ROWS_AT_ONCE] for first in range(0, max(len(table), 1), _ROWS_AT_ONCE))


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
