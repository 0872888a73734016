"""Which SKUs the rows of a planner's file are about, and which row wins where several are about one SKU."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.columns.table import Column, combined
from forecasting.data.reading.planner.matching import lost_zeros, respelt
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.errors import DataError
from forecasting.wording import named, quoted

NO_ROW = -1
_NO_SKUS = np.zeros(0, dtype=np.int64)
_REMARKS = ("remark", "note", "comment", "memo", "author", "owner", "planner", "bemerkung", "kommentar", "비고", "메모")


@dataclass(frozen=True, eq=False)
class Scopes:
    """Each row names one SKU by its id, or has a scope, or is about nothing."""

    sku: np.ndarray  # (row,) the SKU that its id names, or -1
    scope: np.ndarray  # (row,) a position in `members`, or -1
    members: list[np.ndarray]  # each scope's SKUs
    skus: int  # in the panel

    @classmethod
    def by_id(cls, sku: np.ndarray, skus: int) -> Scopes:
        return cls(sku, np.full(len(sku), -1), [], skus)

    @classmethod
    def by_values(
        cls, sheet: Sheet, columns: Mapping[str, Column], known: pd.DataFrame, rows: np.ndarray, warn: bool = True
    ) -> Scopes:
        """For the rows of a mask. `known` has each SKU's value of each column, and a blank cell matches any."""
        scope = np.full(len(sheet), -1)
        scope[rows] = combined(*(sheet.checked(column).codes[rows] for column in columns.values()))[0]
        example = np.flatnonzero(rows)[np.unique(scope[rows], return_index=True)[1]]
        values = {
            name: respelt(each.texts[each.codes[example]], known[name].unique()) for name, each in columns.items()
        }
        conditions = [{name: cells[at] for name, cells in values.items() if cells[at]} for at in range(len(example))]
        groups = {names: _groups(known, names) for names in set(map(tuple, conditions))}
        members = [groups[tuple(each)].get(tuple(each.values()), _NO_SKUS) for each in conditions]

        scopes = cls(np.full(len(sheet), -1), scope, members, len(known))
        unmatched = rows & ~scopes.has_members
        if warn and unmatched.any():
            condition = conditions[scope[unmatched.argmax()]]
            wanted = " and ".join(f"the {name} {quoted(value)}" for name, value in condition.items())
            sku = condition.get("sku", "")
            advice = "" if sku in known.index else lost_zeros(sku, known.index)
            sheet.warn(unmatched, f"no SKU has {wanted}, so the row has no effect.{advice}")
        return scopes

    @property
    def has_members(self) -> np.ndarray:
        """(row,) whether the row has a scope that some SKU is in."""
        return np.array([*(len(skus) > 0 for skus in self.members), False])[self.scope]

    def winners(self, given: np.ndarray, slot: np.ndarray | None = None) -> np.ndarray:
        """(sku, slot) the row that applies among those that give a value, or NO_ROW. A slot is, say, a week.

        An id wins over a scope, a narrower scope over a wider one, and a later row over an earlier one.
        """
        slot = np.zeros(len(given), int) if slot is None else slot
        winner = np.full((self.skus, slot.max(initial=0) + 1), NO_ROW, dtype=np.int32)
        scoped = np.flatnonzero(given & (self.scope >= 0))
        scoped = scoped[~pd.MultiIndex.from_arrays([self.scope[scoped], slot[scoped]]).duplicated(keep="last")]
        for row in sorted(scoped, key=lambda row: -len(self.members[self.scope[row]])):
            winner[self.members[self.scope[row]], slot[row]] = row
        by_id = np.flatnonzero(given & (self.sku >= 0))
        winner[self.sku[by_id], slot[by_id]] = by_id
        return winner

    def contradicted(self, values: np.ndarray, given: np.ndarray, slot: np.ndarray | None = None) -> np.ndarray:
        """(row,) whether a later row gives another value for the same id or scope, and the same slot."""
        rows = np.flatnonzero(given & ((self.sku >= 0) | (self.scope >= 0)))
        subject, count = combined(self.sku[rows] + 1, self.scope[rows] + 1, *([] if slot is None else [slot[rows]]))
        last = np.zeros(count, np.int64)
        last[subject] = rows
        found = np.zeros(len(given), bool)
        found[rows] = values[rows] != values[last[subject]]
        return found


def _groups(known: pd.DataFrame, names: tuple[str, ...]) -> dict[tuple[str, ...], np.ndarray]:
    if not names:
        return {(): np.arange(len(known))}
    groups = known.reset_index(drop=True).groupby(list(names), sort=False).indices
    return {key if isinstance(key, tuple) else (key,): rows for key, rows in groups.items()}


def is_remark(column: Column) -> bool:
    return spelling(column.name).startswith(_REMARKS)


def names_no_skus(sheet: Sheet, column: Column, attributes: pd.DataFrame) -> DataError:
    """Leaving such a column out would widen its rows to every SKU."""
    return DataError(
        f"{sheet.table.source}: the column {quoted(column.name)} names no SKUs. A scope can use "
        f"{named(['sku', *attributes], 12)}. Rename or remove the column, or use --ignore-column."
    )
