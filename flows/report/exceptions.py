"""The SKUs that deserve a look before ordering, ranked by the units at stake."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flows.report.grid import Grid, Past, paired_sums
from flows.report.wording import against, amount, count, method_in_words

MOST = 1000  # SKUs listed of one kind
_MOVED = 0.1
_MISSED = 0.25
_MISS_WEEKS = 4
_BIAS_WEEKS = 6
_ONE_SIDED = 0.75


@dataclass(frozen=True)
class Flag:
    kind: str
    sku: str
    stake: float
    detail: str
    backtest: bool


@dataclass(frozen=True)
class Finding:
    """One kind of exception."""

    kind: str
    rule: str  # which SKUs are listed, and what is at stake
    summary: str  # follows "12 SKUs"
    skus: int
    stake: float
    flags: tuple[Flag, ...]  # the largest


def find_exceptions(grid: Grid) -> list[Finding]:
    """The kinds that have any SKU, with the most units at stake first."""
    findings = [find(grid) for find in (_changed, _missed, _biased, _new, _fallback, _stopped, _dropped)]
    return sorted((finding for finding in findings if finding.skus), key=lambda finding: -finding.stake)


def ranked(findings: list[Finding], each: int = MOST) -> list[Flag]:
    return sorted((flag for finding in findings for flag in finding.flags[:each]), key=lambda flag: -flag.stake)


def _finding(
    kind: str,
    rule: str,
    summary: str,
    skus: pd.Index,
    stakes: np.ndarray,
    detail: Callable[[int], str],
    backtest: bool = False,
) -> Finding:
    """`stakes` is NaN for the SKUs that are not flagged."""
    flagged = np.flatnonzero(~np.isnan(stakes))
    rows = flagged[np.argsort(-stakes[flagged], kind="stable")][:MOST]
    flags = tuple(Flag(kind, skus[row], float(stakes[row]), detail(row), backtest) for row in rows)
    return Finding(kind, rule, summary, len(flagged), float(stakes[flagged].sum()), flags)


def _gap(value: np.ndarray, base: np.ndarray, share: float) -> np.ndarray:
    """The gaps that exceed a share of the base and the chance variation of a count, so slow sellers stay quiet."""
    gap = np.abs(value - base)
    return np.where((gap >= share * base) & (gap > 2 * np.sqrt(np.maximum(base, 1))), gap, np.nan)


def _changed(grid: Grid) -> Finding:
    now, before = paired_sums(grid.forecast, grid.previous)
    weeks = (~np.isnan(grid.previous)).sum(axis=1)
    return _finding(
        "Changed",
        f"The forecast moved by {_MOVED:.0%} or more since the previous one, over the weeks that both cover. "
        "At stake: the difference.",
        f"changed by {_MOVED:.0%} or more since the previous forecast",
        grid.sales.skus,
        _gap(now, before, _MOVED),
        lambda row: (
            f"Now {amount(now[row])} over {count(weeks[row], 'week')}, "
            f"{against(now[row], before[row])} the previous forecast of {amount(before[row])}."
        ),
    )


def _past(grid: Grid, weeks: int) -> tuple[Past, bool]:
    """What was published if it covers enough weeks, else the backtest; and whether it is the backtest."""
    return (grid.published, False) if len(grid.published.weeks) >= weeks else (grid.backtest, True)


def _missed(grid: Grid) -> Finding:
    past, backtest = _past(grid, 1)
    past = past.last(_MISS_WEEKS)
    sold, forecast = paired_sums(past.actual, past.forecast)
    weeks = (~np.isnan(past.actual)).sum(axis=1)
    source = "test" if backtest else "published"
    span = "the last week" if len(past.weeks) == 1 else f"the last {len(past.weeks)} weeks"
    return _finding(
        "Missed",
        f"Sales in {span} scored were {_MISSED:.0%} or more off the {source} forecast. At stake: the difference.",
        f"recently sold {_MISSED:.0%} or more above or below the {source} forecast",
        grid.sales.skus,
        _gap(sold, forecast, _MISSED),
        lambda row: (
            f"Sold {amount(sold[row])} in {count(weeks[row], 'week')}, "
            f"{against(sold[row], forecast[row])} the {source} forecast of {amount(forecast[row])}."
        ),
        backtest,
    )


def _biased(grid: Grid) -> Finding:
    past, backtest = _past(grid, _BIAS_WEEKS)
    sold, forecast = paired_sums(past.actual, past.forecast)
    weeks = (~np.isnan(past.actual)).sum(axis=1)
    high = forecast > sold
    agreeing = np.where(high[:, None], past.forecast > past.actual, past.forecast < past.actual).sum(axis=1)
    persistent = (weeks >= _BIAS_WEEKS) & (agreeing >= _ONE_SIDED * weeks)
    source = "test" if backtest else "published"
    return _finding(
        "Biased",
        f"The {source} forecast erred the same way in {_ONE_SIDED:.0%} or more of at least {_BIAS_WEEKS} weeks, "
        f"and sales were {_MISSED:.0%} or more off it in all. At stake: the difference.",
        f"ran persistently above or below the {source} forecast",
        grid.sales.skus,
        np.where(persistent, _gap(sold, forecast, _MISSED), np.nan),
        lambda row: (
            f"The {source} forecast was too {'high' if high[row] else 'low'} in {agreeing[row]} of {weeks[row]} "
            f"weeks: {amount(forecast[row])} forecast, {amount(sold[row])} sold."
        ),
        backtest,
    )


def _made_by(grid: Grid, prefix: str) -> np.ndarray:
    return grid.method.str.startswith(prefix).to_numpy(dtype=bool)


def _new(grid: Grid) -> Finding:
    unsold = _made_by(grid, "new:")
    previous = grid.record.previous
    added = np.zeros_like(unsold) if previous is None else ~grid.sales.skus.isin(previous["sku"].unique())
    return _finding(
        "New",
        "The SKU has no sales of its own yet, or was not in the previous forecast. At stake: its whole forecast.",
        "newly listed",
        grid.sales.skus,
        np.where(unsold | added, grid.expected, np.nan),
        lambda row: method_in_words(grid.method.iloc[row]) if unsold[row] else "It was not in the previous forecast.",
    )


def _fallback(grid: Grid) -> Finding:
    history = grid.sales.usable.sum(axis=1)
    return _finding(
        "Fallback",
        "The history is too short for the main models, so a simpler method stands in. At stake: its whole forecast.",
        "forecast by a simpler method for lack of history",
        grid.sales.skus,
        np.where(_made_by(grid, "fallback:"), grid.expected, np.nan),
        lambda row: f"Only {count(history[row], 'week')} of history. {method_in_words(grid.method.iloc[row])}",
    )


def _stopped(grid: Grid) -> Finding:
    sold = np.nansum(grid.last_year, axis=1)
    return _finding(
        "Stopped",
        "The SKU is forecast at zero, as it has stopped or ended. At stake: its sales in the same weeks last year.",
        "sold last year but now forecast at zero",
        grid.sales.skus,
        np.where(_made_by(grid, "zero:") & (grid.expected == 0) & (sold > 0), sold, np.nan),
        lambda row: f"Forecast at zero; sold {amount(sold[row])} in the same weeks last year.",
    )


def _dropped(grid: Grid) -> Finding:
    previous = grid.record.previous
    gone = pd.Series(dtype=float)
    if previous is not None:
        gone = previous[~previous["sku"].isin(grid.sales.skus)].groupby("sku", observed=True)["forecast"].sum()
    return _finding(
        "Dropped",
        "The SKU was in the previous forecast and is not in the sales file any more. At stake: that forecast.",
        "gone from the sales file since the previous forecast",
        gone.index,
        gone.to_numpy(dtype=float),
        lambda row: f"No longer in the sales file; the previous forecast was {amount(gone.iloc[row])}.",
    )
