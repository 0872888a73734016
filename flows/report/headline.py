"""The top of the report in plain words: how much, how reliable, and what needs attention."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flows._results.record import RunRecord
from flows.report.exceptions import Finding
from flows.report.grid import Grid, paired_sums
from flows.report.wording import MISSING, against, amount, count, day, percent

SYNTHETIC = "Synthetic data: these sales were generated for a demonstration and describe no real business."
_ON_LAST_YEAR = 0.25
_BIAS = 10  # percent of units sold
_OUTSIDE = 30  # percent of weeks outside a range that should leave out 20


@dataclass(frozen=True)
class Card:
    title: str
    figure: str
    caption: str
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Notice:
    text: str
    section: str  # where the page says more
    kind: str = ""  # of exception


def cards(grid: Grid) -> list[Card]:
    return [_expected(grid), _backtest(grid), _live(grid.record)]


def attention(grid: Grid, findings: list[Finding]) -> list[Notice]:
    record = grid.record
    notices = []
    forecast, sold = _like_for_like(grid)
    if sold > 0 and abs(forecast / sold - 1) >= _ON_LAST_YEAR:
        notices.append(
            Notice(f"Like for like, the forecast is {against(forecast, sold)} last year's sales.", "forecast")
        )
    blend = _score(record, "blend")
    average = _score(record, "moving-average")
    if blend is None:
        notices.append(
            Notice("This forecast has not been tested on past weeks. Treat it as a rough guide.", "evidence")
        )
    elif average is not None and blend["total_wape"] > average["total_wape"]:
        notices.append(Notice("In tests on past weeks, a 13-week average came closer to each SKU's total.", "evidence"))
    if blend is not None and abs(blend["bias"]) >= _BIAS:
        notices.append(Notice(f"In tests on past weeks, the forecast ran {_lean(blend['bias'])} overall.", "evidence"))
    if (live := _overall(record)) is not None:
        if abs(live["bias"]) >= _BIAS:
            notices.append(Notice(f"Published forecasts have run {_lean(live['bias'])} overall.", "live"))
        if (outside := live["below_p10"] + live["above_p90"]) >= _OUTSIDE:
            notices.append(Notice(f"Sales fell outside the likely range {percent(outside)} of the time.", "live"))
    notices += [
        Notice(
            f"{count(found.skus, 'SKU')} {found.summary}: {amount(found.stake)} units at stake.",
            "exceptions",
            found.kind,
        )
        for found in findings
    ]
    if record.warnings:
        notices.append(Notice(f"{count(len(record.warnings), 'warning')} about the data or the run.", "warnings"))
    return notices


def _expected(grid: Grid) -> Card:
    totals = grid.record.totals
    whole = totals[(totals["level"] == "total") & (totals["period"] == "all")]
    lines = _last_year(grid)
    now, before = (np.nansum(sums) for sums in paired_sums(grid.forecast, grid.previous))
    if now or before:
        lines.append(f"It is {against(now, before)} the previous forecast, where the two overlap.")
    caption = f"units from {day(grid.weeks[0])}"
    if len(whole) and whole["p90"].iloc[0] > 0:
        caption = f"units, likely between {amount(whole['p10'].iloc[0])} and {amount(whole['p90'].iloc[0])}"
    return Card(f"Expected over {count(len(grid.weeks), 'week')}", amount(grid.expected.sum()), caption, tuple(lines))


def _last_year(grid: Grid) -> list[str]:
    known = ~np.isnan(grid.last_year)
    weeks = int(known.any(axis=0).sum())
    if not weeks:
        return ["There is no last year to compare with: the history does not cover those weeks."]
    forecast = np.nansum(grid.forecast[known])
    sold = grid.last_year[known].sum()
    comparison = f"{against(forecast, sold)} the {amount(sold)} sold"
    if weeks < len(grid.weeks):
        lines = [f"Last year covers only {weeks} of these weeks. For them, {amount(forecast)} is {comparison}."]
    elif forecast < 0.995 * grid.expected.sum():
        lines = [f"Where last year's sales are known, {amount(forecast)} is {comparison} in the same weeks."]
    else:
        lines = [f"That is {comparison} in the same weeks last year."]
    forecast_alike, sold_alike = _like_for_like(grid)
    if sold_alike > 0 and abs(forecast_alike / sold_alike - forecast / sold) >= 0.02:
        lines.append(
            f"Like for like, without what was then unlaunched or out of stock, it is "
            f"{against(forecast_alike, sold_alike)} last year."
        )
    return lines


def _like_for_like(grid: Grid) -> tuple[float, float]:
    """The forecast and last year's sales, in the weeks when each SKU was on sale."""
    return np.nansum(grid.forecast[grid.on_sale_last_year]), grid.last_year[grid.on_sale_last_year].sum()


def _backtest(grid: Grid) -> Card:
    title = "Error in tests on past weeks"
    record = grid.record
    blend = _score(record, "blend")
    average = _score(record, "moving-average")
    if blend is None:
        cause = "The history has too few weeks with sales to test on."
        if record.effort == "instant":
            cause = "An instant run makes no tests. Run with --effort quick or more to get them."
        return Card(title, MISSING, "not tested", (cause,))
    caption = "off on a SKU's total, which is what gets ordered"
    weekly = f"A SKU's single week was {percent(blend['wape'])} off."
    if average is not None:
        weekly += (
            f" A plain 13-week average was {percent(average['total_wape'])} off on totals, "
            f"and {percent(average['wape'])} on weeks."
        )
    caution = "These weeks also chose the model, so expect somewhat more."
    return Card(title, percent(blend["total_wape"]), caption, (weekly, caution, _left_out(grid)))


def _left_out(grid: Grid) -> str:
    """A backtest scores only the SKUs that had sold before it began."""
    is_new = grid.method.str.startswith(("new:", "fallback:")).to_numpy(dtype=bool)
    if not grid.expected[is_new].any():
        return "New SKUs are left out of this error."
    share = 100 * grid.expected[is_new].sum() / grid.expected.sum()
    part = percent(share) if share >= 1 else "under 1%"
    return f"New SKUs are left out of this error, and are less certain. They are {part} of this forecast."


def _live(record: RunRecord) -> Card:
    title = "Error of published forecasts"
    live = _overall(record)
    if live is None:
        line = "It appears once sales arrive for weeks that a published forecast covered."
        return Card(title, MISSING, "nothing to score yet", (line,))
    inside = 100 - live["below_p10"] - live["above_p90"]
    lines = (
        f"Overall they ran {_lean(live['bias'])}.",
        f"Sales fell inside the likely range {percent(inside)} of the time; the aim is at least 80%.",
        "A SKU that was launched with no forecast is left out.",
    )
    return Card(title, percent(live["wape"]), "off on a SKU's single week, against the sales since", lines)


def _lean(bias: float) -> str:
    return "level with sales" if abs(bias) < 0.5 else f"{percent(abs(bias))} too {'high' if bias > 0 else 'low'}"


def _score(record: RunRecord, model: str) -> pd.Series | None:
    return _scored(record.evidence.leaderboard, "model", model)


def _overall(record: RunRecord) -> pd.Series | None:
    return _scored(record.live, "view", "overall")


def _scored(table: pd.DataFrame, column: str, name: str) -> pd.Series | None:
    """The first such row, unless no unit was sold to score it on."""
    rows = table if table.empty else table[(table[column] == name) & np.isfinite(table["wape"].astype(float))]
    return None if rows.empty else rows.iloc[0]
