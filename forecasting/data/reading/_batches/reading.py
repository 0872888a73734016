"""Reading a large weekly table a batch at a time.

The ordinary reader sees a digest of the table, which has each series and each distinct value at least once. What it
makes of a value there holds for every cell with that value. If it would leave out a row, add rows up or refuse one,
the table is read whole instead, so that the two ways cannot differ.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pandas as pd
import pyarrow as pa

from forecasting.data.memory import TooLargeError
from forecasting.data.reading._batches.digest import Digest
from forecasting.data.reading._batches.lookup import looked_up
from forecasting.data.reading._batches.sources import NotPlainError, require, table_batches
from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._formats.loading import Export
from forecasting.data.reading._formats.tidying import tidied
from forecasting.data.reading._layouts.layout import date_table
from forecasting.data.reading._layouts.measures import without_other_measures
from forecasting.data.reading._layouts.pivots import with_full_labels
from forecasting.data.reading._layouts.totals import may_name_totals
from forecasting.data.reading._privacy.screening import platform_options, screened
from forecasting.data.reading._series.identified import Identified, identify
from forecasting.data.reading._series.ledger import Ledger
from forecasting.data.reading._series.parts import dated_parts
from forecasting.data.reading._series.tally import Tally
from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.table import Table
from forecasting.data.reading.options import ReadOptions
from forecasting.errors import HemcastError

_NAMES_ROWS = re.compile(r": rows? \d")  # a note that would list only the digest's


def read_in_batches(source: Path | pd.DataFrame, options: ReadOptions) -> tuple[Identified, Tally, list[str]] | None:
    """The digest as it was read, the figures of the whole table, and the notes. None if it must be read whole."""
    if options.where or options.as_of or options.blank == "zero":
        return None
    notes: list[str] = []
    try:
        return *_read(table_batches(source, options, notes), options, notes), notes
    except TooLargeError:
        raise
    except (NotPlainError, HemcastError, pa.ArrowException, OSError):
        return None
    finally:
        pa.default_memory_pool().release_unused()


def _read(batches: Iterator[Table], options: ReadOptions, notes: list[str]) -> tuple[Identified, Tally]:
    first = next(batches)
    head = _as_it_stands(first, options, notes)
    kept = [first.columns.index(column) for column in head.columns]
    options = platform_options(head, options)
    dated = date_table(head, options, [])
    is_wide = dated.cells is not None
    if is_wide:
        dated = date_table(head, options, notes)
        # With one column of labels, only the sums of the whole table could tell subtotals from SKUs.
        require(len(dated.table.columns) > 1 or any(role(name) == "sku" for name in dated.table.names))
    probe = _identified(dated, options, [])

    def as_long(batch: Table) -> Table:
        require(batch.names == first.names)
        table = replace(batch, columns=tuple(batch.columns[at] for at in kept), above=head.above, title=head.title)
        if not is_wide:
            return table
        require(len(tidied(batch, options, [])) == len(batch))
        return _melted(date_table(table, options, []))

    tables = map(as_long, chain([first], filter(len, batches)))
    digest = _digest_like(opening := next(tables), probe, is_wide)
    for table in chain([opening], tables):
        digest.add(table)
    whole = digest.table()
    require(options.keep_totals or not any(may_name_totals(whole.columns[at]).any() for at in digest.ids))
    sales = _identified(_unmelted(whole, dated) if is_wide else date_table(whole, options, notes), options, notes)
    chosen = [[each.columns.get(role) for role in ("sku", "week", "units", "location")] for each in (sales, probe)]
    require(chosen[0] == chosen[1] and len(sales.records.days) == len(whole))
    require(not any(map(_NAMES_ROWS.search, notes)))
    sales = replace(sales, ledger=Ledger())
    return sales, looked_up(digest, sales, options)


def _as_it_stands(first: Table, options: ReadOptions, notes: list[str]) -> Table:
    """The first batch without the columns that are not read. Nothing else about it may need mending."""
    require(all(first.find(name) for name in options.ignore_columns))
    head = tidied(screened(first, options, notes), options, notes)
    head = without_other_measures(with_full_labels(head, options, notes), options, notes)
    require(len(head) == len(first) and set(head.columns) <= set(first.columns))
    require(head.platform is None and not head.dropped)
    return head


def _identified(dated: Dated, options: ReadOptions, notes: list[str]) -> Identified:
    """As the ordinary reader reads it, which must be as a weekly table in which each row is one cell."""
    name = dated.table.source
    export = Export(name, [replace(dated.table, columns=())], {name: 0.0})
    sales = identify(export, *dated_parts(name, [(dated, options)], options, notes), options, notes)
    records = sales.records
    require(records.layout in ("long", "wide") and not sales.span.summed and sales.skus.columns)
    require(records.orders is None and not records.adds_up and len(records.days) == len(dated.days))
    require(not any(role(name) == "order" for name in records.table.names))
    return sales


def _melted(dated: Dated) -> Table:
    """A wide table as a long one, with the week and the units in its last two columns."""
    require(dated.cells)
    assert dated.cells is not None
    return replace(dated.table, columns=(*dated.table.columns, dated.labels, dated.cells.merged()))


def _unmelted(table: Table, like: Dated) -> Dated:
    *describing, labels, cells = table.columns
    days = pd.Series(like.days).groupby(like.labels.codes).first().to_numpy()
    described = replace(table, columns=tuple(describing))
    return replace(like, table=described, days=days[labels.codes], labels=labels, cells=cells)


def _digest_like(table: Table, probe: Identified, is_wide: bool) -> Digest:
    def position(name: str) -> int:
        require(table.names.count(name) == 1)
        return table.names.index(name)

    ids = [*probe.skus.columns, *filter(None, [probe.columns.get("location")])]
    last = len(table.columns) - 1
    label, units = (last - 1, last) if is_wide else (position(probe.columns[role]) for role in ("week", "units"))
    return Digest(table, [position(name) for name in ids], label, units)
