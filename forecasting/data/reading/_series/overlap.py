"""Several rows for one SKU and period: between files the newer wins, and within a file only exact copies may meet."""

import re
from collections.abc import Mapping
from datetime import date

import numpy as np
import pandas as pd

from forecasting.data.reading._series.keys import Keys
from forecasting.data.reading._series.records import Records
from forecasting.data.reading.columns.names import role
from forecasting.errors import DataError
from forecasting.wording import counted, named, quoted

_BATCH_SECONDS = 600  # files written this close together were copied together, in no telling order
_ROUNDING_ERROR = 1e-12


def file_ages(records: Records, modified: Mapping[str, float]) -> np.ndarray:
    """(row,) the rank of each row's file, the newest highest. The parts of one Spark export share a rank."""
    files = records.table.files
    names = files.texts.tolist()
    if len(names) == 1:
        return files.codes
    extent = pd.Series(records.days).groupby(files.codes).agg(["min", "max"]).reindex(range(len(names)), fill_value=0)
    first = extent["min"].to_numpy()
    last = extent["max"].to_numpy()
    stamps = [re.findall(r"(?<!\d)((?:19|20)\d\d)[-_.]?([01]\d)[-_.]?([0-3]\d)", name) for name in names]
    written = sorted(range(len(names)), key=lambda at: (modified[names[at]], names[at]))
    batch = np.zeros(len(names), int)
    turn = np.argsort(written)
    batch[written[1:]] = np.cumsum(np.diff([modified[names[at]] for at in written]) > _BATCH_SECONDS)
    # A correction lies inside the weeks of a file that was written before it, and is then as new as that file.
    ends = [last[(turn < turn[at]) & (first < first[at])].max(initial=last[at]) for at in range(len(names))]
    dated = all(stamps)
    order = sorted(range(len(names)), key=lambda at: (max(stamps[at]) if dated else (), batch[at], ends[at], turn[at]))
    exports = [re.sub(r"(^|/)part[-_.]?\d[^/]*$", r"\1", name) for name in names]
    rank = {exports[at]: position for position, at in enumerate(order)}
    return np.array([rank[export] for export in exports], np.int32)[files.codes]


def newest_rows(records: Records, slot: np.ndarray, ages: np.ndarray, notes: list[str]) -> np.ndarray:
    """`slot` tells the SKUs and their days apart."""
    if not ages.any():
        return np.ones(len(slot), bool)
    groups, distinct = pd.factorize(slot)
    newest = np.zeros(len(distinct), ages.dtype)
    np.maximum.at(newest, groups, ages)
    kept = ages == newest[groups]
    stands = np.bincount(groups[kept], np.nan_to_num(records.units[kept]), len(distinct))
    older = pd.Series(records.units[~kept]).groupby([groups[~kept], ages[~kept]]).sum()
    replaced = older.index.get_level_values(0).to_numpy()
    if len(changed := np.unique(replaced[~np.isclose(older.to_numpy(), stands[replaced])])):
        files = records.table.files
        winners = files.texts[np.unique(files.codes[kept & np.isin(groups, changed)])]
        notes.append(
            f"Newer files replaced {counted(len(changed), 'different value')} of older ones: {named(winners)}."
        )
    return kept


def single_rows(records: Records, keys: Keys, cell: np.ndarray, notes: list[str]) -> np.ndarray:
    """One row for each cell of a weekly table."""
    taken = np.zeros(int(cell.max()) + 1, bool)
    taken[cell] = True
    if taken.sum() == len(cell):
        return np.ones(len(cell), bool)
    table = records.table
    groups = pd.factorize(cell)[0]
    copy = pd.Series(groups).duplicated().to_numpy()
    copies = np.flatnonzero(copy)
    originals = np.flatnonzero(~copy)[groups[copies]]
    compared = [column for column in table.columns if column.name not in keys.columns and role(column.name) != "index"]
    unlike = {column.name: column.codes[copies] != column.codes[originals] for column in compared}
    other_units = ~np.isclose(
        records.units[copies], records.units[originals], rtol=_ROUNDING_ERROR, atol=0, equal_nan=True
    )
    conflict = np.any([other_units, *unlike.values()], axis=0)
    if not conflict.any():
        notes.append(f"Dropped {counted(len(copies), 'exact duplicate')}: {table.numbered(copy)}.")
        return ~copy
    at = int(conflict.argmax())
    one = originals[at]
    two = copies[at]
    differing = [name for name, rows in unlike.items() if rows[at]]
    how = (
        f"differ in {named(differing)}"
        if differing
        else f"have {records.units[one]:g} and {records.units[two]:g} units"
    )
    more = f" There are {counted(int(conflict.sum()), 'such conflict')}." if conflict.sum() > 1 else ""
    where = f"{table.place(one)} and {table.place(two).removeprefix(table.files.at(one) + ', ')}"
    raise DataError(
        f"{where}: SKU {quoted(keys.ids[keys.sku[one]])} has conflicting duplicates for "
        f"{date.fromordinal(records.days[one])}, which {how}.{more} Remove one, add them up with --duplicates sum"
        + (", keep one kind with --where, or name all the columns of the id with --sku-column." if differing else ".")
    )
