"""A plan: prices and promotions for the weeks ahead, and the products that are still to be launched."""

from dataclasses import replace
from datetime import date
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.data.calendar import Frequency
from forecasting.data.panel import Panel
from forecasting.data.reading import limits, roles
from forecasting.data.reading.date_columns import dating_columns
from forecasting.data.reading.extras import attribute_name, changes, per_sku, two_values, variant_columns
from forecasting.data.reading.keys import JOINT, Keys, id_column, keys_from
from forecasting.data.reading.loading import load_export
from forecasting.data.reading.long import dated_rows
from forecasting.data.reading.names import role, spelling
from forecasting.data.reading.numbers import read_numbers
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.periods import Grid
from forecasting.data.reading.records import doubtful_mark
from forecasting.data.reading.table import Column, Table
from forecasting.data.reading.wording import named, quoted
from forecasting.errors import DataError

_YEARS_AHEAD = 5
_UNDATED = -1  # the period of a row that only lists a new SKU


def with_plan(panel: Panel, path: str | Path, options: ReadOptions | None = None) -> Panel:
    """The panel with `plan` filled, and with the plan's new SKUs, which have no observed cell.

    `options` are those of the sales. Its names of columns apply where the plan has such columns.
    """
    table, options = _load(Path(path), options or ReadOptions())
    table, step = _ahead(table, panel, options)
    table.check_shape()
    if not len(table):
        raise DataError(
            f"{table.source} has no {panel.frequency} after the last of the sales, {panel.dates[-1].date()}."
        )
    keys = keys_from(table, _id_columns(table, panel, options))
    describing, measured = _sort_columns(table, keys, panel, options)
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


def _load(path: Path, sales: ReadOptions) -> tuple[Table, ReadOptions]:
    options = ReadOptions(
        ignore_columns=sales.ignore_columns,
        day_first=sales.day_first,
        decimal=sales.decimal,
        timezone=sales.timezone,
        frequency=sales.frequency,
    )
    try:
        export = load_export(path, options, [])
    except DataError:
        if sales.encoding is None:
            raise
        export = load_export(path, replace(options, encoding=sales.encoding), [])
    table, *others = export.tables
    if others:
        raise DataError(f"The files of {export.name} have different columns. A plan is one table.")
    fields = [f"{name}_column" for name in ("week", "year", "style", "color", "size")]
    present = {field: name for field in fields if (name := getattr(sales, field)) and table.find(name)}
    ids = [part for name in sales.sku_columns for part in ([name] if table.find(name) else name.split(","))]
    return table, replace(options, sku_columns=tuple(ids) if all(map(table.find, ids)) else (), **present)


def _ahead(table: Table, panel: Panel, options: ReadOptions) -> tuple[Table, np.ndarray]:
    """The rows after the sales, and for each its period, from 0. A standing plan may keep its past weeks."""
    dating = dating_columns(table, options)
    listed = np.all([column.blank for column in dating], axis=0)
    if listed.all():
        return table.without(*dating), np.full(len(table), _UNDATED)
    last = panel.dates[-1]
    options = replace(options, week_start=last.day_name(), frequency=panel.frequency.value)
    with_dates = table.take(~listed)
    dated = dated_rows(with_dates, [with_dates.columns[table.columns.index(each)] for each in dating], options, [])
    grid = Grid(panel.frequency, last.weekday())
    step = grid.period(dated.days) - int(grid.period(np.array([last.toordinal()]))[0]) - 1
    dated, step = dated.take(step >= 0), step[step >= 0]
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


def _id_columns(table: Table, panel: Panel, options: ReadOptions) -> list[Column]:
    if given := roles.flagged_ids(table, options):
        return given
    own = id_column(table)
    if own is not None and panel.skus.isin(own.texts).any():
        return [own]
    # The sales may have formed their ids from several columns, which they then kept as attributes.
    columns = {name: column for column, name in _known_names(table, panel, options).items()}
    parts = [name for name in panel.attributes if name in columns and panel.attributes[name].iloc[0] in panel.skus[0]]
    for size in range(1, 5):
        for names in combinations(parts[:12], size):
            if [JOINT.join(cells) for cells in panel.attributes[list(names)].to_numpy()] == panel.skus.tolist():
                return [columns[name] for name in names]
    places = [column for column in table.columns if role(column.name) in ("place", "group", "")]
    if found := own or next((column for column in places if panel.skus.isin(column.texts).any()), None):
        return [found]
    if len(panel.skus) == 1:
        return [Column.constant("", panel.skus[0], len(table))]
    raise roles.missing(table, "id of the SKU", "--sku-column")


def _known_names(table: Table, panel: Panel, options: ReadOptions) -> dict[Column, str]:
    """The name under which the sales have each column of the plan."""
    known = {spelling(name): name for name in [*panel.attributes.columns, *panel.covariates]}
    variants = variant_columns(table, options)
    names = {column: variants.get(column) or column.name for column in table.columns}
    found = {c: known.get(spelling(name)) or known.get(spelling(attribute_name(name))) for c, name in names.items()}
    return {column: name for column, name in found.items() if name}


def _sort_columns(
    table: Table, keys: Keys, panel: Panel, options: ReadOptions
) -> tuple[dict[str, Column], dict[str, Column]]:
    """The plan's attributes, and its covariates."""
    known = _known_names(table, panel, options)
    others = [column for column in table.columns if column not in known and column.name not in keys.columns]
    if unknown := [column.name for column in others if not column.blank.all()]:
        have = named([*panel.covariates, *panel.attributes.columns], 12) or "no other column"
        raise DataError(
            f"{table.source}: the sales have no history of {named(unknown)}, so no model could use it. "
            f"They have {have}. Rename or remove the column, or use --ignore-column."
        )
    describing, measured = {}, {}
    for column, name in known.items():
        if name in describing or name in measured:
            raise DataError(f"{table.source} has two columns for {quoted(name)}. Remove one.")
        if name in panel.covariates or (column.name not in keys.columns and _moves(column, name, keys, panel, options)):
            measured[name] = column
        else:
            describing[name] = column
    return describing, measured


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
        before, planned = attributes.loc[keys.ids, name].to_numpy(), per_sku(column, keys)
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
