"""Named periods that move sales. Past ones are hidden from the model, and future ones repeat their name's effect."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forecasting.data.panel import Panel
from forecasting.data.reading._dates.dates import NO_DAY
from forecasting.data.reading.planner.sheet import Names, Sheet, loosely
from forecasting.planning._adjustments.uplift import Uplift, measure_uplift
from forecasting.planning._demand import in_proportion
from forecasting.planning._scopes import PERIOD, read_scopes
from forecasting.planning._timeline import Timeline
from forecasting.wording import quoted

COLUMNS: Names = {
    "name": "event eventname ereignis evenement evento 이벤트 행사 행사명",
    "start": f"{PERIOD['start']} date",
    "end": PERIOD["end"],
}
_FEWEST_PERIODS = 4  # outside events, for a SKU to do without those inside


@dataclass(frozen=True, eq=False)
class Event:
    """One occurrence."""

    name: str
    start: int
    end: int
    skus: np.ndarray  # rows of the panel
    place: str  # its file and row


@dataclass(frozen=True, eq=False)
class Events:
    occurrences: Sequence[Event]
    uplifts: dict[str, Uplift]  # by name, for those whose past could be measured
    timeline: Timeline

    @classmethod
    def read(cls, sheet: Sheet, panel: Panel, timeline: Timeline) -> Events:
        occurrences = _occurrences(sheet, panel, timeline)
        overlaps = _overlaps(occurrences, panel, timeline)
        by_name = defaultdict(list)
        for event in occurrences:
            by_name[event.name].append((event.skus, timeline.coverage(event.start, event.end)[: timeline.sold]))
        measured = {name: measure_uplift(panel, past, overlaps) for name, past in by_name.items()}
        events = cls(occurrences, {name: uplift for name, uplift in measured.items() if uplift}, timeline)
        sheet.notes.extend(events._warnings(panel))
        return events

    def hidden_from(self, panel: Panel, whole: bool) -> Panel:
        """The panel with the events' past periods unknown, so that no model learns from them or is scored on them.

        A SKU that has hardly sold outside events keeps those periods, with the events' effect divided out.
        """
        during = _overlaps(self.occurrences, panel, self.timeline) > 0
        if not during.any():
            return panel
        too_young = (panel.usable & ~during).sum(axis=1) < _FEWEST_PERIODS
        hidden = during & ~too_young[:, None]
        units = np.where(hidden, np.float32(0), panel.units)
        factors = self._factors(len(units), slice(0, panel.periods))[too_young]
        units[too_young] = in_proportion(units[too_young], 1 / np.where(factors > 0, factors, 1), whole)
        return replace(panel, units=units, observed=panel.observed & ~hidden)

    def factors_ahead(self, skus: int) -> np.ndarray:
        """(sku, horizon): what the future occurrences multiply the forecast by."""
        return self._factors(skus, slice(self.timeline.sold, len(self.timeline.dates)))

    def _factors(self, skus: int, periods: slice) -> np.ndarray:
        factors = np.ones((skus, periods.stop - periods.start), dtype=np.float32)
        for name, uplift in self.uplifts.items():
            covered = np.zeros_like(factors)
            for event in self.occurrences:
                if event.name == name:
                    covered[event.skus] += self.timeline.coverage(event.start, event.end)[periods]
            factors *= (1 + covered.clip(max=1) * uplift.by_sku[:, None]).clip(min=0)
        return factors

    def _warnings(self, panel: Panel) -> list[str]:
        warnings = {}
        for event in self.occurrences:
            steps = np.flatnonzero(self.timeline.coverage(event.start, event.end)[self.timeline.sold :])
            if not len(steps):
                continue
            about = f"{event.place}: {quoted(event.name)}"
            if event.name not in self.uplifts:
                problem = "has no past that its effect could be measured on, so it changes nothing. Use an override."
                warnings[event.name] = f"{about} {problem}"
            elif name := _also_planned(panel, event.skus, steps):
                problem = f"falls on a change of {name} in the plan. If they are one promotion, it counts twice."
                warnings[event.name] = f"{about} {problem}"
        return list(warnings.values())


def _occurrences(sheet: Sheet, panel: Panel, timeline: Timeline) -> list[Event]:
    """Rows that differ only in their scope are one occurrence."""
    sheet.require("name")
    sheet.require("start")
    names = sheet.texts("name")
    start, end = sheet.days("start", "end", last="end")
    sheet.refuse(names == "", "the name is blank. Fill it in.")
    sheet.refuse(start == NO_DAY, "the start is blank. Fill it in.")
    end = np.where(end == NO_DAY, start, end)
    sheet.refuse(end < start, "which is before the start. Correct one of them.", "end")
    start, end = timeline.whole_weeks(start, end)
    sheet.warn(end < timeline.edges[0], "the event ends before the sales begin, so it has no effect.")
    scopes = read_scopes(sheet, panel)

    spelt: dict[str, str] = {}
    alike = defaultdict(list)
    for row, name in enumerate(names):
        if len(scopes[row]):
            alike[spelt.setdefault(loosely(name), name), int(start[row]), int(end[row])].append(row)
    return [
        Event(*key, np.unique(np.concatenate([scopes[row] for row in rows])), sheet.table.place(rows[0]))
        for key, rows in alike.items()
    ]


def _overlaps(occurrences: Sequence[Event], panel: Panel, timeline: Timeline) -> np.ndarray:
    """(sku, period): how many names have an occurrence in each past cell."""
    overlaps = np.zeros(panel.units.shape, dtype=np.int16)
    for name in {event.name for event in occurrences}:
        during = np.zeros(panel.units.shape, dtype=bool)
        for event in occurrences:
            if event.name == name:
                periods = np.flatnonzero(timeline.coverage(event.start, event.end)[: timeline.sold])
                during[np.ix_(event.skus, periods)] = True
        overlaps += during
    return overlaps


def _also_planned(panel: Panel, skus: np.ndarray, steps: np.ndarray) -> str | None:
    """A covariate whose plan, in these cells, differs from its last value."""
    for name, ahead in panel.plan.items():
        planned = ahead[np.ix_(skus, steps[steps < ahead.shape[1]])]
        if (np.abs(planned - panel.covariates[name][skus, -1:]) > 0).any():
            return name
    return None
