"""Which SKU each row of a planner's file names. The id is in the column whose values are the ids of the sales."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.data.panel import Panel
from forecasting.data.reading._series.keys import JOINT, id_column, keys_from
from forecasting.data.reading.columns import roles
from forecasting.data.reading.columns.names import VARIANTS, meaning, role
from forecasting.data.reading.columns.table import Column
from forecasting.data.reading.planner.matching import Spellings, respelt
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.errors import DataError

_MOST_ID_PARTS = 4
_MOST_ID_CANDIDATES = 12
_SAMPLE = 2_000  # distinct values
_CODE_IN_BRACKETS = r"^\[([^\]]+)\] .*$"  # as in "[TEE-S] Tee (S)"
_NOT_SHORT = r"[^\d.,]|\d{4}"
_NO_ID = re.compile(r"(?i)|-+|\(blank\)|\(none\)|n/a|null|none|false")
_VARIANT_SUFFIXES = (("color", "size"), ("size", "color"), ("size",), ("color",))


@dataclass(frozen=True, eq=False)
class Ids:
    column: Column  # each row's id as the sales spell it, or blank
    parts: Sequence[Column]  # the columns of the file that gave it

    def rows_in(self, panel: Panel) -> np.ndarray:
        """(row,) each row's SKU in the panel, or -1."""
        return panel.skus.get_indexer(self.column.texts)[self.column.codes]

    @property
    def header(self) -> str:
        return " + ".join(part.name for part in self.parts)


def find_ids(
    sheet: Sheet,
    panel: Panel,
    candidates: Sequence[Column],
    attributes: Mapping[str, Column],
    usual: Column | None = None,
    mostly_new: bool = False,
) -> Ids | None:
    """None if no column names SKUs.

    Args:
        candidates: The columns that may hold ids.
        attributes: The file's columns for attributes of the sales.
        usual: The column of ids in this kind of export.
        mostly_new: Whether the file may well list only SKUs that the sales lack, beside others that they take after.
    """
    known = Spellings(panel.skus)
    if flagged := roles.flagged_ids(sheet.table, sheet.options):
        return _ids(sheet, flagged, known, attributes)
    own = usual or _named_id(sheet, candidates)
    # A style with one SKU may have the SKU's id.
    candidates = [column for column in candidates if column is own or column not in attributes.values()]
    if mostly_new and own is not None and meaning(own.name).rank == 0:
        candidates = [column for column in candidates if role(column.name) == "sku"]
    # Weights and waves can equal short numeric ids, so they count only if nothing else could say what a row is about.
    if own is not None or attributes:
        candidates = [
            each for each in candidates if each is own or role(each.name) == "sku" or each.matches(_NOT_SHORT).any()
        ]
    matches = {column: _matches(column, known) for column in candidates}
    best = max(matches, key=lambda column: (matches[column], role(column.name) == "sku"), default=None)
    most = 0 if best is None else matches[best]
    # Row numbers and counts can equal numeric ids by chance, so a column named as the id need only come close.
    if own is not None and 2 * matches.get(own, 0) >= most > 0:
        return _ids(sheet, [own], known, attributes)
    if formed := _forming_attributes(panel, attributes):
        return _ids(sheet, [_as_in_sales(attributes[name], panel.attributes[name]) for name in formed], known, {})
    if best is not None and most:
        return _ids(sheet, [best], known, attributes)
    return None if own is None or own in attributes.values() else _ids(sheet, [own], known, attributes)


def ids_by_attributes(sheet: Sheet, panel: Panel, attributes: Mapping[str, Column]) -> Ids | None:
    """By attributes that tell the SKUs apart: one such as a barcode, or style, colour and size, or all together."""
    choices = [[name] for name in attributes] + [[name for name in VARIANTS if name in attributes], list(attributes)]
    for names in filter(None, choices):
        known = pd.MultiIndex.from_frame(panel.attributes[names])
        if known.is_unique and len(panel.skus) > 1:
            cells = [respelt(sheet.texts(attributes[name]), panel.attributes[name].unique()) for name in names]
            found = known.get_indexer(pd.MultiIndex.from_arrays(cells))
            written = [" ".join(filter(None, row)) for row in zip(*cells, strict=True)]
            if (found >= 0).any():
                texts = np.where(found >= 0, panel.skus[found], written).tolist()
                return Ids(Column.of("sku", texts), [attributes[name] for name in names])
    return None


def _named_id(sheet: Sheet, candidates: Sequence[Column]) -> Column | None:
    with suppress(DataError):  # several are named alike, so their values must decide
        return id_column(replace(sheet.table, columns=tuple(candidates)))
    return None


def _matches(column: Column, known: Spellings) -> float:
    """How many of the sales' ids it holds. Those spelt another way are counted in a sample."""
    codes = pc.replace_substring_regex(column.values, _CODE_IN_BRACKETS, r"\1").to_pylist()
    exact = known.exact.intersection([*codes, *column.texts])
    stride = len(codes) // _SAMPLE + 1
    return len(exact) + stride * len(known.exact.intersection(map(known.of, codes[::stride])) - exact)


def _forming_attributes(panel: Panel, attributes: Mapping[str, Column]) -> tuple[str, ...]:
    """The sales may have formed their ids from several columns, which they then kept as attributes."""
    first = panel.attributes.iloc[0]
    parts = [name for name in panel.attributes if name in attributes and first[name] in panel.skus[0]]
    for size in range(1, _MOST_ID_PARTS + 1):
        for names in combinations(parts[:_MOST_ID_CANDIDATES], size):
            rows = panel.attributes[list(names)].itertuples(name=None)
            if all(JOINT.join(cells) == sku for sku, *cells in rows):
                return names
    return ()


def _as_in_sales(column: Column, known: pd.Series) -> Column:
    return column.respelt(pa.array(respelt(column.texts, known.unique()), pa.string()))


def _ids(sheet: Sheet, parts: Sequence[Column], known: Spellings, attributes: Mapping[str, Column]) -> Ids:
    has_id = np.ones(len(sheet), bool)
    for position, part in enumerate(map(sheet.checked, parts)):
        if position == 0 or role(part.name) not in ("color", "size"):
            has_id &= ~part.blank
    texts = np.full(len(sheet), "", dtype=object)
    if has_id.any():
        keys = keys_from(sheet.table.take(has_id), [part.take(has_id) for part in parts])
        texts[has_id] = np.array([_as_sold(text, known) for text in keys.ids], dtype=object)[keys.sku]
    _add_variants(texts, known, attributes)
    return Ids(Column.of("sku", pa.array(texts, pa.string())), parts)


def _as_sold(text: str, known: Spellings) -> str:
    if (spelt := known.of(text)) in known.exact:
        return spelt
    return "" if _NO_ID.fullmatch(spelt) else known.of(re.sub(_CODE_IN_BRACKETS, r"\1", spelt))


def _add_variants(texts: np.ndarray, known: Spellings, attributes: Mapping[str, Column]) -> None:
    """Where one id covers several variants, the sales have a SKU for each."""
    for names in _VARIANT_SUFFIXES:
        if all(name in attributes for name in names):
            for row in np.flatnonzero(~pd.Index(texts).isin([*known.exact, ""])).tolist():
                joined = known.of(JOINT.join([texts[row], *(attributes[name].at(row) for name in names)]))
                texts[row] = joined if joined in known.exact else texts[row]
