"""Which SKUs a row of events or overrides is about, and over which days."""

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading.columns.names import role, spelling
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.planner.sheet import Names, Sheet, known_names, lost_zeros, respelt
from forecasting.errors import DataError
from forecasting.wording import named, quoted

PERIOD: Names = {
    "start": "startdate from datefrom fromdate begin firstday startweek von beginn debut inicio 시작 시작일",
    "end": "enddate to dateto todate until lastday endweek bis ende fin 종료 종료일",
}
_REMARKS = ("remark", "note", "comment", "memo", "author", "owner", "planner", "bemerkung", "kommentar", "비고", "메모")
_NO_SKUS = np.zeros(0, dtype=np.int64)


def read_scopes(sheet: Sheet, panel: Panel) -> list[np.ndarray]:
    """Each row's SKUs, as rows of the panel. A row that matches none gets a warning."""
    known = panel.attributes.assign(sku=panel.skus.to_numpy()).reset_index(drop=True)
    columns = _scope_columns(sheet, panel)
    values = [
        np.array(respelt(map(_unwrapped, column.texts), known[name].unique()), dtype=object)[column.codes]
        for name, column in columns.items()
    ]
    members: dict[tuple[str, ...], dict[tuple[str, ...], np.ndarray]] = {(): {(): np.arange(len(known))}}
    conditions = []
    scopes = []
    for row in range(len(sheet)):
        condition = {name: cells[row] for name, cells in zip(columns, values, strict=True) if cells[row]}
        names = tuple(condition)
        if names not in members:
            members[names] = _members(known, names)
        conditions.append(condition)
        scopes.append(members[names].get(tuple(condition.values()), _NO_SKUS))

    unmatched = np.array([len(scope) == 0 for scope in scopes])
    if unmatched.any():
        condition = conditions[unmatched.argmax()]
        wanted = " and ".join(f"the {name} {quoted(value)}" for name, value in condition.items())
        sku = condition.get("sku", "")
        advice = "" if sku in panel.skus else lost_zeros(sku, panel.skus)
        sheet.warn(unmatched, f"no SKU has {wanted}, so the row has no effect.{advice}")
    return scopes


def _members(known: pd.DataFrame, names: tuple[str, ...]) -> dict[tuple[str, ...], np.ndarray]:
    groups = known.groupby(list(names), sort=False).indices
    return {key if isinstance(key, tuple) else (key,): rows for key, rows in groups.items()}


def _unwrapped(text: str) -> str:
    """An id that was saved as ="0012" to keep its zeros."""
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text


def _scope_columns(sheet: Sheet, panel: Panel) -> dict[str, Column]:
    """A column that the sales lack is refused: leaving it out would widen its rows to every SKU."""
    table = sheet.table
    attributes = known_names(table, panel, sheet.options)
    columns: dict[str, Column] = {}
    for column in table.columns:
        name = attributes.get(column, "")
        is_id = role(column.name) == "sku" or sheet.options.sku_columns == (column.name,)
        if name not in panel.attributes:
            name = "sku" if is_id else ""
        if column.blank.all() or (not name and spelling(column.name).startswith(_REMARKS)):
            continue
        if not name:
            raise DataError(
                f"{table.source}: the column {quoted(column.name)} names no SKUs. A scope can use "
                f"{named(['sku', *panel.attributes], 12)}. Rename or remove the column, or use --ignore-column."
            )
        if name in columns:
            raise DataError(f"{table.source} has two columns for {quoted(name)}. Remove one.")
        columns[name] = column
    return columns
