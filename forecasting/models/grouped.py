"""One model of any kind for each style, colour, size or cluster."""

from dataclasses import replace
from typing import Self

import numpy as np

from forecasting.archive import State
from forecasting.data.groups import Groups, assign_groups
from forecasting.data.panel import Panel
from forecasting.errors import ShortHistoryError
from forecasting.models.base import LEVELS, Context, Forecast, Model
from forecasting.models.recipe import ALL, Recipe
from forecasting.models.saving import model_state, restore_model


class Grouped(Model):
    """Each group's model sees that group's SKUs alone. A group too short to fit has no model, and rows of NaN."""

    def __init__(self, recipe: Recipe, groups: Groups, models: dict[int, Model]) -> None:
        self.recipe = recipe
        self.groups = groups
        self.models = models
        self.losses = max((model.losses for model in models.values()), key=len)

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        groups = assign_groups(panel, recipe.grouping, recipe.seed)
        member = groups.of(panel)
        models = {}
        refusals = []
        for group in range(len(groups.names)):
            try:
                models[group] = replace(recipe, grouping=ALL).fit(panel.take(member == group), context.device)
            except ShortHistoryError as refusal:
                refusals.append(refusal)
        if not models:
            raise refusals[0]
        return cls(recipe, groups, models)

    def predict(self, panel: Panel) -> Forecast:
        member = self.groups.of(panel)
        mean = np.full((len(member), self.recipe.horizon), np.nan, dtype=np.float32)
        quantiles = None
        for group, model in self.models.items():
            rows = member == group
            if not rows.any():
                continue
            forecast = model.predict(panel.take(rows))
            mean[rows] = forecast.mean
            if forecast.quantiles is not None:
                if quantiles is None:
                    quantiles = np.full((len(LEVELS), *mean.shape), np.nan, dtype=np.float32)
                quantiles[:, rows] = forecast.quantiles
        return Forecast(mean, quantiles)

    def group_models(self) -> dict[str, Model]:
        return {self.groups.names[group]: model for group, model in self.models.items()}

    def state(self) -> State:
        models = State(parts={str(group): model_state(model) for group, model in self.models.items()})
        return State(parts={"groups": self.groups.state(), "models": models})

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        models = {int(group): restore_model(part) for group, part in state.parts["models"].parts.items()}
        return cls(recipe, Groups.restore(state.parts["groups"]), models)
