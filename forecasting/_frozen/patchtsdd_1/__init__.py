"""The first pretrained PatchTSDD, and the small one that read features of the plan."""

from typing import Any, Self, cast

from forecasting._frozen.patchtsdd_1.pretrained import Pretrained
from forecasting._frozen.plan_effects.features import Describer, Inputs
from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.models.base import Forecast
from forecasting.models.patchtsdd.model import PatchTSDD
from forecasting.models.recipe import Recipe


class Stored(PatchTSDD):
    inputs: Any  # those with drivers
    design = 1

    def predict(self, panel: Panel) -> Forecast:
        return self._predict_baseline(panel)

    def _describer(self, panel: Panel) -> Describer:
        return Describer(panel, self.recipe.horizon, self.inputs)

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        if "pretrained" in state.parts:
            return cast(Self, Pretrained.restore(recipe, state))
        model = super().restore(recipe, state)
        model.inputs = Inputs.from_dict(state.values["inputs"])
        return model


Stored.register(Pretrained)
