"""A plan: prices and promotions for the weeks ahead, and the products that are still to be launched."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading import limits
from forecasting.data.reading._series.records import doubtful_mark
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.options import ReadOptions
from forecasting.data.reading.planner.ids import Ids, find_ids
from forecasting.data.reading.planner.loading import Source, load_table
from forecasting.data.reading.planner.matching import lost_zeros, respelt
from forecasting.data.reading.planner.new_skus import as_new, with_rows_for, with_skus
from forecasting.data.reading.planner.plan_columns import (
    as_covariate,
    check_unknown,
    sales_names,
    sort_columns,
    with_fields,
)
from forecasting.data.reading.planner.plan_weeks import PAST, UNDATED, steps_ahead
from forecasting.data.reading.planner.scopes import NO_ROW, Scopes, is_remark, names_no_skus
from forecasting.data.reading.planner.sheet import Sheet, blanked, fields_in, headers_of
from forecasting.data.reading.planner.vocabulary import LIFE_CYCLE, holds_dates
from forecasting.wording import quoted


def with_plan(panel: Panel, path: str | Path | pd.DataFrame, options: ReadOptions | None = None) -> Panel:
    """The panel with `plan` filled, and with the plan's new SKUs, which have no observed cell.

    `options` are those of the sales. Its names of columns apply where the plan has such columns. A panel has no place
    for life-cycle dates and likes: `forecasting.planning.read_planning` reads those too.
    """
    plan = Plan.load(path, panel, options or ReadOptions(), [])
    return plan.planned(with_skus(panel, plan.listed(panel, panel.attributes), plan.sheet.table.source))


@dataclass(frozen=True, eq=False)
class Plan:
    sheet: Sheet  # its fields are those that hold for a SKU, such as launch_date
    ids: Ids  # blank in a row with a scope
    steps: np.ndarray  # (row,) the period ahead from 0, or UNDATED or PAST
    describing: dict[str, Column]  # by the name of the sales' attribute
    measured: dict[str, Column]  # by that of their covariate
    prices: dict[str, str]  # the sales' name for a price or the cost -> its role

    @classmethod
    def load(cls, source: Source, panel: Panel, options: ReadOptions, notes: list[str]) -> Plan:
        names = {**LIFE_CYCLE, **dict.fromkeys(panel.covariates, "")}
        headers = [*headers_of(names), *panel.attributes]
        table, options = load_table(source, "plan", headers, lambda row: fields_in(row, names), options, notes)
        sheet, dating = with_fields(table, panel, options, notes)
        steps = steps_ahead(sheet, dating, panel)
        table.take(steps != PAST).check_shape()
        # A column such as launch_date may be an attribute or a covariate of the sales as well.
        known = sales_names(table.without(*dating), panel, options)
        candidates = [each for each in sheet.table.without(*dating).columns if known.get(each) not in panel.covariates]
        attributes = {name: column for column, name in known.items() if name in panel.attributes}
        ids = find_ids(sheet, panel, candidates, attributes, mostly_new=True)
        ids = ids or Ids(Column.constant("sku", "", len(sheet)), [])
        parts = [column for column in candidates if column.name in {part.name for part in ids.parts}]
        ids = _without_partial(ids, sheet, {known[each]: each for each in parts if each in known}, panel)
        describing, measured = sort_columns(sheet, known, ids.column, parts, panel)
        others = [each for each in candidates if each not in known and each not in parts and not each.blank.all()]
        check_unknown(sheet, list(map(sheet.checked, others)), panel)
        for column in others:
            if (ids.column.blank & ~column.blank).any() and not is_remark(column) and not holds_dates(column):
                raise names_no_skus(sheet, column, panel.attributes)
        weeks = {"week": " + ".join(column.name for column in dating)}
        taken = {"sku": ids.header, **weeks, **{name: each.name for name, each in (describing | measured).items()}}
        sheet.taken.update({name: header for name, header in taken.items() if header})
        prices = {name: its_role for its_role, name in panel.roles.columns.items() if its_role != "discount"}
        return cls(sheet, ids, steps, describing, measured, prices)

    @property
    def skus(self) -> np.ndarray:
        """The ids in its rows, but for those of past periods."""
        ids = self.ids.column
        return ids.texts[np.unique(ids.codes[(self.steps != PAST) & ~ids.blank])]

    def listed(self, panel: Panel, sold: pd.DataFrame) -> pd.DataFrame:
        """The panel's attributes, with the plan's SKUs and what it says of them. It may not contradict `sold`."""
        ids = self.ids.column
        is_listed = (self.steps != PAST) & ~ids.blank
        attributes = with_rows_for(panel.attributes, self.skus)
        sku = attributes.index.get_indexer(ids.texts)[ids.codes]
        for name, column in self.describing.items():
            cells = np.array(respelt(self.sheet.checked(column).texts, attributes[name].unique()), object)[column.codes]
            given = is_listed & (cells != "")
            advice = "but a later row of this SKU differs. Give each SKU one value."
            self.sheet.refuse(Scopes.by_id(sku, len(attributes)).contradicted(cells, given), advice, column)
            before = sold.reindex(index=attributes.index, columns=[name], fill_value="")[name].to_numpy()[sku]
            if (differs := given & (before != "") & (before != cells)).any():
                row = int(differs.argmax())
                problem = f"SKU {quoted(ids.at(row))} has the {name} {quoted(cells[row])}, but {quoted(before[row])}"
                self.sheet.refuse(differs, f"{problem} in the sales. Correct it, or leave the cell blank.")
            attributes.iloc[sku[given], attributes.columns.get_loc(name)] = cells[given]
        self._warn_of_new_skus(panel.skus, is_listed & ~pd.Index(ids.texts).isin(panel.skus)[ids.codes])
        return attributes

    @property
    def _only_ends(self) -> np.ndarray:
        """(row,)"""
        texts = self.sheet.texts
        return (texts("end_date") != "") & (texts("launch_date") == "") & (texts("like") == "")

    def _warn_of_new_skus(self, skus: pd.Index, is_new: np.ndarray) -> None:
        ids = pd.Index(self.ids.column.texts)
        has_lost_zeros = (ids.str.isdigit() & ids.isin(skus.str.lstrip("0")))[self.ids.column.codes]
        for suspects in (is_new & self._only_ends, is_new & has_lost_zeros):
            if suspects.any():
                sku = self.ids.column.at(int(suspects.argmax()))
                self.sheet.warn(
                    suspects, f"SKU {quoted(sku)} is not in the sales, so it is new.{lost_zeros(sku, skus)}"
                )
                break

    def scopes(self, panel: Panel, warn: bool = True) -> Scopes:
        """A row with no id is about the SKUs that have its attributes."""
        is_scoped = self.ids.column.blank & ((self.steps != PAST) | self.sheet.has_any(*LIFE_CYCLE))
        columns = {name: each for name, each in self.describing.items() if each not in self.sheet.fields.values()}
        if self.ids.parts and warn:
            is_bare = np.all([is_scoped, *(column.blank for column in columns.values())], axis=0)
            advice = "Fill in its SKU. To date every SKU, use a plan with no column of ids."
            self.sheet.refuse(
                is_bare & self.sheet.has_any(*LIFE_CYCLE), f"the row has no SKU and no attribute. {advice}"
            )
            self.sheet.warn(is_bare, "the row has no SKU and no attribute, so it applies to every SKU.")
        scopes = Scopes.by_values(self.sheet, columns, panel.attributes, is_scoped, warn)
        return replace(scopes, sku=self.ids.rows_in(panel))

    def new_prices(self) -> dict[str, Column]:
        """By role, the prices and costs that rows with no date give. Only a SKU with no sales may have them."""
        columns = {self.prices[name]: each for name, each in self.measured.items() if name in self.prices}
        return {its_role: blanked(column, self.steps != UNDATED) for its_role, column in columns.items()}

    def planned(self, panel: Panel) -> Panel:
        """The panel, which has the plan's SKUs, with its covariates ahead."""
        scopes = self.scopes(panel)
        is_unsold = (scopes.sku >= 0) & (panel.launch == panel.periods)[scopes.sku]
        for name, column in self.measured.items():
            is_stray = (self.steps == UNDATED) & ~column.blank & ~(is_unsold & (name in self.prices))
            self.sheet.refuse(is_stray, f"{column.name} is planned, but for no {panel.frequency}. Add its date.")
        measured = self.measured if (self.steps >= 0).any() else {}
        cells = len(panel.skus) * (int(self.steps.max()) + 1)
        limits.check_limit(self.sheet.table.source, cells if measured else 0, limits.MAX_CELLS, "cells")
        for name in [name for name in measured if name not in panel.covariates]:
            panel = as_covariate(panel, name, self.sheet.options)
        if measured:
            panel = replace(panel, plan={name: self._cells(name, panel, scopes) for name in measured})
        return as_new(panel, scopes.sku[~self._only_ends & (scopes.sku >= 0)])

    def _cells(self, name: str, panel: Panel, scopes: Scopes) -> np.ndarray:
        """(sku, period ahead) of one covariate."""
        table = self.sheet.table
        column = self.sheet.checked(blanked(self.measured[name], self.steps < 0))
        numbers = read_numbers(column, self.sheet.options.decimal, table.delimiter, lenient=True)
        if numbers.doubtful:
            raise doubtful_mark(table, column, numbers.doubtful)
        self.sheet.refuse(numbers.unreadable[column.codes], "which is not a number. Correct it.", column)
        values = numbers.values[column.codes]
        if (is_percent := self.sheet.has_percent_sign(column)).any():
            shown = self.sheet.numbers(blanked(column, ~is_percent), percent=True)
            values = np.where(is_percent, shown / (100 if _holds_shares(panel, name) else 1), values)
        given = ~np.isnan(values)
        slot = self.steps.clip(min=0)
        problem = f"a later row has another {column.name} for the same SKUs and {panel.frequency}. Remove one."
        self.sheet.refuse(scopes.contradicted(values, given, slot), problem)
        winner = scopes.winners(given, slot)
        return np.where(winner == NO_ROW, np.nan, values[winner]).astype(np.float32)


def _without_partial(ids: Ids, sheet: Sheet, parts: dict[str, Column], panel: Panel) -> Ids:
    """Where attributes form the ids, a row that leaves one blank and matches SKUs is a scope, and no new SKU."""
    if len(parts) < 2 or not set(parts) <= set(panel.attributes):
        return ids
    is_partial = np.any([column.blank for column in parts.values()], axis=0) & (ids.rows_in(panel) < 0)
    scopes = Scopes.by_values(sheet, parts, panel.attributes, is_partial, warn=False)
    return replace(ids, column=blanked(ids.column, scopes.has_members))


def _holds_shares(panel: Panel, name: str) -> bool:
    """Whether the sales write a fifth as 0.2, and not as 20."""
    if name == panel.roles.discount:
        return panel.roles.discount_unit == "share"
    return not (np.abs(panel.covariates[name]) > 1).any()
