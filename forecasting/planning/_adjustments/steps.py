"""The planner's knowledge, as steps on the history that the model sees and then on the demand that it forecasts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from forecasting._demand import Demand
from forecasting.data.panel import Panel
from forecasting.planning._adjustments import events, life_cycles, likes, overrides, silences
from forecasting.planning._adjustments.change import Change

if TYPE_CHECKING:
    from forecasting.planning._inputs import Inputs

Step = Callable[["Inputs", Demand], Change]

STEPS: tuple[Step, ...] = (
    silences.name_sold_out,
    likes.follow_likes,
    likes.start_at_launch,
    events.repeat_events,
    life_cycles.keep_to_dates,
    overrides.apply_overrides,
)


@dataclass(frozen=True, eq=False)
class Adjusted:
    demand: Demand
    baseline: Demand  # before the overrides
    overridden: pd.DataFrame | None  # as `Tables.overridden`
    warnings: tuple[str, ...]
    explanations: dict[str, str]  # by SKU, for those whose forecast a step changed
    event_lifts: dict[tuple[str, int], float]  # by a future event's name and first day: the change in its weeks


def model_input(inputs: Inputs) -> Panel:
    """What the model forecasts from. It is trained on `inputs.history`, which the plan's dates and the stock leave."""
    return likes.with_lent_history(inputs, inputs.without_silences)


def adjust(inputs: Inputs, demand: Demand) -> Adjusted:
    """`demand` is the model's forecast from `model_input(inputs)`."""
    sentences = defaultdict(list)
    warnings: list[str] = []
    event_lifts = {}
    for step in STEPS:
        before = demand
        change = step(inputs, before)
        demand = change.demand
        warnings += change.warnings
        for row, sentence in change.sentences.items():
            sentences[row].append(sentence)
        if step is events.repeat_events:
            event_lifts = events.applied_lifts(inputs, before, demand)
    explanations = {inputs.sales.skus[row]: "; ".join(said) for row, said in sentences.items()}
    overridden = overrides.overridden_cells(inputs, before, demand)
    return Adjusted(demand, before, overridden, tuple(warnings), explanations, event_lifts)
