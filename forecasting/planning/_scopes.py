"""Which SKUs a row of events, overrides or budgets is about, and over which days."""

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.table import Column, mostly
from forecasting.data.reading.planner.matching import known_names, respelt
from forecasting.data.reading.planner.scopes import Scopes, is_remark, names_no_skus
from forecasting.data.reading.planner.sheet import Names, Sheet
from forecasting.errors import DataError
from forecasting.wording import quoted

PERIOD: Names = {
    "start": "startdate from datefrom fromdate begin firstday startweek von beginn debut inicio 시작 시작일",
    "end": "enddate to dateto todate until lastday endweek bis ende fin 종료 종료일",
}


def read_scopes(sheet: Sheet, panel: Panel) -> list[np.ndarray]:
    """Each row's SKUs, as rows of the panel. A row that matches none gets a warning."""
    columns = _scope_columns(sheet, panel)
    sheet.taken.update({name: column.name for name, column in columns.items()})
    known = panel.attributes.assign(sku=panel.skus.to_numpy())
    scopes = Scopes.by_values(sheet, columns, known, np.ones(len(sheet), bool))
    return [scopes.members[scope] for scope in scopes.scope]


def _scope_columns(sheet: Sheet, panel: Panel) -> dict[str, Column]:
    attributes = known_names(sheet.table, panel, sheet.options)
    columns: dict[str, Column] = {}
    for column in map(sheet.checked, sheet.table.columns):
        name = attributes.get(column, "")
        if name not in panel.attributes:
            name = "sku" if _holds_ids(column, sheet, panel) else ""
        if column.blank.all() or (not name and is_remark(column)):
            continue
        if not name:
            raise names_no_skus(sheet, column, panel.attributes)
        if name in columns:
            raise DataError(f"{sheet.table.source} has two columns for {quoted(name)}. Remove one.")
        columns[name] = column
    return columns


def _holds_ids(column: Column, sheet: Sheet, panel: Panel) -> bool:
    if role(column.name) == "sku" or sheet.options.sku_columns == (column.name,):
        return True
    # Short numbers, such as a shop's, can equal ids by chance.
    texts = respelt(column.texts[column.matches(r"\D|.{4}")], panel.skus)
    return not is_remark(column) and mostly(panel.skus.get_indexer(texts) >= 0)
