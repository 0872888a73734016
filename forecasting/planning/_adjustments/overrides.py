"""A planner's changes to the forecast. They come last, and no model ever sees them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting._demand.tables import QUANTILES
from forecasting.data.calendar import NO_DAY
from forecasting.data.grid import DECIMALS
from forecasting.data.panel import Panel
from forecasting.data.reading.planner.sheet import Names, Sheet
from forecasting.planning._adjustments.change import Change
from forecasting.planning._scopes import PERIOD, read_scopes
from forecasting.planning._timeline import Timeline
from forecasting.wording import counted, listed

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

COLUMNS: Names = {
    **PERIOD,
    "percent": "pct percentage change changepercent percentchange uplift upliftpercent prozent",
    "units": "qty quantity pieces pcs menge 수량",
    "reason": "why grund raison motivo 사유",
}
NO_REASON = "(no reason)"
_SUSPECT_FACTOR = 10  # of the baseline
_MOST_FACTOR = 1000  # of the baseline, or for units of the whole shop's best period


@dataclass(frozen=True, eq=False)
class Override:
    skus: np.ndarray  # rows of the panel
    start: int
    end: int
    percent: float | None
    units: float | None
    reason: str
    place: str  # its file and row

    def describe(self) -> str:
        amount = f"{self.units:,g} units" if self.percent is None else f"{self.percent:+g} %"
        return amount if self.reason == NO_REASON else f"{amount} ({self.reason})"


def read_overrides(sheet: Sheet, panel: Panel, timeline: Timeline) -> list[Override]:
    """Those that reach into the horizon, in the order of the file."""
    sheet.require("percent", "units")
    percent = sheet.numbers("percent", percent=True)
    units = sheet.numbers("units")
    sheet.refuse(np.isnan(percent) == np.isnan(units), "give either percent or units, and leave the other blank.")
    sheet.refuse(percent < -100, "but a forecast cannot fall by more than 100 %. Correct it.", "percent")
    sheet.refuse(units < 0, "but a forecast cannot be negative. To lower one, give a negative percent.", "units")
    advice = f"which is over {_MOST_FACTOR:,} times what can be expected. Is it a barcode or an amount of money?"
    sheet.refuse(percent > 100 * _MOST_FACTOR, advice, "percent")
    sheet.refuse(units > _MOST_FACTOR * max(float(panel.units.sum(axis=0).max()), 100), advice, "units")
    advice = "which is under 1 %. For a quarter more write 25, and for a quarter of a percent 0.25%."
    sheet.refuse((np.abs(percent) < 1) & (percent != 0) & ~sheet.has_percent_sign("percent"), advice, "percent")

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


def apply_overrides(inputs: Inputs, demand: Demand) -> Change:
    """Each override starts from the baseline, and changes a period for the days on which no later one applies."""
    timeline = inputs.timeline
    on_sale = inputs.life_cycles.on_sale(timeline)
    mean = demand.mean.copy()
    said: dict[int, list[str]] = {}
    idle, suspect = [], []
    for override, won in _days_won(inputs):
        coverage = timeline.coverage(override.start, override.end)[timeline.sold :]
        baseline = demand.mean[override.skus]
        covered = (baseline * coverage).sum()
        if override.percent is not None:
            wanted = baseline * (1 + override.percent / 100)  # in a period that it covers whole
        else:
            shape = baseline if covered else on_sale[override.skus]
            wanted = _units_in_horizon(override, timeline) * shape / ((shape * coverage).sum() or 1)
        if not covered and not (wanted * coverage).any():
            idle.append(override.place)
        elif (wanted * coverage).sum() > _SUSPECT_FACTOR * covered > 0:
            suspect.append(override.place)
        change = won * (wanted - baseline)
        mean[override.skus] += change
        for row in override.skus[change.any(axis=1)]:
            said.setdefault(row, []).append(override.describe())

    problems = (
        (idle, "had no effect, as nothing is forecast for those SKUs and weeks"),
        (suspect, f"gave over {_SUSPECT_FACTOR} times the baseline"),
    )
    warnings = [f"{counted(len(rows), 'override')} {what}: {listed(rows[::-1], 3)}." for rows, what in problems if rows]
    sentences = {row: f"Override of {listed(each[::-1], 2)}" for row, each in said.items()}
    return Change(demand.with_mean(np.where(mean > 1e-9, mean, 0)), sentences, warnings)


def overridden_cells(inputs: Inputs, baseline: Demand, demand: Demand) -> pd.DataFrame | None:
    """As `Tables.overridden`. A cell has the reason of the last override that covers any of its days."""
    if inputs.overrides is None:
        return None
    reasons = np.full(demand.mean.shape, "", dtype=object)
    for override in inputs.overrides:
        steps = np.flatnonzero(inputs.timeline.coverage(override.start, override.end)[inputs.timeline.sold :])
        reasons[np.ix_(override.skus, steps)] = override.reason
    cells = np.nonzero((reasons != "") & inputs.life_cycles.on_sale(inputs.timeline))
    numbers = {"forecast": demand.mean, "baseline": baseline.mean}
    numbers |= {f"baseline_{name}": values for name, values in zip(QUANTILES, baseline.quantiles(), strict=True)}
    labels = {"sku": inputs.sales.skus[cells[0]], "week": inputs.timeline.ahead[cells[1]], "reason": reasons[cells]}
    return pd.DataFrame(labels | {name: values[cells].round(DECIMALS) for name, values in numbers.items()})


def _days_won(inputs: Inputs) -> Iterator[tuple[Override, np.ndarray]]:
    """From the last override to the first, each with (its SKU, horizon) the share of the days that it decides."""
    edges = inputs.timeline.edges[inputs.timeline.sold :]
    lengths = np.diff(edges)
    taken = np.zeros((len(inputs.sales.skus), len(lengths)), np.int64)  # a bit for each day of a period
    for override in reversed(inputs.overrides or []):
        first, stop = ((day - edges[:-1]).clip(0, lengths) for day in (override.start, override.end + 1))
        days = (1 << stop) - (1 << first)
        yield override, np.bitwise_count(days & ~taken[override.skus]) / lengths
        taken[override.skus] |= days


def _units_in_horizon(override: Override, timeline: Timeline) -> float:
    """Days that are already sold, or lie past the horizon, take their share of the units with them."""
    days = min(override.end, timeline.last_day) - max(override.start, timeline.today) + 1
    return (override.units or 0) * days / (override.end - override.start + 1)
