"""The grids of codes as a tally of sales. Each code means what the ordinary reader made of it in the digest."""

from datetime import date

import numpy as np

from forecasting.data.reading._batches.digest import Digest
from forecasting.data.reading._batches.grids import CodeGrid
from forecasting.data.reading._batches.sources import require
from forecasting.data.reading._series.blanks import are_zeros
from forecasting.data.reading._series.identified import Identified
from forecasting.data.reading._series.tally import Remarked, Tally, is_in_stock, row_blocks
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import quoted


def looked_up(digest: Digest, sales: Identified, options: ReadOptions) -> Tally:
    """It uses the digest up, and enters the file's units in the ledger."""
    extras = sales.extras
    others = [field for at, field in enumerate(digest.fields) if at not in (digest.label, digest.units)]
    by_name = {field.name: field for field in others}
    measured = {own: by_name[name] for name, own in extras.names.items() if own in extras.covariates}
    require(len(by_name) == len(others) and len(measured) == len(extras.covariates))
    # Of an attribute that is blank or respelt in some rows, the digest may lack the value.
    described = [*(name for name, own in extras.names.items() if own in extras.attributes), *extras.columns.values()]
    require(all(by_name[name].grid is None for name in described if name != extras.columns.get("in_stock")))
    stock = None if extras.in_stock is None else by_name[extras.columns["in_stock"]]
    units = digest.fields[digest.units]
    grids = {field: digest.grid_of(field) for field in (*measured.values(), stock, units) if field is not None}
    _arrange(list(grids.values()), digest, sales)

    figures = _by_code(units.column().codes, sales.records.units)
    numbered = digest.sales.marked(~np.isnan(figures))
    blank = digest.sales.marked(np.isnan(figures))
    rows = numbered.sum(axis=0) + blank.sum(axis=0)
    require(rows.sum() == digest.rows)  # or two rows of one batch shared a cell
    net = digest.sales.into_numbers(np.nan_to_num(figures), 0)
    in_stock = None
    if stock is not None and extras.in_stock is not None:
        in_stock = grids.pop(stock).marked(~is_in_stock(_by_code(stock.column().codes, extras.in_stock)))
        np.logical_not(in_stock, out=in_stock)
    covariates = {
        name: grids[field].into_numbers(_by_code(field.column().codes, extras.covariates[name]), np.nan)
        for name, field in measured.items()
    }
    returns, blanks, zeros = _odd_cells(net, numbered, blank, sales)
    require(sales.records.empty is None or options.blank or not are_zeros(len(blanks.series), zeros))
    returned = float(net[returns.series, returns.period].sum(dtype=float))
    sales.ledger.enter("in_file", float(net.sum(dtype=float)) - returned)
    return Tally(net, numbered, blank, covariates, in_stock, rows, returned, returns, blanks)


def _by_code(codes: np.ndarray, by_row: np.ndarray) -> np.ndarray:
    table = np.empty(codes.max() + 1, by_row.dtype)
    table[codes] = by_row
    return table


def _arrange(grids: list[CodeGrid], digest: Digest, sales: Identified) -> None:
    """The rows become the sorted series, and the columns consecutive periods. No two may fall together."""
    span = sales.span
    periods = _by_code(digest.fields[digest.label].column().codes, span.grid.period(sales.records.days) - span.first)
    require(len(np.unique(periods)) == len(periods) and len(sales.series.ids) == len(digest.sales.cells))
    columns = np.full(span.last - span.first + 1, -1)
    columns[periods] = np.arange(len(periods))
    rows = _by_code(sales.series.sku, digest.series)
    for grid in grids:
        grid.choose_columns(columns)
        grid.choose_rows(rows)


def _odd_cells(
    net: np.ndarray, numbered: np.ndarray, blank: np.ndarray, sales: Identified
) -> tuple[Remarked, Remarked, int]:
    """The returns, the blanks that count as unknown, and how many zeros there are."""
    returns, blanks, zeros = [], [], 0
    for rows in row_blocks(net.shape):
        offset = rows.start * net.shape[1]
        launched = sales.records.layout == "long" or np.logical_or.accumulate(numbered[rows], axis=1)
        returns.append(offset + np.flatnonzero(net[rows] < 0))
        blanks.append(offset + np.flatnonzero(blank[rows] & launched))
        zeros += int(np.count_nonzero(numbered[rows] & (net[rows] == 0)))
    return _remarked(returns, net.shape[1], sales), _remarked(blanks, net.shape[1], sales), zeros


def _remarked(cells: list[np.ndarray], periods: int, sales: Identified) -> Remarked:
    series, period = np.divmod(np.concatenate(cells), periods)

    def where(among: np.ndarray) -> str:
        first = among.argmax()
        day = date.fromordinal(sales.span.grid.day(sales.span.first + period[first]))
        return f"such as {quoted(sales.series.ids[series[first]])} on {day}"

    return Remarked(series, period, where)
