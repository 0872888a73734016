"""The backtests, the live scores and the search, as the page's tables and the data of its charts."""

import math
from typing import Any

import numpy as np
import pandas as pd

from flows._results.record import RunRecord
from flows.report._packing import iso
from flows.report.grid import Grid
from flows.report.wording import natural_order

Rows = list[dict[str, Any]]

_BEST_SELLERS = 8
_LIVE_GROUPS = 16
_SEARCHED = {"patch": "Patch size (weeks)", "alpha": "Alpha (shape against timing)", "delta": "Delta (noise)"}
_NAMES = {
    "blend": "Published blend",
    "patchtsdd": "PatchTSDD",
    "patchtsdd-paper": "PatchTSDD, the paper's recipe",
    "lightgbm": "LightGBM",
    "gp-ensemble": "Gaussian processes",
    "moving-average": "13-week average",
    "moving-median": "13-week median",
    "seasonal-naive": "Same week last year",
    "seasonal-average": "Average of earlier years",
}


def leaderboard(record: RunRecord) -> Rows:
    rows = record.evidence.leaderboard.to_dict("records")
    return [row | {"name": _NAMES.get(row["model"], row["model"])} for row in rows]


def live_groups(record: RunRecord) -> list[dict[str, Any]]:
    """Live scores by attribute, for the groups that sold most."""
    if record.live.empty:
        return []
    tables = []
    for name, part in record.live.groupby("view", sort=False):
        if name not in ("overall", "run", "horizon"):
            rows = {row["key"]: row for row in part.nlargest(_LIVE_GROUPS, "units").to_dict("records")}
            tables.append({"name": name, "groups": len(part), "rows": [rows[key] for key in natural_order(rows)]})
    return tables


def chart_data(grid: Grid) -> dict[str, Any]:
    """A key is empty where there is nothing to draw."""
    record = grid.record
    return {
        "horizons": _horizons(record),
        "coverage": _columns(record.evidence.coverage, "horizon", "below_p10", "above_p90"),
        "liveRuns": _live(record, "run"),
        "liveHorizons": _live(record, "horizon"),
        "trials": _trials(record.tuning.trials),
        "backtests": _backtests(record.evidence.backtest),
        "reconstructions": _reconstructions(record.reconstruction),
    }


def _horizons(record: RunRecord) -> Rows:
    table = record.evidence.by_horizon
    board = record.evidence.leaderboard
    if table.empty or board.empty:
        return []
    groupings = dict(board.sort_values("selected")[["model", "grouping"]].to_numpy())  # the selected one comes last
    lines = []
    for model in ("blend", "patchtsdd", "moving-average"):
        part = table[(table["model"] == model) & (table["grouping"] == groupings.get(model))].sort_values("horizon")
        lines.append({"model": model, "name": _NAMES[model], **_columns(part, "horizon", "wape")})
    return [line for line in lines if any(value is not None for value in line.get("wape", ()))]


def _live(record: RunRecord, view: str) -> dict[str, Any]:
    part = record.live if record.live.empty else record.live[record.live["view"] == view]
    if part.empty or part["wape"].isna().all():
        return {}
    at = iso(part["first_week"]) if view == "run" else part["key"].astype(int).tolist()
    part = part.assign(at=at).sort_values("at")
    return {"at": part["at"].tolist(), **_columns(part, "wape", "bias")}


def _trials(trials: pd.DataFrame) -> Rows:
    if trials.empty or trials["score"].isna().all():
        return []
    return [
        {"title": title, "value": _numbers(trials[column]), "state": trials["state"].tolist()}
        | _columns(trials, "number", "score")
        for prefix, title in _SEARCHED.items()
        for column in trials.columns
        if column in (prefix, f"{prefix}_size")
    ]


def _backtests(table: pd.DataFrame) -> Rows:
    """All SKUs together and the best sellers, over the cells whose sales are known."""
    if table.empty or not (known := table["actual"].notna()).any():
        return []
    lines = ["actual", "forecast", "patchtsdd"]
    weeks = table["week"].where(known)  # a column at a time, since a chain's table takes a gigabyte to copy
    total = pd.DataFrame({line: table[line].groupby(weeks).sum() for line in lines})
    # A sum that lacks the SKUs too young for PatchTSDD would look like a low forecast.
    if table["actual"][table["patchtsdd"].isna()].sum() > 0.01 * table["actual"].sum():
        total["patchtsdd"] = np.nan
    best = table.groupby("sku", observed=True)["actual"].sum(min_count=1).dropna().nlargest(_BEST_SELLERS).index
    chosen = table[table["sku"].isin(best) & known]
    return [
        _weekly("All SKUs", total.reset_index(), *lines),
        *(_weekly(sku, chosen[chosen["sku"] == sku], *lines, "p10", "p90") for sku in best),
    ]


def _reconstructions(table: pd.DataFrame) -> Rows:
    skus = [] if table.empty else table["sku"].unique()[:_BEST_SELLERS]
    return [_weekly(sku, table[table["sku"] == sku], "actual", "noisy", "reconstructed") for sku in skus]


def _weekly(name: str, table: pd.DataFrame, *columns: str) -> dict[str, Any]:
    table = table.sort_values("week")
    return {"name": name, "week": iso(table["week"]), **_columns(table, *columns)}


def _columns(table: pd.DataFrame, *names: str) -> dict[str, Any]:
    return {} if table.empty else {name: _numbers(table[name]) for name in names}


def _numbers(column: pd.Series) -> list[float | None]:
    return [round(value, 5) if math.isfinite(value) else None for value in column.astype(float)]
