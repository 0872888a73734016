"""The grid of periods that dated rows fall on: are they days, weeks or months, and which are complete?"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from forecasting.data.calendar import Frequency
from forecasting.data.reading import limits
from forecasting.data.reading._dates.dated import Dated
from forecasting.data.reading._dates.gaps import gaps_by_chance
from forecasting.data.reading._orders.orders import named_order_column
from forecasting.data.reading.columns.table import mostly
from forecasting.data.reading.options import WEEKDAYS, ReadOptions
from forecasting.errors import DataError
from forecasting.wording import counted, listed, quoted

_UNIX = date(1970, 1, 1).toordinal()
_STRAY_DAYS = 731  # a few dates this far from all the others are mistakes
_LEAST_WEEKS_APART = 0.6  # of the steps between the dates of a weekly table
_LEAST_ON_ONE_WEEKDAY = 0.9  # of its rows


@dataclass(frozen=True)
class Grid:
    """Periods are numbered from the start of the era, so that no number depends on the file."""

    frequency: Frequency
    weekday: int = 0  # of a week's date; Monday is 0
    ending: bool = False  # whether that date is the week's last day

    def period(self, days: np.ndarray) -> np.ndarray:
        if self.frequency is Frequency.MONTH:
            return (days - _UNIX).astype("datetime64[D]").astype("datetime64[M]").astype(np.int32)
        return (days - 1 - self.weekday) // 7 if self.frequency is Frequency.WEEK else days

    def day(self, period: int) -> int:
        if self.frequency is Frequency.MONTH:
            return int(np.datetime64(int(period), "M").astype("datetime64[D]").astype(int)) + _UNIX
        return int(period * 7 + 1 + self.weekday if self.frequency is Frequency.WEEK else period)

    def last_day(self, period: int) -> int:
        return self.day(period) if self.ending else self.day(period + 1) - 1


@dataclass(frozen=True)
class Span:
    grid: Grid
    first: int
    last: int
    summed: bool  # whether rows are days or order lines, which add up
    partial_first: bool = False
    quiet: tuple[int, ...] = ()  # the periods that are no gaps, even if they have no row of sales


def find_span(source: str, parts: Sequence[Dated], options: ReadOptions, notes: list[str]) -> Span:
    as_of = options.as_of.toordinal() if options.as_of else np.inf
    rows = np.zeros(max(part.days.max(initial=0) for part in parts) + 1, int)
    for part in parts:
        np.add.at(rows, part.days, 1)
    every = np.flatnonzero(rows)
    days = every[every <= as_of]
    if not len(days):
        raise _nothing_complete(source, options, "week")
    frequency = Frequency(options.frequency or "week")
    grain = next((part.grain for part in parts if part.grain), None) or _grain(days, rows[days])
    if len(np.unique(days % 7)) > 1 and not any(part.grain for part in parts) and all(map(_has_orders, parts)):
        grain = "month" if grain == "month" and frequency is Frequency.MONTH else "day"
    if grain == "week" and frequency is Frequency.WEEK:
        weekday = int(np.bincount((days - 1) % 7, rows[days]).argmax())
        ending = any(part.ending for part in parts) if options.week_ending is None else options.week_ending
        grid = Grid(frequency, weekday, ending)
    else:
        grid = Grid(frequency, WEEKDAYS.index(options.week_start or "monday"))
    periods = grid.period(days)
    unfinished = periods > periods[-1] - 1 if grid.last_day(periods[-1]) > as_of else np.zeros(len(days), bool)
    if unfinished.all():
        raise _nothing_complete(source, options, frequency)
    days = days[~unfinished]
    _refuse_strays(parts, days)
    _check_grain(source, grain, days, frequency)
    summed = grain == "day" or frequency is Frequency.DAY
    if not summed and frequency is Frequency.WEEK and ((days - 1) % 7 != grid.weekday).any():
        if not options.week_start:
            raise _off_the_grid(parts, days, grid)
        grid = Grid(frequency, WEEKDAYS.index(options.week_start), grid.ending)
        notes.append(
            f"The weekly dates fall on different weekdays. Each was moved back to a {options.week_start.title()}."
        )
    first, last = (int(period) for period in grid.period(days[[0, -1]]))
    limits.check_limit(source, last - first + 1, limits.MAX_PERIODS[frequency], f"{frequency}s")
    if grid.ending:
        notes.append("The dates are taken as the last days of their weeks, and so are the dates of the forecast.")
    if summed and frequency is not Frequency.DAY:
        return _whole_periods(source, Span(grid, first, last, True), days, every[-1] > days[-1], notes)
    return Span(grid, first, last, summed)


def _has_orders(part: Dated) -> bool:
    """Order lines are days, even if the shop trades only at weekends."""
    return part.cells is None and named_order_column(part.table) is not None


def _nothing_complete(source: str, options: ReadOptions, period: str) -> DataError:
    return DataError(f"{source} has no sales in a {period} that is over by the end of {options.as_of}. Check --as-of.")


def _grain(days: np.ndarray, rows: np.ndarray) -> str:
    """A weekly table with a mistyped date must not pass for daily data."""
    gaps = np.diff(days)
    by_weekday = np.bincount(days % 7, rows)
    if len(gaps) and (gaps >= 28).all() and mostly(gaps <= 31) and ((gaps % 7).any()):
        return "month"
    few_weekdays = np.count_nonzero(by_weekday) <= 2 and len(days) >= 6
    weeks_apart = len(gaps) >= 4 and (gaps % 7 == 0).mean() >= _LEAST_WEEKS_APART
    return "week" if by_weekday.max() >= _LEAST_ON_ONE_WEEKDAY * rows.sum() or few_weekdays or weeks_apart else "day"


def _check_grain(source: str, grain: str, days: np.ndarray, frequency: Frequency) -> None:
    if grain == "month" and frequency is not Frequency.MONTH:
        raise DataError(f"{source} holds monthly sales, not {frequency}s. To read it by month, give --frequency month.")
    if grain == "week" and frequency is not Frequency.WEEK and len(days) > 2:
        raise DataError(f"{source} holds weekly sales, which cannot be read by {frequency}. Leave out --frequency.")
    gaps = np.diff(days)
    if len(gaps) >= 5 and frequency is not Frequency.MONTH and gaps.min() >= 14 and np.ptp(gaps) <= 7:
        raise DataError(f"{source} has a date every {np.median(gaps):.0f} days. Export the sales by week or by day.")


def _refuse_strays(parts: Sequence[Dated], days: np.ndarray) -> None:
    usual = days[(days >= date(limits.YEARS[0], 1, 1).toordinal()) & (days < date(limits.YEARS.stop, 1, 1).toordinal())]
    clusters = np.split(usual, np.flatnonzero(np.diff(usual) > _STRAY_DAYS) + 1)
    largest = max(map(len, clusters))
    usual = np.concatenate([cluster for cluster in clusters if len(cluster) > min(5, largest / 2)] or [usual])
    if len(usual) < len(days):
        others = (
            f"the other dates, {date.fromordinal(usual[0])} to {date.fromordinal(usual[-1])}" if len(usual) else "now"
        )
        raise _about_days(parts, np.setdiff1d(days, usual), f"is years from {others}. Correct or remove it.")


def _off_the_grid(parts: Sequence[Dated], days: np.ndarray, grid: Grid) -> DataError:
    return _about_days(
        parts,
        days[(days - 1) % 7 != grid.weekday],
        f"is not a {WEEKDAYS[grid.weekday].title()}, like the other weeks. Correct it, or give --week-start to move "
        "every date to the start of its week (with --duplicates sum, if rows then meet).",
    )


def _about_days(parts: Sequence[Dated], days: np.ndarray, problem: str) -> DataError:
    part, rows = next((part, rows) for part in parts if (rows := np.isin(part.days, days)).any())
    text = quoted(part.labels.at(int(rows.argmax())))
    if part.cells:
        return DataError(f"{part.table.source}: the header {text} {problem}")
    return part.table.refusal(rows, f"the date {text} {problem}")


def _whole_periods(source: str, span: Span, days: np.ndarray, goes_on: bool, notes: list[str]) -> Span:
    """A week is complete without the weekdays on which the shop is always closed."""
    grid = span.grid
    last = span.last
    seen = np.bincount(days % 7, minlength=7)
    trading = seen >= seen.max() / 4 if days[-1] - days[0] >= 13 else np.ones(7, bool)
    around = np.arange(grid.day(span.first), grid.last_day(last) + 1)
    absent = np.setdiff1d(around[trading[around % 7]], days)
    if (absent > days[-1]).any() and not goes_on:
        start = date.fromordinal(grid.day(last))
        end = date.fromordinal(days[-1])
        if last == span.first:
            raise DataError(f"{source} has no complete {grid.frequency}: its days end on {end}.")
        notes.append(f"Left out the partial {grid.frequency} of {start}: the days end on {end}.")
        last -= 1
    partial_first = bool((absent < days[0]).any()) and last > span.first
    if partial_first:
        notes.append(f"The first {grid.frequency} counts as unknown: its days start on {date.fromordinal(days[0])}.")
    inside = absent[(absent > days[0]) & (absent <= grid.last_day(last))]
    inside = inside[np.isin(grid.period(inside), grid.period(days))]
    if 0 < len(inside) < len(days) / 10:
        which = listed([str(date.fromordinal(day)) for day in inside[:5]], 5, len(inside))
        notes.append(f"No SKU has a row on {counted(len(inside), 'day')}, taken as closed: {which}.")
    return Span(grid, span.first, last, True, partial_first, _quiet_periods(grid, span.first, days))


def _quiet_periods(grid: Grid, first: int, days: np.ndarray) -> tuple[int, ...]:
    periods = grid.period(days) - first
    sold = np.zeros((7, periods[-1] + 1), bool)  # (weekday, period)
    sold[days % 7, periods] = True
    return tuple((first + np.flatnonzero(sold.any(axis=0) | gaps_by_chance(sold))).tolist())
