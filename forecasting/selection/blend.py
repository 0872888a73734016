"""The model that is registered and published: the race's members, and the rule that combines them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from forecasting.archive import State
from forecasting.data.panel import Panel
from forecasting.data.partitions import PARTITION_SIZE, partitions, sample, split
from forecasting.models.base import Context, Forecast, Model
from forecasting.models.jobs import Fit, Job, Runner, fit_all
from forecasting.models.patchtsdd.model import PatchTSDD
from forecasting.models.recipe import ALL, Recipe
from forecasting.models.saving import model_state, restore_model, unpack_model
from forecasting.selection import lifecycle, lineup, race
from forecasting.selection.combining import Combiner, methods
from forecasting.selection.options import Effort, RaceOptions
from forecasting.selection.results import Outlook
from forecasting.selection.totals import totals_table

_COLUMNS = ("forecast", "p10", "p50", "p90", "patchtsdd")
_MEAN = 0
_QUANTILES = slice(1, 4)
_NETWORK = 4
_DECIMALS = 3
_RECONSTRUCTED_SKUS = 3
_PARTITIONS_AT_ONCE = 16  # handed to the workers together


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
    combiner: Combiner
    fitted: Sequence[Model | None]  # in the recipe's order; None for one with no weight, or that could not be fitted
    notes: tuple[str, ...] = ()
    partition_size: int | None = None  # a blend stored without it forecasts all SKUs at once
    # The members' forecasts that the workers have already made, by the fingerprint of their partition.
    _made: dict[str, list[Forecast | None]] = field(default_factory=dict, init=False, repr=False)
    fits_groups: ClassVar[bool] = True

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
    def assemble(cls, recipe: Recipe, combiner: Combiner, panel: Panel, run: Runner) -> Self:
        """Fit the members that have weight. PatchTSDD is fitted in any case, as it has a column of its own."""
        members = lineup.members_of(recipe)
        wanted = [
            member
            for number, member in enumerate(members)
            if number in (0, combiner.seasonal, combiner.processes) or combiner.weights[:, number].any()
        ]
        training_set = sample(panel, PARTITION_SIZE)
        (fits,) = fit_all(wanted, [training_set], run)
        found = [fits.get(member, Fit(None)) for member in members]
        models = [None if fit.model is None else unpack_model(fit.model) for fit in found]
        notes = [
            f"{member.model} is left out of the blend. {fit.problem}" for member, fit in fits.items() if fit.problem
        ]
        blend = cls(recipe, combiner, models, tuple(notes), PARTITION_SIZE)
        blend._made[training_set.fingerprint] = [fit.forecast for fit in found]
        if training_set is not panel:
            blend._predict_partitions(panel, [fit.model for fit in found], run)
        return blend

    def _predict_partitions(self, panel: Panel, packed: Sequence[bytes | None], run: Runner) -> None:
        """Each job carries one partition, so no worker holds the whole panel."""
        members = list(zip(lineup.members_of(self.recipe), packed, strict=True))
        every_part = partitions(panel, PARTITION_SIZE)
        for first in range(0, len(every_part), _PARTITIONS_AT_ONCE):
            parts = [panel.take(rows) for rows in every_part[first : first + _PARTITIONS_AT_ONCE]]
            parts = [part for part in parts if part.fingerprint not in self._made]
            jobs = [
                Job(member, part, purpose="predict", fitted=model)
                for part in parts
                for member, model in members
                if model is not None
            ]
            fits = iter(run(jobs))
            for part in parts:
                self._made[part.fingerprint] = [None if model is None else next(fits).forecast for model in packed]

    @property
    def members(self) -> tuple[Model, ...]:
        return tuple(member for member in self.fitted if member is not None)

    @property
    def grouping(self) -> str:
        return self.recipe.grouping

    def group_models(self) -> dict[str, Model]:
        return {} if self.fitted[0] is None else self.fitted[0].group_models()

    def _forecasts(self, panel: Panel) -> list[Forecast | None]:
        if self._made and panel.fingerprint in self._made:
            return self._made[panel.fingerprint]
        return [None if member is None else member.predict(panel) for member in self.fitted]

    def _blend(self, panel: Panel) -> tuple[np.ndarray, np.ndarray]:
        """(column, sku, horizon) the numbers of `_COLUMNS`, and (sku,) the method."""
        numbers = np.full((len(_COLUMNS), len(panel.skus), self.recipe.horizon), np.nan, np.float32)
        method = np.empty(len(panel.skus), object)
        for rows, part in split(panel, self.partition_size):
            members = self._forecasts(part)
            forecast = self.combiner.combine(part, members)
            numbers[_MEAN, rows] = forecast.mean
            numbers[_QUANTILES, rows] = forecast.quantiles
            if members[0] is not None:
                numbers[_NETWORK, rows] = members[0].mean
            method[rows] = methods(part, self.recipe.horizon)
        return numbers, method

    def predict(self, panel: Panel) -> Forecast:
        numbers, _ = self._blend(panel)
        return Forecast(numbers[_MEAN], numbers[_QUANTILES])

    def outlook(self, panel: Panel) -> Outlook:
        horizon = self.recipe.horizon
        numbers, method = self._blend(panel)
        numbers = numbers.astype(np.float64)
        numbers.round(_DECIMALS, out=numbers)
        if not any(member.recipe.model in lineup.LEARNERS for member in self.members):
            method[method == lifecycle.BLENDED] = "fallback: recent sales"

        labels = {"sku": panel.skus, **dict(panel.attributes.items())}
        columns = {name: values.to_numpy().repeat(horizon) for name, values in labels.items()}
        columns["week"] = np.tile(panel.future_dates(horizon), len(method))
        columns["horizon"] = np.tile(np.arange(1, horizon + 1), len(method))
        columns |= {name: values.ravel() for name, values in zip(_COLUMNS, numbers, strict=True)}
        columns["method"] = method.repeat(horizon)
        table = pd.DataFrame(columns, copy=False)  # a chain's table has ten million rows
        totals = totals_table(panel, numbers[_MEAN], numbers[_QUANTILES], self.combiner.common)
        return Outlook(table, totals.round(dict.fromkeys(("forecast", "p10", "p50", "p90"), _DECIMALS)))

    def reconstruction(self, panel: Panel) -> pd.DataFrame:
        """The autoencoder at work on the best sellers: sku, week, actual, noisy, reconstructed."""
        network = self.fitted[0]
        if not isinstance(network, PatchTSDD):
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
        combiner = Combiner.restore(state.parts["combiner"])
        parts = state.parts["members"].parts
        numbers = map(str, range(combiner.weights.shape[1]))
        fitted = [restore_model(parts[number]) if number in parts else None for number in numbers]
        return cls(recipe, combiner, fitted, tuple(state.values["notes"]), state.values.get("partition_size"))
