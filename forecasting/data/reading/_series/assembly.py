"""Rows of sales as a Panel: what is a zero, what is unknown, and what is before a launch."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.gaps import gaps_by_chance
from forecasting.data.reading._dates.periods import Span
from forecasting.data.reading._series.cells import Cells
from forecasting.data.reading._series.extras import Extras
from forecasting.data.reading._series.keys import Keys
from forecasting.data.reading._series.ledger import Ledger
from forecasting.data.reading._series.records import Records
from forecasting.data.roles import Roles
from forecasting.errors import DataError
from forecasting.wording import counted, listed, named, quoted

_LEAST_IN_STOCK = 0.5  # of a period's rows


@dataclass(frozen=True, eq=False)
class Assembly:
    panel: Panel
    units: float
    counts: pd.DataFrame
    findings: dict[str, str]


def assemble(
    records: Records,
    keys: Keys,
    extras: Extras,
    span: Span,
    notes: list[str],
    ledger: Ledger | None = None,
    sparse: bool = False,
    by_sales: bool = False,
) -> Assembly:
    """`sparse` says that the table writes no zeros, so that a period with no sale may be missing from it.

    `by_sales` averages the covariates of a cell's rows by their units, where any sold.
    """
    frequency = span.grid.frequency
    cells = Cells(keys.sku, span.grid.period(records.days) - span.first, (len(keys.ids), span.last - span.first + 1))
    is_blank = np.isnan(records.units)
    if is_blank.all():
        name = f"the units ({quoted(records.columns['units'])})"
        raise DataError(f"{records.table.source}: {name} are blank in every row, so there are no sales to learn from.")
    net = cells.sums(records.units)
    blank = cells.marked(is_blank)
    numbered = cells.marked(~is_blank)
    launched = np.logical_or.accumulate(numbered, axis=1)
    rows, quiet = _rows_by_period(cells, net, blank, span, sparse)
    observed = launched & ~blank & (rows > 0)
    if span.partial_first:
        observed[:, 0] = False
    numbered &= ~blank
    if not numbered.any():
        raise DataError(f"{records.table.source}: every SKU has a blank in the units of every {frequency}.")
    periods = int(np.flatnonzero(numbered.any(axis=0) | quiet)[-1]) + 1
    dates = frequency.dates(pd.Timestamp(date.fromordinal(span.grid.day(span.first))), periods)
    if to_come := len(rows) - periods:
        notes.append(f"Left out {counted(to_come, frequency)} after {dates[-1].date()}, with only blank units.")
    if ledger is not None:
        _account(ledger, records.units, net, observed, span.partial_first)
    total = float(f"{net[:, :periods].sum():.14g}")
    units = net[:, :periods].astype(np.float32)
    del net
    units[~observed[:, :periods] | (units < 0)] = 0

    def averaged(values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        alone = weights is None and not span.summed and not by_sales and len(values) <= numbered.sum()
        return np.ascontiguousarray((cells.placed(values) if alone else cells.means(values, weights))[:, :periods])

    def covariate(values: np.ndarray) -> np.ndarray:
        plain = averaged(values)
        if not by_sales:
            return plain
        weighted = averaged(values, np.nan_to_num(records.units).clip(min=0))
        return np.where(np.isnan(weighted), plain, weighted)

    panel = Panel(
        units=units,
        observed=np.ascontiguousarray(observed[:, :periods]),
        dates=dates,
        attributes=pd.DataFrame(extras.attributes, index=pd.Index(keys.ids, name="sku"), dtype=object),
        covariates={name: covariate(values) for name, values in extras.covariates.items()}
        | {name: averaged(values, records.units) for name, values in records.prices.items()},
        in_stock=None if extras.in_stock is None else ~(averaged(extras.in_stock) < _LEAST_IN_STOCK),
        frequency=frequency,
        roles=Roles(),
    )
    period = cells.period
    inside = period < periods
    returned = (records.units < 0) & inside
    # A wide table has to write something before a launch, and a new product has nothing but blanks.
    counts_as_blank = launched[keys.sku, -1 if records.layout == "long" else period] if is_blank.any() else False
    unknown = is_blank & inside & counts_as_blank
    counts = pd.DataFrame(
        {
            "rows": rows[:periods],
            "returns": np.bincount(period[returned], minlength=periods),
            "blanks": np.bincount(period[unknown], minlength=periods),
        },
        index=dates,
    )
    if len(new := panel.skus[~launched[:, periods - 1]]):
        notes.append(f"{counted(len(new), 'SKU')} with only blank units will be forecast as new: {named(new)}.")
    in_last_period = numbered[:, periods - 1] | blank[:, periods - 1]
    if records.orders is None and _breaks_off(keys.sku, period, in_last_period, periods):
        sku = quoted(keys.ids[keys.sku[-1]])
        end = dates[period[-1]].date()
        notes.append(f"The last SKU in the file, {sku}, ends at {end} and all others go on. Is the file truncated?")
    findings = _findings(records, returned, unknown, dates[rows[:periods] == 0], frequency)
    return Assembly(panel, total, counts, findings)


def _rows_by_period(
    cells: Cells, net: np.ndarray, blank: np.ndarray, span: Span, sparse: bool
) -> tuple[np.ndarray, np.ndarray]:
    """(period,) each: the rows, which are 0 in a gap; and whether it has no sale by chance, which counts as a row."""
    rows = cells.rows_by_period()
    quiet = (rows == 0) & np.isin(np.arange(span.first, span.last + 1), span.quiet)
    if sparse:
        unsold = ~net.any(axis=0) & ~blank.any(axis=0)
        quiet = unsold & gaps_by_chance(net != 0)
        rows[unsold] = 0
    return rows + quiet, quiet


def _account(ledger: Ledger, units: np.ndarray, net: np.ndarray, observed: np.ndarray, partial_first: bool) -> None:
    """`net` and `observed` are (sku, period)."""
    is_partial = np.arange(net.shape[1]) < partial_first
    ledger.add("returned", units, units < 0)
    ledger.subtract("partial_period", net, is_partial)
    ledger.subtract("unknown", net, ~observed & ~is_partial)
    ledger.subtract("negative", net, observed & (net < 0))
    ledger.add("modelled", net, observed & (net > 0))


def _breaks_off(sku: np.ndarray, period: np.ndarray, in_last_period: np.ndarray, periods: int) -> bool:
    """Whether a file that lists each SKU's weeks in turn stops in the middle of one SKU."""
    in_turn = len(sku) > 1 and sku[-2] == sku[-1] and period[-2] <= period[-1] < periods - 1
    return bool(in_turn and not in_last_period[sku[-1]] and in_last_period.sum() == len(in_last_period) - 1 > 0)


def _findings(
    records: Records, returned: np.ndarray, unknown: np.ndarray, absent: pd.DatetimeIndex, period: str
) -> dict[str, str]:
    table = records.table
    found = {}

    def where(rows: np.ndarray) -> str:
        return table.numbered(rows) if len(table.files.values) == 1 else f"first in {table.place(int(rows.argmax()))}"

    if returned.any():
        found["returns"] = (
            f"Found {counted(int(returned.sum()), 'negative value')} (returns): {where(returned)}. "
            f"A {period} whose sum is negative is modelled as 0."
        )
    if unknown.any():
        found["blanks"] = (
            f"Found {counted(int(unknown.sum()), 'blank cell')}: {where(unknown)}. "
            "A blank counts as unknown. Where nothing was sold, write 0 or give --blank zero."
        )
    if len(absent):
        which = listed([str(day.date()) for day in absent[:5]], 5, len(absent))
        found["gaps"] = (
            f"Found a gap of {counted(len(absent), period)}, missing for every SKU: {which}. "
            f"An absent {period} counts as unknown, not as zero."
        )
    return found
