"""Named periods that move sales. Past ones are hidden from the model, and future ones repeat their name's effect."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from forecasting._demand import Demand
from forecasting.data.calendar import NO_DAY
from forecasting.data.panel import Panel
from forecasting.data.reading.planner.matching import loosely
from forecasting.data.reading.planner.sheet import Names, Sheet
from forecasting.planning._adjustments.change import Change
from forecasting.planning._adjustments.uplift import Uplift, lift_in_forecast, measure_uplift
from forecasting.planning._scopes import PERIOD, read_scopes
from forecasting.planning._timeline import Timeline
from forecasting.wording import listed, quoted

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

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
    coverage: np.ndarray = field(compare=False)  # (period,) through the horizon: the share of its days


@dataclass(frozen=True, eq=False)
class Events:
    occurrences: Sequence[Event]
    uplifts: dict[str, Uplift]  # by name, for those whose past could be measured
    timeline: Timeline

    @classmethod
    def read(cls, sheet: Sheet, panel: Panel, timeline: Timeline) -> Events:
        occurrences = _occurrences(sheet, panel, timeline)
        overlaps = _overlaps(occurrences, panel)
        by_name = defaultdict(list)
        for event in occurrences:
            by_name[event.name].append((event.skus, event.coverage))
        measured = {name: measure_uplift(panel, each, overlaps) for name, each in by_name.items()}
        events = cls(occurrences, {name: uplift for name, uplift in measured.items() if uplift}, timeline)
        sheet.notes.extend(events._warnings(panel))
        return events

    def hidden_from(self, panel: Panel, whole: bool) -> Panel:
        """The panel with the events' past periods unknown, so that no model learns from them or is scored on them.

        A SKU that has hardly sold outside events keeps those periods, with the events' effect divided out.
        """
        during = _overlaps(self.occurrences, panel) > 0
        if not during.any():
            return panel
        too_young = (panel.usable & ~during).sum(axis=1) < _FEWEST_PERIODS
        hidden = during & ~too_young[:, None]
        units = np.where(hidden, np.float32(0), panel.units)
        factors = self.factors(len(units))[too_young, : panel.periods]
        units[too_young] = in_proportion(units[too_young], 1 / np.where(factors > 0, factors, 1), whole)
        return replace(panel, units=units, observed=panel.observed & ~hidden)

    def factors(self, skus: int, forecast: np.ndarray | None = None) -> np.ndarray:
        """(sku, period) through the horizon: what events multiply sales by, beyond what `forecast` already holds.

        Where several fall in one period, the strongest rise and the strongest fall count.
        """
        rises, falls = np.ones((2, skus, len(self.timeline.dates)), dtype=np.float32)
        ahead = slice(self.timeline.sold, None)
        is_ordinary = ~np.any([event.coverage for event in self.occurrences], axis=0, keepdims=True).ravel()[ahead]
        for name, uplift in self.uplifts.items():
            covered, held = np.zeros((2, *rises.shape), dtype=np.float32)
            for event in (event for event in self.occurrences if event.name == name):
                covered[event.skus] += event.coverage
                if forecast is not None and uplift.holds_season and event.coverage[ahead].any():
                    lift = lift_in_forecast(forecast[event.skus].sum(axis=0), event.coverage[ahead], is_ordinary)
                    held[event.skus] += lift * event.coverage
            wanted = (1 + covered.clip(max=1) * uplift.by_sku[:, None]).clip(min=0)
            factors = wanted / (1 + held).clip(np.minimum(wanted, 1), np.maximum(wanted, 1)).clip(min=1e-6)
            rises = np.maximum(rises, factors)
            falls = np.minimum(falls, factors)
        return rises * falls

    def ahead(self) -> list[tuple[Event, np.ndarray]]:
        """The future occurrences, each with its steps of the horizon."""
        steps = ((event, np.flatnonzero(event.coverage[self.timeline.sold :])) for event in self.occurrences)
        return [(event, each) for event, each in steps if len(each)]

    def _warnings(self, panel: Panel) -> list[str]:
        warnings = {}
        for event, steps in self.ahead():
            if (uplift := self.uplifts.get(event.name)) is None:
                problem = "has no past that its effect could be measured on, so it changes nothing. Use an override."
            elif uplift.is_thin:
                problem = (
                    f"changed sales by {uplift.measured:+.0%} on its days, which chance could explain, "
                    f"so it is taken as {uplift.overall:+.0%}. If you know better, use an override."
                )
            elif not uplift.holds_season and (name := _also_planned(panel, event.skus, steps)):
                problem = f"falls on a change of {name} in the plan. If they are one promotion, it counts twice."
            else:
                continue
            warnings[event.name] = f"{event.place}: {quoted(event.name)} {problem}"
        return list(warnings.values())


def repeat_events(inputs: Inputs, demand: Demand) -> Change:
    if (events := inputs.events) is None:
        return Change(demand)
    is_established = inputs.history.launch < inputs.history.periods  # a launch curve is no peak
    factors = events.factors(len(demand.mean), demand.mean * is_established[:, None])[:, inputs.timeline.sold :]
    on_sale = inputs.life_cycles.on_sale(inputs.timeline)
    said = defaultdict(list)
    for event, steps in events.ahead():
        cells = np.ix_(event.skus, steps)
        lifts = 100 * (factors[cells].mean(axis=1) - 1)
        is_changed = (np.abs(lifts) >= 0.5) & (demand.mean[cells] * on_sale[cells]).any(axis=1)
        for row, lift in zip(event.skus[is_changed], lifts[is_changed], strict=True):
            said[row].append(
                f"{lift:+.0f} % in the {inputs.timeline.frequency}{'s' * (len(steps) > 1)} of {event.name}"
            )
    return Change(demand.scale(factors), {row: listed(each, 3) for row, each in said.items()})


def applied_lifts(inputs: Inputs, before: Demand, after: Demand) -> dict[tuple[str, int], float]:
    """By each future occurrence's name and first day: how the forecast of its SKUs and periods was changed."""
    lifts = {}
    for event, steps in inputs.events.ahead() if inputs.events else []:
        cells = np.ix_(event.skus, steps)
        if expected := before.mean[cells].sum():
            lifts[event.name, event.start] = float(after.mean[cells].sum() / expected - 1)
    return lifts


def in_proportion(units: np.ndarray, factor: np.ndarray, whole: bool) -> np.ndarray:
    """(sku, period) sales times a factor. Counts stay whole, and what one period loses to rounding the next gains."""
    scaled = units.astype(np.float64) * factor
    return np.diff(scaled.cumsum(axis=1).round(), axis=1, prepend=0) if whole else scaled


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
        Event(
            *key,
            np.unique(np.concatenate([scopes[row] for row in rows])),
            sheet.table.place(rows[0]),
            timeline.coverage(*key[1:]),
        )
        for key, rows in alike.items()
    ]


def _overlaps(occurrences: Sequence[Event], panel: Panel) -> np.ndarray:
    """(sku, period): how many names have an occurrence in each past cell."""
    overlaps = np.zeros(panel.units.shape, dtype=np.int16)
    for name in {event.name for event in occurrences}:
        during = np.zeros(panel.units.shape, dtype=bool)
        for event in (event for event in occurrences if event.name == name):
            during[event.skus] |= event.coverage[: panel.periods] > 0
        overlaps += during
    return overlaps


def _also_planned(panel: Panel, skus: np.ndarray, steps: np.ndarray) -> str | None:
    """A covariate whose plan, in these cells, differs from its last value."""
    for name, ahead in panel.plan.items():
        planned = ahead[np.ix_(skus, steps[steps < ahead.shape[1]])]
        if (np.abs(planned - panel.covariates[name][skus, -1:]) > 0).any():
            return name
    return None
