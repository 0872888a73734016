"""Rows of sales gathered into the cells of series by periods, before anything is decided about the empty cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from forecasting.data.reading._dates.periods import Span
from forecasting.data.reading._series.cells import Cells
from forecasting.data.reading._series.extras import Extras
from forecasting.data.reading._series.keys import Keys
from forecasting.data.reading._series.records import Records

_BLOCK_CELLS = 2**20


@dataclass(frozen=True, eq=False)
class Remarked:
    """Rows that a warning counts: returns, or blanks."""

    series: np.ndarray  # (row,)
    period: np.ndarray  # (row,)
    where: Callable[[np.ndarray], str]  # words that point to the rows of a mask


@dataclass(frozen=True, eq=False)
class Tally:
    """The arrays are (series, period). `assemble` turns them into the panel's in place."""

    net: np.ndarray  # sales less returns
    numbered: np.ndarray  # whether any row has a figure
    blank: np.ndarray  # whether any row has a blank
    covariates: dict[str, np.ndarray]  # float32
    in_stock: np.ndarray | None  # bool
    rows: np.ndarray  # (period,)
    returned_units: float
    returns: Remarked
    blanks: Remarked


def row_blocks(shape: tuple[int, ...]) -> Iterator[slice]:
    """Slices of a (series, period) array, each so small that copies of it cost no memory to speak of."""
    step = max(1, _BLOCK_CELLS // max(1, shape[1]))
    return (slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step))


def is_in_stock(share: np.ndarray) -> np.ndarray:
    """From the share of a period's rows that were. An unknown one counts as in stock."""
    return ~(share < 0.5)


def tally_rows(records: Records, keys: Keys, extras: Extras, span: Span) -> Tally:
    cells = Cells(keys.sku, span.grid.period(records.days) - span.first, (len(keys.ids), span.last - span.first + 1))
    is_blank = np.isnan(records.units)
    numbered = cells.marked(~is_blank)
    has_a_row_each = not span.summed and len(is_blank) <= numbered.sum()
    averaged = cells.placed if has_a_row_each else cells.means
    is_return = records.units < 0
    return Tally(
        net=cells.sums(records.units),
        numbered=numbered,
        blank=cells.marked(is_blank),
        covariates={name: averaged(values) for name, values in extras.covariates.items()}
        | {name: cells.means(values, records.units) for name, values in records.prices.items()},
        in_stock=None if extras.in_stock is None else is_in_stock(averaged(extras.in_stock)),
        rows=cells.rows_by_period(),
        returned_units=float(records.units.sum(where=is_return)),
        returns=_remarked(records, cells, is_return),
        blanks=_remarked(records, cells, is_blank),
    )


def _remarked(records: Records, cells: Cells, marked: np.ndarray) -> Remarked:
    table = records.table

    def where(among: np.ndarray) -> str:
        rows = marked.copy()
        rows[marked] = among
        return table.numbered(rows) if len(table.files.values) == 1 else f"first in {table.place(int(rows.argmax()))}"

    return Remarked(cells.sku[marked], cells.period[marked], where)
