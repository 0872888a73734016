"""What each column of a plan is: a date, a field of the SKU, an attribute, or a covariate ahead."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.date_columns import dating_columns
from forecasting.data.reading.columns.names import role, spelling
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.price_names import price_name
from forecasting.data.reading.columns.table import Column, Table, varies
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner.matching import known_names
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.data.reading.planner.vocabulary import LIFE_CYCLE, STARTS, TERMS, with_loose_fields
from forecasting.errors import DataError
from forecasting.wording import named, quoted

_ENDS = "enddate end to until validto validuntil todate dateto bis"


def sales_names(table: Table, panel: Panel, options: ReadOptions) -> dict[Column, str]:
    """As `known_names`, and a plan's "price" is also the sales' "Preis"."""
    known = known_names(table, panel, options)
    for column in table.columns:
        said = price_name(column.name)
        name = panel.roles.columns.get(said.role) if said.is_sure else None
        is_alike = said.role != "discount" or (said.unit == "amount") == (panel.roles.discount_unit == "amount")
        if name and is_alike and column not in known and name not in known.values():
            known[column] = name
    return known


def with_fields(table: Table, panel: Panel, options: ReadOptions, notes: list[str]) -> tuple[Sheet, list[Column]]:
    """The plan with the fields that hold for a SKU, and the columns that date its rows."""
    known = sales_names(table, panel, options)
    in_sales = {spelling(column.name) for column in known}
    terms = {name: others for name, others in TERMS.items() if not in_sales & {spelling(name), *others.split()}}
    sheet = Sheet.of(table, {**LIFE_CYCLE, **terms}, options, notes)
    sheet = with_loose_fields(
        sheet, tuple(name for name in ("cost",) if getattr(panel.roles, name) not in known.values())
    )
    start = Sheet.of(sheet.table, {"start": STARTS}, options, notes).fields.get("start")
    has_figures = any(name in panel.covariates or price_name(name).role for name in known.values())
    if start is not None and start.name != options.week_column:
        if not has_figures or dating_columns(sheet.table.without(start), options):
            sheet = sheet if "launch_date" in sheet.fields else sheet.with_fields({"launch_date": start})
        elif end := Sheet.of(table, {"end": _ENDS}, options, notes).fields.get("end"):
            raise DataError(
                f"{table.source}: {quoted(start.name)} and {quoted(end.name)} could be a promotion's or a product's "
                "life. Give a promotion a row for each week, under week, or name them launch_date and end_date."
            )
    dating = dating_columns(sheet.table, options)
    if dating and not has_figures and not dating[0].blank.all():
        notes.append(
            f"{table.source}: {quoted(dating[0].name)} has no effect, as nothing is planned by week. "
            "If it is a launch or an end, name it launch_date or end_date."
        )
    return sheet, dating


def sort_columns(
    sheet: Sheet, known: Mapping[Column, str], ids: Column, parts: Collection[Column], panel: Panel
) -> tuple[dict[str, Column], dict[str, Column]]:
    """The plan's attributes, and its covariates. `parts` are the columns that gave the ids."""
    describing = {}
    measured = {}
    for column, name in known.items():
        if name in describing or name in measured:
            raise DataError(f"{sheet.table.source} has two columns for {quoted(name)}. Remove one.")
        if name in panel.covariates or (column not in parts and _moves(column, name, ids, panel, sheet.options)):
            measured[name] = column
        else:
            describing[name] = column
    return describing, measured


def check_unknown(sheet: Sheet, others: list[Column], panel: Panel) -> None:
    """Figures that the sales lack are refused. Remarks, which a plan may hold for its author's sake, are named."""
    source = sheet.table.source
    if unknown := [column.name for column in others if _is_measure(column, sheet.options)]:
        have = named([*panel.covariates, *panel.attributes.columns], 12) or "no other column"
        raise DataError(
            f"{source}: the sales have no history of {named(unknown)}, so no model could use it. "
            f"They have {have}. Rename or remove the column, or use --ignore-column."
        )
    if others:
        sheet.notes.append(f"{source}: left out {named((each.name for each in others), 50)}, which the sales lack.")


def _is_measure(column: Column, options: ReadOptions) -> bool:
    return role(column.name) == "price" or read_numbers(column, options.decimal, lenient=True).mostly_readable


def _moves(column: Column, name: str, ids: Column, panel: Panel, options: ReadOptions) -> bool:
    """Whether an attribute is really a measure that has been constant so far."""
    if role(name) not in ("price", ""):
        return False
    history = read_numbers(Column.of(name, panel.attributes[name].tolist()), options.decimal, lenient=True)
    if history.unreadable.any():
        return False
    if role(name) == "price" or name in panel.roles.columns.values():
        return True
    rows = ~column.blank & ~ids.blank
    before = panel.attributes[name].reindex(ids.texts).to_numpy()[ids.codes[rows]]
    differs = pd.notna(before) & (column.texts[column.codes[rows]] != before)
    return bool(differs.any() or varies(column.codes[rows], ids.codes[rows]).any())


def as_covariate(panel: Panel, name: str, options: ReadOptions) -> Panel:
    column = Column.of(name, panel.attributes[name].tolist())
    values = read_numbers(column, options.decimal, lenient=True).values[column.codes]
    history = np.where(panel.observed, values[:, None], np.nan).astype(np.float32)
    return replace(
        panel, attributes=panel.attributes.drop(columns=name), covariates={**panel.covariates, name: history}
    )
