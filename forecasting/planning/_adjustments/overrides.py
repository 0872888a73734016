"""A planner's changes to the forecast. They come last, and no model ever sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.dates import NO_DAY
from forecasting.data.reading.planner.sheet import Names, Sheet
from forecasting.planning._scopes import PERIOD, read_scopes
from forecasting.planning._timeline import Timeline
from forecasting.wording import counted, listed

COLUMNS: Names = {
    **PERIOD,
    "percent": "pct percentage change changepercent percentchange uplift upliftpercent prozent",
    "units": "qty quantity pieces pcs menge 수량",
    "reason": "why grund raison motivo 사유",
}
NO_REASON = "(no reason)"
NONE = -1  # in place of an override's number
_SUSPECT_FACTOR = 10  # of the baseline


@dataclass(frozen=True, eq=False)
class Override:
    skus: np.ndarray  # rows of the panel
    start: int
    end: int
    percent: float | None
    units: float | None
    reason: str
    place: str  # its file and row


def read_overrides(sheet: Sheet, panel: Panel, timeline: Timeline) -> list[Override]:
    """Those that reach into the horizon, in the order of the file."""
    sheet.require("percent", "units")
    percent = sheet.numbers("percent", percent=True)
    units = sheet.numbers("units")
    sheet.refuse(np.isnan(percent) == np.isnan(units), "give either percent or units, and leave the other blank.")
    sheet.refuse(percent < -100, "but a forecast cannot fall by more than 100 %. Correct it.", "percent")
    sheet.refuse(units < 0, "but a forecast cannot be negative. To lower one, give a negative percent.", "units")
    advice = "which is under 1 %. For a quarter more write 25, in a cell that is not formatted as a percentage."
    sheet.refuse((np.abs(percent) < 1) & (percent != 0), advice, "percent")

    start, end = sheet.days("start", "end", last="end")
    is_open = (start == NO_DAY) | (end == NO_DAY)
    sheet.refuse(is_open & ~np.isnan(units), "units need a start and an end. Fill in both.")
    sheet.refuse(~is_open & (end < start), "which is before the start. Correct one of them.", "end")
    start, end = timeline.whole_weeks(np.where(start == NO_DAY, end, start), np.where(end == NO_DAY, start, end))
    given_start, given_end = (sheet.texts(field) != "" for field in ("start", "end"))
    start = np.where(given_start, start, timeline.today)
    end = np.where(given_end, end, np.maximum(start, timeline.last_day))
    sheet.warn(start > timeline.last_day, "the override starts after the last forecast week, so it has no effect yet.")
    is_past = end < timeline.today
    sheet.warn(is_past, "the override ends before the first forecast week, so it has no effect and can be removed.")

    scopes = read_scopes(sheet, panel)
    reasons = sheet.texts("reason")
    return [
        Override(
            skus=scopes[row],
            start=int(start[row]),
            end=int(end[row]),
            percent=None if np.isnan(percent[row]) else float(percent[row]),
            units=None if np.isnan(units[row]) else float(units[row]),
            reason=reasons[row] or NO_REASON,
            place=sheet.table.place(row),
        )
        for row in np.flatnonzero(~is_past & (start <= timeline.last_day)).tolist()
        if len(scopes[row])
    ]


def apply_overrides(
    overrides: Sequence[Override], baseline: np.ndarray, on_sale: np.ndarray, timeline: Timeline, notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The expected units, and the number of the override that set each cell, or NONE. Both are (sku, horizon).

    Each override starts from the baseline. A period that it covers in part is changed for that part of its days.
    """
    mean = baseline.copy()
    winner = np.full(baseline.shape, NONE)
    idle = []
    suspect = []
    for number, override in enumerate(overrides):
        coverage = timeline.coverage(override.start, override.end)[timeline.sold :]
        steps = np.flatnonzero(coverage)
        cells = np.ix_(override.skus, steps)
        covered = baseline[cells] * coverage[steps]
        if override.percent is not None:
            changed = covered * (1 + override.percent / 100)
            has_effect = covered.any()
        else:
            shares = covered if covered.any() else on_sale[cells] * coverage[steps]
            has_effect = shares.any()
            changed = _units_in_horizon(override, timeline) * shares / (shares.sum() or 1)
        if not has_effect:
            idle.append(override.place)
        elif changed.sum() > _SUSPECT_FACTOR * covered.sum() > 0:
            suspect.append(override.place)
        mean[cells] = mean[cells] * (1 - coverage[steps]) + changed
        winner[cells] = np.where(on_sale[cells], number, NONE)

    problems = (
        (idle, "had no effect, as nothing is forecast for those SKUs and weeks"),
        (suspect, f"gave over {_SUSPECT_FACTOR} times the baseline"),
    )
    for places, problem in problems:
        if places:
            notes.append(f"{counted(len(places), 'override')} {problem}: {listed(places, 3)}.")
    return mean, winner


def _units_in_horizon(override: Override, timeline: Timeline) -> float:
    """Days that are already sold, or lie past the horizon, take their share of the units with them."""
    days = min(override.end, timeline.last_day) - max(override.start, timeline.today) + 1
    return (override.units or 0) * days / (override.end - override.start + 1)
