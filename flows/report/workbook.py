"""forecast.xlsx: SKUs down, weeks across."""

import numpy as np
import pandas as pd

from flows._results.record import RunRecord
from flows.report._actions import overstock, selling_out
from flows.report._book import Book
from flows.report.exceptions import MOST, Finding, find_exceptions, ranked
from flows.report.grid import Grid
from flows.report.headline import SYNTHETIC
from flows.report.wording import count, day, natural_order

MOST_CELLS = 1_500_000  # weekly figures on one sheet, where writing takes some 10 microseconds each
MOST_QUANTILE_CELLS = 150_000  # on each of three more sheets
_MOST_LIST_CELLS = 1_000_000  # on a sheet of orders or other advice
_SELLING_OUT = ("lost_before_arrival", "sells_out", "arrives", "on_hand", "on_order")
_OVERSTOCK = ("overstock", "overstock_cost", "on_hand", "on_order", "forecast", "p90")
_QUANTILES = ("p10", "p50", "p90")
_GUIDE = {
    "Forecast": "Expected units for each SKU and week. Add these up and order from them. A week is headed by the "
    "date that it has in the sales file.",
    "method": "What made the SKU's forecast: blend is the usual mix of models, fallback means a short history, "
    "new means no history, and zero means that it does not sell.",
    "Orders": "With a stock file: what to order now, largest first. demand is expected until the next order arrives, "
    "and sells_out is the week in which the stock runs out with no new order.",
    "Purchase orders": "The orders by supplier. In print, each supplier starts a page. Send a supplier its own rows, "
    "and never this workbook: the report prints or downloads one supplier's order alone.",
    "Selling out": "SKUs that sell out before an order can arrive. lost_before_arrival is the sales that are lost.",
    "Overstock": "Units on hand and on order that outlast the forecast, even if sales reach their p90.",
    "Markdowns": "With markdown steps: each colourway's discount for the coming week, in percent of the list price.",
    "Transfers": "With locations: this week's moves. In print, each sender starts a page.",
    "Money": "With prices: revenue and margin by month. on_order, to_buy and closing_stock are at cost.",
    "Size curves": "Where there are sizes: each size's share of its style and colour, and of their forecast.",
    "Totals": "The forecast for all SKUs and for each group, with its own p10, p50 and p90. Its column for all weeks "
    "has the range for the whole period.",
    "p10, p90": "The likely range: sales should fall below p10 one time in ten, and above p90 one time in ten. "
    "Never add these up over SKUs or weeks: the range would be far too wide.",
    "p50": "The median: sales are as likely to be above as below. On slow sellers it is often 0, so its sum is "
    "too low to order from.",
    "Exceptions": f"SKUs to look at, by units at stake; at most {MOST:,} of each kind.",
}


def render_workbook(record: RunRecord) -> bytes:
    grid = Grid(record)
    findings = find_exceptions(grid)
    horizon = len(grid.weeks)
    rows = np.sort(np.argsort(-grid.expected, kind="stable")[: MOST_CELLS // horizon])
    omissions = []
    book = Book(record.created)
    title = "Forecast"
    if len(rows) < len(grid.expected):
        title = "Forecast (largest SKUs only)"
        omissions.append(f"Only the {len(rows):,} largest of {len(grid.expected):,} SKUs are in this workbook.")
    labels = pd.concat([grid.attributes, grid.method], axis=1).iloc[rows]
    header = ["sku", *labels.columns]
    names = list(labels.itertuples(name=None))
    figures = np.column_stack([grid.expected, grid.forecast])[rows]
    book.table(title, [*header, f"All {count(horizon, 'week')}", *grid.weeks], names, figures)
    omissions += _advice(book, grid)
    omissions += _long_table(book, "Size curves", record.size_curves)
    omissions += _totals(book, grid)
    _exceptions(book, grid, findings)
    if grid.forecast.size <= MOST_QUANTILE_CELLS:
        for name in _QUANTILES:
            book.table(name, [*header, *grid.weeks], names, getattr(grid, name)[rows])
    else:
        omissions.append("With this many SKUs, their p10, p50 and p90 have no sheets here.")
    book.notes("About", _about(grid, findings, omissions))
    return book.close()


def _advice(book: Book, grid: Grid) -> list[str]:
    """Writes a sheet for each table of advice that the run has, and says what did not fit."""
    record = grid.record
    omissions = []
    if (orders := record.orders) is not None:
        omissions += _long_table(book, "Orders", orders.sort_values("order", ascending=False, kind="stable"))
        omissions += _long_table(book, "Purchase orders", record.purchase_orders, pages_by="supplier")
        omissions += _long_table(book, "Selling out", _described(grid, selling_out(grid, orders), _SELLING_OUT))
        omissions += _long_table(book, "Overstock", _described(grid, overstock(grid, orders), _OVERSTOCK))
    omissions += _long_table(book, "Markdowns", record.markdowns)
    if (transfers := record.transfers) is not None:
        omissions += _long_table(book, "Transfers", transfers.sort_values(["from", "to"], kind="stable"), "from")
    return omissions + _long_table(book, "Money", record.money)


def _described(grid: Grid, table: pd.DataFrame, columns: tuple[str, ...]) -> pd.DataFrame:
    """Each SKU, its attributes, and those of the columns that the table has."""
    figures = table.set_index("sku").filter(columns)
    attributes = grid.attributes.loc[figures.index]
    return attributes.join(figures, lsuffix="_attribute").rename_axis("sku").reset_index()


def _long_table(book: Book, title: str, table: pd.DataFrame | None, pages_by: str | None = None) -> list[str]:
    """Writes the sheet if there is a table, and says what did not fit on it."""
    if table is None:
        return []
    rows = _MOST_LIST_CELLS // len(table.columns)
    if rows >= len(table):
        book.frame(title, table, pages_by)
        return []
    book.frame(f"{title} (first rows)", table.head(rows), pages_by)
    return [f"{title} has the first {rows:,} of {len(table):,} rows."]


def _totals(book: Book, grid: Grid) -> list[str]:
    """Writes the sheet, and says what did not fit on it."""
    totals = grid.record.totals
    horizon = len(grid.weeks)
    measures = ["forecast", *_QUANTILES]
    groups = [
        (level, group)
        for level, part in totals.groupby("level", sort=False, observed=True)
        for group in natural_order(part["group"].unique())
    ]
    groups.sort(key=lambda group: group[0] != "total")
    kept = groups[: MOST_CELLS // (4 * len(measures) * horizon)]
    rows = pd.MultiIndex.from_tuples(kept).get_indexer(pd.MultiIndex.from_frame(totals[["level", "group"]]))
    columns = np.where(totals["period"] == "all", 0, totals["horizon"]).astype(int)
    figures = np.full((len(kept), len(measures), 1 + horizon), np.nan)
    figures[rows[rows >= 0], :, columns[rows >= 0]] = totals[measures].to_numpy(dtype=float)[rows >= 0]
    book.table(
        "Totals",
        ["level", "group", "figure", f"All {count(horizon, 'week')}", *grid.weeks],
        [(*group, measure) for group in kept for measure in measures],
        figures.reshape(-1, 1 + horizon),
        frozen=3,
    )
    return [f"Totals has the first {len(kept):,} of {len(groups):,} groups."] if len(kept) < len(groups) else []


def _exceptions(book: Book, grid: Grid, findings: list[Finding]) -> None:
    flags = ranked(findings)
    attributes = grid.attributes.reindex([flag.sku for flag in flags], fill_value="").to_numpy().tolist()
    book.table(
        "Exceptions",
        ["sku", *grid.attributes.columns, "exception", "what happened", "units at stake"],
        [(flag.sku, *values, flag.kind, flag.detail) for flag, values in zip(flags, attributes, strict=True)],
        np.array([flag.stake for flag in flags]).reshape(-1, 1),
    )


def _about(grid: Grid, findings: list[Finding], omissions: list[str]) -> list[tuple[str, str]]:
    record = grid.record
    return [
        *([("Note", SYNTHETIC)] if record.synthetic else []),
        ("Run", f"{record.run_id}, model version {record.model_version}"),
        ("Sales", f"{record.source}, up to the week of {day(grid.sales.dates[-1])}"),
        *[("Left out", f"{omission} The CSV files have everything.") for omission in omissions],
        *_GUIDE.items(),
        *[(f"Exception: {finding.kind}", finding.rule) for finding in findings],
    ]
