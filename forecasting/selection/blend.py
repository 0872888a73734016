"""The model that is registered and published: the race's members, and the ensemble that combines them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self, cast

import numpy as np
import pandas as pd

from forecasting._demand import Demand
from forecasting._demand.tables import forecast_grid, totals_table
from forecasting._ensemble.ensemble import Ensemble
from forecasting.archive import State
from forecasting.data.grid import DECIMALS
from forecasting.data.panel import Panel
from forecasting.data.partitions import PARTITION_SIZE, partitions, sample, split
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.isolation import isolated
from forecasting.models.jobs import Fit, Job, Runner, fit_all
from forecasting.models.recipe import ALL, Recipe
from forecasting.models.saving import class_of, model_state, pack_model, restore_model, unpack_model
from forecasting.selection import lineup, race
from forecasting.selection.options import Effort, RaceOptions
from forecasting.selection.results import Blended, Outlook

_RECONSTRUCTED_SKUS = 3
_PARTITIONS_AT_ONCE = 8  # handed to the workers together


@dataclass(frozen=True)
class BlendSettings:
    """`members` fixes the line-up. Without it, `fit` searches and races as a weekly run does."""

    members: list[dict[str, Any]] | None = None
    effort: Effort = "standard"
    origins: int | None = None
    trials: int | None = None
    steps: int | None = None


@dataclass(eq=False)
class Blend(Model):
    recipe: Recipe
    combiner: Ensemble
    # In the recipe's order; None for one with no weight, or that could not be fitted
    fitted: Sequence[Model | None] = field(repr=False)
    notes: tuple[str, ...] = ()
    partition_size: int | None = None  # a blend stored without it forecasts all SKUs at once
    # The forecasts that the workers have already made, by the fingerprint of their partition
    _made: dict[str, Blended] = field(default_factory=dict, init=False, repr=False)
    fits_groups: ClassVar[bool] = True
    design: ClassVar[int] = Ensemble.design

    @classmethod
    def fit(cls, recipe: Recipe, panel: Panel, context: Context) -> Self:
        def run(jobs: Sequence[Job]) -> list[Fit]:
            return [job.run(context.device) for job in jobs]

        settings = recipe.configure(BlendSettings)
        budget = {name: getattr(settings, name) for name in ("effort", "origins", "trials", "steps")}
        group_by = None if recipe.grouping == ALL else (recipe.grouping,)
        options = RaceOptions(horizon=recipe.horizon, seed=recipe.seed, group_by=group_by, **budget)
        if settings.members is None:
            entered = race.race(panel, options, race.tune(panel, options, run), run)
        else:
            entered = race.rerun(panel, options, recipe, run)
        selection = race.select(entered)
        return cls.assemble(selection.verdict.recipe, selection.combiner, panel, run)

    @classmethod
    def assemble(
        cls, recipe: Recipe, combiner: Ensemble, panel: Panel, run: Runner, forecast_from: Panel | None = None
    ) -> Self:
        """Fit the members that have weight. PatchTSDD is fitted in any case, as it has a column of its own.

        The workers then forecast from `panel`, or from `forecast_from` if the planner's files have changed it.
        """
        members = lineup.members_of(recipe)
        wanted = [member for number, member in enumerate(members) if number == 0 or combiner.needed[number]]
        training_set = sample(panel, PARTITION_SIZE)
        (fits,) = fit_all(wanted, [training_set], run)
        found = [fits.get(member, Fit(None)) for member in members]
        models = [None if fit.model is None else unpack_model(fit.model) for fit in found]
        notes = [
            f"{member.model} is left out of the blend. {fit.problem}" for member, fit in fits.items() if fit.problem
        ]
        kind = cast("type[Self]", class_of(recipe, combiner.design))
        blend = kind(recipe, combiner, models, tuple(notes), PARTITION_SIZE)
        blend._made[training_set.fingerprint] = blend._combine(training_set, [fit.forecast for fit in found])
        blend.forecast_partitions(forecast_from or panel, run)
        return blend

    def forecast_partitions(self, panel: Panel, run: Runner) -> None:
        """Have the workers forecast and blend a partition each, so that none holds the whole panel."""
        every_part = partitions(panel, self.partition_size or len(panel.skus))
        if len(every_part) == 1 and panel.fingerprint in self._made:
            return
        packed = pack_model(replace(self, partition_size=None))  # a worker must not split its partition again
        for first in range(0, len(every_part), _PARTITIONS_AT_ONCE):
            parts = [panel.take(rows) for rows in every_part[first : first + _PARTITIONS_AT_ONCE]]
            jobs = [
                Job(self.recipe, part, purpose="predict", fitted=packed)
                for part in parts
                if part.fingerprint not in self._made
            ]
            for job, fit in zip(jobs, run(jobs) if jobs else [], strict=True):
                if fit.forecast is not None and fit.forecast.demand is not None and fit.forecast.network is not None:
                    self._made[job.panel.fingerprint] = Blended(fit.forecast.demand, fit.forecast.network)

    @property
    def members(self) -> tuple[Model, ...]:
        return tuple(member for member in self.fitted if member is not None)

    @property
    def grouping(self) -> str:
        return self.recipe.grouping

    def group_models(self) -> dict[str, Model]:
        return {} if self.fitted[0] is None else self.fitted[0].group_models()

    def blended(self, panel: Panel, device: str = "cpu") -> Blended:
        """The distribution of demand over the periods that follow the panel."""
        network = np.empty((len(panel.skus), self.recipe.horizon), np.float32)
        parts = []
        for rows, part in split(panel, self.partition_size):
            demand, network[rows] = self._blend_part(part, device)
            parts.append((rows, demand))
        if len(parts) > 1:
            self._made.clear()  # a chain's forecast is too large to hold twice
        return Blended(Demand.joined(parts), network)

    @isolated()
    def _blend_part(self, panel: Panel, device: str) -> Blended:
        if self._made and panel.fingerprint in self._made:
            return self._made[panel.fingerprint]
        forecasts = [None if member is None else member.predict_on(device, panel) for member in self.fitted]
        return self._combine(panel, forecasts)

    def _combine(self, panel: Panel, members: Sequence[Forecast | None]) -> Blended:
        demand = self.combiner.demand(panel, members)
        network = np.full(demand.mean.shape, np.nan, np.float32) if members[0] is None else members[0].mean
        return Blended(demand.with_mean(demand.mean.round(DECIMALS)), network)  # so that the published sums agree

    def predict(self, panel: Panel) -> Forecast:
        return self.predict_on("cpu", panel)

    def predict_on(self, device: str, panel: Panel) -> Forecast:
        demand, network = self.blended(panel, device)
        return Forecast(demand.mean, demand.quantiles(), demand, network)

    def outlook(self, panel: Panel) -> Outlook:
        demand, network = self.blended(panel)
        return Outlook(forecast_grid(panel, demand, network).frame(), totals_table(panel, demand), demand)

    def reconstruction(self, panel: Panel) -> pd.DataFrame:
        """The autoencoder at work on the best sellers: sku, week, actual, noisy, reconstructed."""
        network = self.fitted[0]
        if network is None or not hasattr(network, "denoise"):
            return pd.DataFrame(columns=["sku", "week", "actual", "noisy", "reconstructed"])
        panel = sample(panel)
        rows = np.argsort(-panel.units[:, -panel.frequency.year :].sum(axis=1), kind="stable")[:_RECONSTRUCTED_SKUS]
        noisy, rebuilt = network.denoise(panel, rows)
        shown = slice(-min(noisy.shape[1], panel.periods), None)
        actual = panel.take(rows).demand
        weeks = panel.dates[shown]
        numbers = {"actual": actual, "noisy": noisy, "reconstructed": rebuilt}
        keys = {"sku": panel.skus[rows].repeat(len(weeks)), "week": np.tile(weeks, len(rows))}
        return pd.DataFrame(keys | {name: values[:, shown].ravel() for name, values in numbers.items()})

    def state(self) -> State:
        members = {str(number): model_state(member) for number, member in enumerate(self.fitted) if member is not None}
        values = {"notes": self.notes, "partition_size": self.partition_size}
        return State(values, parts={"combiner": self.combiner.state(), "members": State(parts=members)})

    @classmethod
    def restore(cls, recipe: Recipe, state: State) -> Self:
        combiner = cls._restore_combiner(state.parts["combiner"])
        parts = state.parts["members"].parts
        numbers = map(str, range(combiner.weights.shape[1]))
        fitted = [restore_model(parts[number]) if number in parts else None for number in numbers]
        return cls(recipe, combiner, fitted, tuple(state.values["notes"]), state.values.get("partition_size"))

    _restore_combiner = staticmethod(Ensemble.restore)
