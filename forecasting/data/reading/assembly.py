"""Rows of sales as a Panel: what is a zero, what is unknown, and what is before a launch."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._gaps import gaps_by_chance
from forecasting.data.reading._ledger import Ledger
from forecasting.data.reading.extras import Extras
from forecasting.data.reading.keys import Keys
from forecasting.data.reading.periods import Span
from forecasting.data.reading.records import Records
from forecasting.data.reading.wording import counted, listed, named, quoted
from forecasting.errors import DataError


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
) -> Assembly:
    """`sparse` says that the table writes no zeros, so that a period with no sale may be missing from it."""
    frequency = span.grid.frequency
    period = span.grid.period(records.days) - span.first
    shape = (len(keys.ids), span.last - span.first + 1)
    cell = keys.sku.astype(np.int64) * shape[1] + period
    is_blank = np.isnan(records.units)
    if is_blank.all():
        name = f"the units ({quoted(records.columns['units'])})"
        raise DataError(f"{records.table.source}: {name} are blank in every row, so there are no sales to learn from.")
    net = np.bincount(cell, np.where(is_blank, 0, records.units), shape[0] * shape[1]).reshape(shape)
    blank = _marked(cell[is_blank], shape)
    numbered = _marked(cell[~is_blank], shape)
    launched = np.logical_or.accumulate(numbered, axis=1)
    rows = np.bincount(period, minlength=shape[1])
    quiet = (rows == 0) & np.isin(np.arange(span.first, span.last + 1), span.quiet)
    if sparse:
        unsold = ~net.any(axis=0) & ~blank.any(axis=0)
        quiet = unsold & gaps_by_chance(net != 0)
        rows[unsold] = 0
    rows += quiet
    observed = launched & ~blank & (rows > 0)
    if span.partial_first:
        observed[:, 0] = False
    numbered &= ~blank
    if not numbered.any():
        raise DataError(f"{records.table.source}: every SKU has a blank in the units of every {frequency}.")
    periods = int(np.flatnonzero(numbered.any(axis=0) | quiet)[-1]) + 1
    dates = frequency.dates(pd.Timestamp(date.fromordinal(span.grid.day(span.first))), periods)
    if periods < shape[1]:
        notes.append(
            f"Left out {counted(shape[1] - periods, frequency)} after {dates[-1].date()}, with only blank units."
        )

    def averaged(values: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(_mean(values, cell, shape, span.summed or len(cell) > numbered.sum())[:, :periods])

    panel = Panel(
        units=np.where(observed, net.clip(min=0), 0)[:, :periods].astype(np.float32),
        observed=np.ascontiguousarray(observed[:, :periods]),
        dates=dates,
        attributes=pd.DataFrame(extras.attributes, index=pd.Index(keys.ids, name="sku"), dtype=object),
        covariates={name: averaged(values) for name, values in extras.covariates.items()}
        | {name: _by_units(values, records.units, cell, shape)[:, :periods] for name, values in records.prices.items()},
        in_stock=None if extras.in_stock is None else ~(averaged(extras.in_stock) < 0.5),
        frequency=frequency,
    )
    if ledger is not None:
        _account(ledger, records.units, net, observed, span.partial_first)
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
    if records.orders is None and _breaks_off(keys.sku, period, (numbered | blank)[:, periods - 1], periods):
        sku, end = quoted(keys.ids[keys.sku[-1]]), dates[period[-1]].date()
        notes.append(f"The last SKU in the file, {sku}, ends at {end} and all others go on. Is the file truncated?")
    findings = _findings(records, returned, unknown, dates[rows[:periods] == 0], frequency)
    return Assembly(panel, float(f"{net[:, :periods].sum():.14g}"), counts, findings)


def _account(ledger: Ledger, units: np.ndarray, net: np.ndarray, observed: np.ndarray, partial_first: bool) -> None:
    """`net` and `observed` are (sku, period)."""
    whole = slice(int(partial_first), None)
    ledger.add("returned", units[units < 0])
    ledger.subtract("partial_period", net[:, : whole.start])
    ledger.subtract("unknown", net[:, whole][~observed[:, whole]])
    ledger.subtract("negative", net[observed & (net < 0)])
    ledger.add("modelled", net[observed & (net > 0)])


def _breaks_off(sku: np.ndarray, period: np.ndarray, in_last_period: np.ndarray, periods: int) -> bool:
    """Whether a file that lists each SKU's weeks in turn stops in the middle of one SKU."""
    in_turn = len(sku) > 1 and sku[-2] == sku[-1] and period[-2] <= period[-1] < periods - 1
    return bool(in_turn and not in_last_period[sku[-1]] and in_last_period.sum() == len(in_last_period) - 1 > 0)


def _marked(cells: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    marks = np.zeros(shape[0] * shape[1], bool)
    marks[cells] = True
    return marks.reshape(shape)


def _mean(values: np.ndarray, cell: np.ndarray, shape: tuple[int, int], shared: bool) -> np.ndarray:
    """NaN where no row has a value. `shared` says that a cell may have several rows."""
    means = np.full(shape[0] * shape[1], np.nan, np.float32)
    if shared:
        known = ~np.isnan(values)
        count = np.bincount(cell[known], minlength=len(means))
        np.divide(np.bincount(cell[known], values[known], len(means)), count, out=means, where=count > 0)
    else:
        means[cell] = values
    return means.reshape(shape)


def _by_units(values: np.ndarray, units: np.ndarray, cell: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The mean over the units sold. NaN where none has a value."""
    weights = np.where(np.isnan(values), 0, units)
    sold = np.bincount(cell, weights, shape[0] * shape[1])
    means = np.full(len(sold), np.nan, np.float32)
    np.divide(np.bincount(cell, weights * np.nan_to_num(values), len(sold)), sold, out=means, where=sold > 0)
    return means.reshape(shape)


def _findings(
    records: Records, returned: np.ndarray, unknown: np.ndarray, absent: pd.DatetimeIndex, period: str
) -> dict[str, str]:
    table, found = records.table, {}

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
