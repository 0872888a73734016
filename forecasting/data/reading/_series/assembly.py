"""A tally of sales as a Panel: what is a zero, what is unknown, and what is before a launch."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.gaps import gaps_by_chance
from forecasting.data.reading._dates.periods import Span
from forecasting.data.reading._series.extras import Extras
from forecasting.data.reading._series.keys import Keys
from forecasting.data.reading._series.ledger import Ledger
from forecasting.data.reading._series.records import Records
from forecasting.data.reading._series.tally import Tally, row_blocks, tally_rows
from forecasting.data.roles import Roles
from forecasting.errors import DataError
from forecasting.wording import counted, listed, named, quoted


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
    tally: Tally | None = None,
) -> Assembly:
    """`sparse` says that the table writes no zeros, so that a period with no sale may be missing from it.

    The figures are those of `tally` if it is given, and it is used up.
    """
    tally = tally or tally_rows(records, keys, extras, span)
    frequency = span.grid.frequency
    rows, quiet = _rows_by_period(tally, span, sparse)
    periods = _periods_with_figures(tally, quiet, records, frequency)
    dates = frequency.dates(pd.Timestamp(date.fromordinal(span.grid.day(span.first))), periods)
    if to_come := len(rows) - periods:
        notes.append(f"Left out {counted(to_come, frequency)} after {dates[-1].date()}, with only blank units.")
    in_last_period = tally.numbered[:, periods - 1] | tally.blank[:, periods - 1]
    total = float(f"{tally.net[:, :periods].sum(dtype=float):.14g}")
    first_figure = _settle_cells(tally, rows > 0, span.partial_first, ledger or Ledger())

    def cut(cells: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(cells[:, :periods])

    panel = Panel(
        units=np.ascontiguousarray(tally.net[:, :periods], np.float32),
        observed=cut(tally.numbered),
        dates=dates,
        attributes=pd.DataFrame(extras.attributes, index=pd.Index(keys.ids, name="sku"), dtype=object),
        covariates={name: cut(values) for name, values in tally.covariates.items()},
        in_stock=None if tally.in_stock is None else cut(tally.in_stock),
        frequency=frequency,
        roles=Roles(),
    )
    returns, blanks = tally.returns, tally.blanks
    returned = returns.period < periods
    # A wide table has to write something before a launch, and a new product has nothing but blanks.
    latest_launch = len(rows) - 1 if records.layout == "long" else blanks.period
    unknown = (blanks.period < periods) & (first_figure[blanks.series] <= latest_launch)
    counts = pd.DataFrame(
        {
            "rows": rows[:periods],
            "returns": np.bincount(returns.period[returned], minlength=periods),
            "blanks": np.bincount(blanks.period[unknown], minlength=periods),
        },
        index=dates,
    )
    if len(new := panel.skus[first_figure >= periods]):
        notes.append(f"{counted(len(new), 'SKU')} with only blank units will be forecast as new: {named(new)}.")
    last_two = span.grid.period(records.days[-2:]) - span.first
    if records.orders is None and _breaks_off(keys.sku[-2:], last_two, in_last_period, periods):
        sku = quoted(keys.ids[keys.sku[-1]])
        end = dates[last_two[-1]].date()
        notes.append(f"The last SKU in the file, {sku}, ends at {end} and all others go on. Is the file truncated?")
    return Assembly(panel, total, counts, _findings(tally, returned, unknown, dates[rows[:periods] == 0], frequency))


def _rows_by_period(tally: Tally, span: Span, sparse: bool) -> tuple[np.ndarray, np.ndarray]:
    """(period,) each: the rows, which are 0 in a gap; and whether it has no sale by chance, which counts as a row."""
    rows = tally.rows.copy()
    quiet = (rows == 0) & np.isin(np.arange(span.first, span.last + 1), span.quiet)
    if sparse:
        unsold = ~tally.net.any(axis=0) & ~tally.blank.any(axis=0)
        quiet = unsold & gaps_by_chance(tally.net != 0)
        rows[unsold] = 0
    return rows + quiet, quiet


def _periods_with_figures(tally: Tally, quiet: np.ndarray, records: Records, frequency: str) -> int:
    """How many periods there are, up to the last in which any series has figures and no blank."""
    source = records.table.source
    if not tally.numbered.any():
        name = f"the units ({quoted(records.columns['units'])})"
        raise DataError(f"{source}: {name} are blank in every row, so there are no sales to learn from.")
    blocks = row_blocks(tally.net.shape)
    has_figures = np.any([(tally.numbered[rows] & ~tally.blank[rows]).any(axis=0) for rows in blocks], axis=0)
    if not has_figures.any():
        raise DataError(f"{source}: every SKU has a blank in the units of every {frequency}.")
    return int(np.flatnonzero(has_figures | quiet)[-1]) + 1


def _settle_cells(tally: Tally, has_rows: np.ndarray, partial_first: bool, ledger: Ledger) -> np.ndarray:
    """Turns `numbered` into the observed cells and `net` into their units. Gives each series' first numbered period."""
    series, periods = tally.net.shape
    is_partial = np.arange(periods) < partial_first
    first_figure = np.empty(series, int)
    ledger.enter("returned", tally.returned_units)
    for rows in row_blocks(tally.net.shape):
        net = tally.net[rows]
        launched = np.logical_or.accumulate(tally.numbered[rows], axis=1)
        observed = launched & ~tally.blank[rows] & has_rows & ~is_partial
        ledger.subtract("partial_period", net, is_partial)
        ledger.subtract("unknown", net, ~observed & ~is_partial)
        ledger.subtract("negative", net, observed & (net < 0))
        ledger.add("modelled", net, observed & (net > 0))
        first_figure[rows] = periods - launched.sum(axis=1)
        net[~observed | (net < 0)] = 0
        tally.numbered[rows] = observed
    return first_figure


def _breaks_off(sku: np.ndarray, period: np.ndarray, in_last_period: np.ndarray, periods: int) -> bool:
    """Whether a file that lists each SKU's weeks in turn stops in the middle of one SKU."""
    in_turn = len(sku) > 1 and sku[-2] == sku[-1] and period[-2] <= period[-1] < periods - 1
    return bool(in_turn and not in_last_period[sku[-1]] and in_last_period.sum() == len(in_last_period) - 1 > 0)


def _findings(
    tally: Tally, returned: np.ndarray, unknown: np.ndarray, absent: pd.DatetimeIndex, period: str
) -> dict[str, str]:
    found = {}
    if returned.any():
        found["returns"] = (
            f"Found {counted(int(returned.sum()), 'negative value')} (returns): {tally.returns.where(returned)}. "
            f"A {period} whose sum is negative is modelled as 0."
        )
    if unknown.any():
        found["blanks"] = (
            f"Found {counted(int(unknown.sum()), 'blank cell')}: {tally.blanks.where(unknown)}. "
            "A blank counts as unknown. Where nothing was sold, write 0 or give --blank zero."
        )
    if len(absent):
        which = listed([str(day.date()) for day in absent[:5]], 5, len(absent))
        found["gaps"] = (
            f"Found a gap of {counted(len(absent), period)}, missing for every SKU: {which}. "
            f"An absent {period} counts as unknown, not as zero."
        )
    return found
