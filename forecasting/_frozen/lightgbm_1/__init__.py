"""The LightGBM whose trees read features of the plan."""

from typing import Any, Self

from forecasting._frozen.plan_effects.features import Describer, Inputs
from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.boosting import Boosting
from forecasting.models.recipe import Recipe


class Stored(Boosting):
    inputs: Any  # those with drivers
    design = 1

    def predict(self, panel: Panel) -> Forecast:
        return self._predict_windows(Describer(panel, self.recipe.horizon, self.inputs))

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        model = super().restore(recipe, state)
        model.inputs = Inputs.from_dict(state.values["inputs"])
        return model
