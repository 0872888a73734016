"""A plan: prices and promotions for the weeks ahead, and the products that are still to be launched."""

from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.data.reading import limits
from forecasting.data.reading._dates.date_columns import dating_columns
from forecasting.data.reading._dates.periods import Grid
from forecasting.data.reading._layouts.long import dated_rows
from forecasting.data.reading._series.extras import changes, per_sku, two_values
from forecasting.data.reading._series.keys import Keys, keys_from
from forecasting.data.reading._series.records import doubtful_mark
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner.sheet import (
    Sheet,
    Source,
    id_columns,
    known_names,
    load_table,
    lost_zeros,
    respelt,
)
from forecasting.errors import DataError
from forecasting.wording import named, quoted

_YEARS_AHEAD = 5
_UNDATED = -1  # the period of a row that only lists a SKU
_LIFE_CYCLE = {
    "launch_date": "launch launchweek launchday introductiondate releasedate 출시일",
    "end_date": "endoflife eol eoldate exitdate discontinuedate discontinuationdate 단종일",
    "like": "likesku likeitem likestyle likeproduct predecessor replaces",
    "like_percent": "likepct",
}


@dataclass(frozen=True, eq=False)
class _Plan:
    panel: Panel
    life_cycles: Sheet  # every row of the plan, with the life-cycle columns as its fields
    rows: np.ndarray  # (row,) each row's SKU in the panel, or -1


def with_plan(panel: Panel, path: str | Path | pd.DataFrame, options: ReadOptions | None = None) -> Panel:
    """The panel with `plan` filled, and with the plan's new SKUs, which have no observed cell.

    `options` are those of the sales. Its names of columns apply where the plan has such columns. A panel has no place
    for life-cycle dates and likes: `forecasting.planning.read_planning` reads those too.
    """
    return _read_plan(panel, path, options or ReadOptions(), []).panel


def _read_plan(panel: Panel, source: Source, options: ReadOptions, notes: list[str]) -> _Plan:
    table, options = load_table(source, "plan", _LIFE_CYCLE, options, notes)
    sheet = Sheet.of(table, _LIFE_CYCLE, options, notes)
    dating = dating_columns(sheet.table, options)
    every_row = _as_in_sales(sheet.table.without(*dating), panel, options)
    every_key = _keys(every_row, panel, options)
    # A column such as launch_date may be an attribute or a covariate of the sales as well.
    shared = [column for column in known_names(table, panel, options) if column in sheet.fields.values()]
    table = replace(every_row, columns=(*dating, *every_row.columns, *shared))

    planned = _with_rows(panel, table, dating, options, notes)
    rows = planned.skus.get_indexer(every_key.ids)[every_key.sku]
    is_new = ~pd.Index(every_key.ids).isin(panel.skus)[every_key.sku] & (rows >= 0)
    only_ends = (sheet.texts("end_date") != "") & (sheet.texts("launch_date") == "") & (sheet.texts("like") == "")
    for suspects in (is_new & only_ends, is_new & _lost_zeros(every_key, panel)):
        if suspects.any():
            sku = every_key.ids[every_key.sku[suspects.argmax()]]
            sheet.warn(suspects, f"SKU {quoted(sku)} is not in the sales, so it is new.{lost_zeros(sku, panel.skus)}")
            break
    return _Plan(_as_new(planned, rows[~only_ends & (rows >= 0)]), sheet, rows)


def _with_rows(panel: Panel, table: Table, dating: list[Column], options: ReadOptions, notes: list[str]) -> Panel:
    table, step = _ahead(table, dating, panel, options)
    table.check_shape()
    if not len(table):
        raise DataError(
            f"{table.source} has no {panel.frequency} after the last of the sales, {panel.dates[-1].date()}."
        )
    keys = _keys(table, panel, options)
    describing, measured = _sort_columns(table, keys, panel, options, notes)
    for column in measured.values():
        if (rows := (step == _UNDATED) & ~column.blank).any():
            raise table.refusal(rows, f"{column.name} is planned, but for no {panel.frequency}. Add its date.")
    if (step == _UNDATED).all():
        measured = {}
    for name in [name for name in measured if name not in panel.covariates]:
        panel = _as_covariate(panel, name, options)
    panel = _with_new_skus(panel, table, keys, describing)
    if not measured:
        return panel
    shape = (len(panel.skus), int(step.max()) + 1)
    limits.check_limit(table.source, shape[0] * shape[1], limits.MAX_CELLS, "cells")
    cell = panel.skus.get_indexer(keys.ids)[keys.sku] * shape[1] + step
    plan = {name: _planned(table, column, keys, cell, shape, options) for name, column in measured.items()}
    return replace(panel, plan=plan)


def _as_in_sales(table: Table, panel: Panel, options: ReadOptions) -> Table:
    """The table with BLACK spelt Black, if that is how the sales spell it."""
    known = known_names(table, panel, options)

    def matched(column: Column) -> Column:
        if known.get(column) not in panel.attributes:
            return column
        return column.respelt(pa.array(respelt(column.texts, panel.attributes[known[column]].unique()), pa.string()))

    return replace(table, columns=tuple(map(matched, table.columns)))


def _keys(table: Table, panel: Panel, options: ReadOptions) -> Keys:
    keys = keys_from(table, id_columns(table, panel, options))
    ids, positions = np.unique(np.array(respelt(keys.ids, panel.skus), dtype=object), return_inverse=True)
    return Keys(ids.tolist(), positions[keys.sku], keys.columns)


def _lost_zeros(keys: Keys, panel: Panel) -> np.ndarray:
    """(row,) whether the id is a number that the sales have with zeros in front."""
    ids = pd.Index(keys.ids)
    return (ids.str.isdigit() & ids.isin(panel.skus.str.lstrip("0")))[keys.sku]


def _as_new(panel: Panel, rows: np.ndarray) -> Panel:
    """Exports fill the weeks before a launch with zeros. A SKU that is planned and has nothing else is new."""
    unsold = rows[panel.never_sold[rows]]
    if not len(unsold):
        return panel
    observed = panel.observed.copy()
    observed[unsold] = False
    return replace(panel, observed=observed)


def _ahead(table: Table, dating: list[Column], panel: Panel, options: ReadOptions) -> tuple[Table, np.ndarray]:
    """The rows after the sales, and for each its period, from 0. A standing plan may keep its past weeks."""
    listed = np.all([column.blank for column in dating], axis=0)
    if listed.all():
        return table.without(*dating), np.full(len(table), _UNDATED)
    last = panel.dates[-1]
    options = replace(options, week_start=last.day_name(), frequency=panel.frequency.value)
    with_dates = table.take(~listed)
    dated = dated_rows(with_dates, [with_dates.columns[table.columns.index(each)] for each in dating], options, [])
    grid = Grid(panel.frequency, last.weekday())
    step = grid.period(dated.days) - int(grid.period(np.array([last.toordinal()]))[0]) - 1
    dated = dated.take(step >= 0)
    step = step[step >= 0]
    far = dated.days > date(last.year + _YEARS_AHEAD, 12, 31).toordinal()
    off = (dated.days - last.toordinal()) % 7 != 0 if panel.frequency is Frequency.WEEK else np.zeros_like(far)
    problems = (
        (far, f"is more than {_YEARS_AHEAD} years after the sales"),
        (off, f"is not a {last.day_name()}, like the weeks of the sales"),
    )
    for rows, problem in problems:
        if rows.any():
            raise dated.table.refusal(rows, f"{quoted(dated.labels.at(int(rows.argmax())))} {problem}. Correct it.")
    if not listed.any():
        return dated.table, step
    return Table.stacked([dated.table, table.without(*dating).take(listed)]), np.append(step, [_UNDATED] * listed.sum())


def _sort_columns(
    table: Table, keys: Keys, panel: Panel, options: ReadOptions, notes: list[str]
) -> tuple[dict[str, Column], dict[str, Column]]:
    """The plan's attributes, and its covariates."""
    known = known_names(table, panel, options)
    others = [column for column in table.columns if column not in known and column.name not in keys.columns]
    others = [column for column in others if not column.blank.all()]
    if unknown := [column.name for column in others if _is_measure(column, options)]:
        have = named([*panel.covariates, *panel.attributes.columns], 12) or "no other column"
        raise DataError(
            f"{table.source}: the sales have no history of {named(unknown)}, so no model could use it. "
            f"They have {have}. Rename or remove the column, or use --ignore-column."
        )
    if others:
        notes.append(f"{table.source}: left out {named(column.name for column in others)}, which the sales lack.")
    describing = {}
    measured = {}
    for column, name in known.items():
        if name in describing or name in measured:
            raise DataError(f"{table.source} has two columns for {quoted(name)}. Remove one.")
        if name in panel.covariates or (column.name not in keys.columns and _moves(column, name, keys, panel, options)):
            measured[name] = column
        else:
            describing[name] = column
    return describing, measured


def _is_measure(column: Column, options: ReadOptions) -> bool:
    """Rather than remarks, which a plan may hold for its author's sake."""
    return role(column.name) == "price" or read_numbers(column, options.decimal, lenient=True).mostly_readable


def _moves(column: Column, name: str, keys: Keys, panel: Panel, options: ReadOptions) -> bool:
    """Whether an attribute is really a measure that has been constant so far."""
    if role(name) not in ("price", ""):
        return False
    history = read_numbers(Column.of(name, panel.attributes[name].tolist()), options.decimal, lenient=True)
    if history.unreadable.any():
        return False
    before = panel.attributes[name].reindex(keys.ids).to_numpy()
    planned = per_sku(column, keys)
    differs = pd.notna(before) & (planned != "") & (planned != before)
    return role(name) == "price" or bool(differs.any() or changes(column, keys).any())


def _as_covariate(panel: Panel, name: str, options: ReadOptions) -> Panel:
    column = Column.of(name, panel.attributes[name].tolist())
    values = read_numbers(column, options.decimal, lenient=True).values[column.codes]
    history = np.where(panel.observed, values[:, None], np.nan).astype(np.float32)
    return replace(
        panel, attributes=panel.attributes.drop(columns=name), covariates={**panel.covariates, name: history}
    )


def _with_new_skus(panel: Panel, table: Table, keys: Keys, describing: dict[str, Column]) -> Panel:
    skus = pd.Index(sorted({*panel.skus, *keys.ids}), name="sku")
    limits.check_limit(table.source, len(skus) * panel.periods, limits.MAX_CELLS, "cells together with the sales")
    attributes = panel.attributes.reindex(skus, fill_value="")
    for name, column in describing.items():
        if (changed := changes(column, keys)).any():
            raise two_values(table, column, keys, changed, ~column.blank)
        before = attributes.loc[keys.ids, name].to_numpy()
        planned = per_sku(column, keys)
        if (other := (before != "") & (planned != "") & (before != planned)).any():
            rows = other[keys.sku] & ~column.blank
            at = keys.sku[rows.argmax()]
            problem = f"SKU {quoted(keys.ids[at])} has the {name} {quoted(planned[at])}, but {quoted(before[at])}"
            raise table.refusal(rows, f"{problem} in the sales. Correct it, or leave the cell blank.")
        attributes.loc[keys.ids, name] = np.where(before == "", planned, before)
    old = skus.get_indexer(panel.skus)

    def widened(values: np.ndarray, fill: float) -> np.ndarray:
        rows = np.full((len(skus), values.shape[1]), fill, values.dtype)
        rows[old] = values
        return rows

    return replace(
        panel,
        units=widened(panel.units, 0),
        observed=widened(panel.observed, False),
        attributes=attributes,
        covariates={name: widened(values, np.nan) for name, values in panel.covariates.items()},
        in_stock=None if panel.in_stock is None else widened(panel.in_stock, True),
        plan={name: widened(values, np.nan) for name, values in panel.plan.items()},
    )


def _planned(
    table: Table, column: Column, keys: Keys, cell: np.ndarray, shape: tuple[int, int], options: ReadOptions
) -> np.ndarray:
    numbers = read_numbers(column, options.decimal, table.delimiter, lenient=True)
    if numbers.doubtful:
        raise doubtful_mark(table, column, numbers.doubtful)
    if (wrong := numbers.unreadable[column.codes]).any():
        raise table.refusal(
            wrong, f"{column.name} is {quoted(column.at(int(wrong.argmax())))}. Make it a plain number."
        )
    values = numbers.values.astype(np.float32)[column.codes]
    given = ~np.isnan(values)
    plan = np.full(shape[0] * shape[1], np.nan, np.float32)
    plan[cell[given]] = values[given]
    if (twice := given & (plan[cell] != values)).any():
        sku = quoted(keys.ids[keys.sku[twice.argmax()]])
        raise table.refusal(twice, f"SKU {sku} has another {column.name} for the same week in a later row. Remove one.")
    return plan.reshape(shape)
