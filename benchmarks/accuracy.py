"""What each member of the blend, each rule, each part of PatchTSDD and a plan of promotions are worth.

    python -m benchmarks.accuracy {members,rules,parts,plan} FOLDER [TASK ...] [--cache FOLDER]

The panels and their cuts are those of benchmarks/score.py, and models see only the weeks before a cut. There is no
search and no backtest: settings are the defaults, and the blend keeps its prior weights and ranges. Errors are in
percent of the units sold.
"""

import argparse
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.score import Cut, read_cuts
from flows.compute import open_runner
from flows.compute.options import ComputeOptions
from forecasting import Forecast, Recipe
from forecasting._ensemble import ensemble, trust
from forecasting._ensemble.calibration import Calibration
from forecasting._ensemble.weights import fit_weights
from forecasting.data.groups import ALL, default_groupings
from forecasting.evaluation import metrics
from forecasting.models.baselines import completed
from forecasting.models.jobs import Runner, fit_all
from forecasting.selection import lineup
from forecasting.selection.options import RaceOptions
from forecasting.selection.scoring import stacked

Errors = dict[str, dict[str, float]]
Fitted = list[dict[Recipe, Forecast | None]]  # for each cut
GROUPINGS = ("style", "colour", "size")  # or the table's own three, where it has no such attributes


def skipping(step: str) -> AbstractContextManager[Any]:
    return patch.object(ensemble, step, lambda demand, panel: demand)


RULES: dict[str, Callable[[], AbstractContextManager[Any]]] = {
    "agreement with the network": lambda: patch.multiple(trust, _WEEK_DISTANCE=np.inf, _STYLE_DISTANCE=np.inf),
    "weight by the weeks that sold": lambda: patch.object(trust, "_LEAST_SALES", 1e9),
    "level shifts": lambda: skipping("with_level_shifts"),
    "idle SKUs": lambda: skipping("without_idle"),
    "size curves": lambda: skipping("with_size_curves"),
    "cold starts": lambda: skipping("with_cold_starts"),
}


def learners(cuts: Sequence[Cut]) -> list[Recipe]:
    options = RaceOptions(horizon=cuts[0].actual.shape[1], group_by=())
    everyone = lineup.members_of(lineup.challengers(cuts[0].history, options, {})[0])
    return [member for member in everyone if member.model in lineup.LEARNERS]


def fitted(recipes: Sequence[Recipe], cuts: Sequence[Cut], run: Runner) -> Fitted:
    fits = fit_all(recipes, [cut.history for cut in cuts], run)
    return [{recipe: fit.forecast for recipe, fit in found.items()} for found in fits]


def errors(cuts: Sequence[Cut], forecasts: list[Forecast]) -> dict[str, float]:
    actual = np.concatenate([cut.actual for cut in cuts])
    forecast = stacked(forecasts)
    quantiles = forecast.quantiles
    return {
        "weekly": metrics.wape(actual=actual, forecast=forecast.median),
        "totals": metrics.total_wape(actual=actual, forecast=forecast.mean),
        "pinball": np.nan if quantiles is None else metrics.pinball(actual=actual, quantiles=quantiles),
    }


def of_blend(cuts: Sequence[Cut], fits: Fitted) -> dict[str, float]:
    forecasts = []
    for cut, found in zip(cuts, fits, strict=True):
        blend = ensemble.Ensemble(cut.actual.shape[1], fit_weights(list(found), []), Calibration.prior(cut.history))
        demand = blend.demand(cut.history, list(found.values()))
        forecasts.append(Forecast(demand.mean, demand.quantiles()))
    return errors(cuts, forecasts)


def of_one(cuts: Sequence[Cut], fits: Fitted, recipe: Recipe) -> dict[str, float]:
    pairs = zip(cuts, fits, strict=True)
    return errors(cuts, [completed(found[recipe], cut.history, recipe.horizon) for cut, found in pairs])


def members(cuts: Sequence[Cut], run: Runner) -> Errors:
    """Each model that learns, alone and left out. The weight of one that is left out goes to the others."""
    fits = fitted(learners(cuts), cuts, run)
    found = {"the blend": of_blend(cuts, fits)}
    for recipe in fits[0]:
        found[f"{recipe.model} alone"] = of_one(cuts, fits, recipe)
        found[f"no {recipe.model}"] = of_blend(cuts, [each | {recipe: None} for each in fits])
    return found


def rules(cuts: Sequence[Cut], run: Runner) -> Errors:
    fits = fitted(learners(cuts), cuts, run)
    found = {"the blend": of_blend(cuts, fits)}
    for name, left_out in RULES.items():
        with left_out():
            found[f"without {name}"] = of_blend(cuts, fits)
    return found


def parts(cuts: Sequence[Cut], run: Runner) -> Errors:
    """PatchTSDD alone. A table that lacks a grouping has its one model for all in that row."""
    retrained = learners(cuts)[0]
    shipped = retrained.with_settings(retraining=0.0)
    groupings = [*default_groupings(cuts[0].history), *[ALL] * len(GROUPINGS)]
    recipes = {
        "as shipped": shipped,
        "retrained": retrained,
        "retrained, last layer only": retrained.with_settings(depth="last"),
        "as shipped, no autoencoder": shipped.with_settings(autoencoder=False),
        "as shipped, no time stamps": shipped.with_settings(time_stamps=False),
        **{f"by {name}": replace(retrained, grouping=own) for name, own in zip(GROUPINGS, groupings, strict=False)},
    }
    fits = fitted(list(recipes.values()), cuts, run)
    return {name: of_one(cuts, fits, recipe) for name, recipe in recipes.items()}


def plan(cuts: Sequence[Cut], run: Runner) -> Errors:
    """The plan is what the prices and promotions turned out to be."""
    planned = [cut._replace(history=cut.with_plan) for cut in cuts]
    versions = {"no plan": cuts, "true plan": planned}
    return {name: of_blend(each, fitted(learners(each), each, run)) for name, each in versions.items()}


def main() -> None:
    questions = {ask.__name__: ask for ask in (members, rules, parts, plan)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("question", choices=list(questions))
    parser.add_argument("folder", type=Path)
    parser.add_argument("tasks", nargs="*")
    parser.add_argument("--cache", type=Path, help="a folder in which fits are kept for the next question")
    given = parser.parse_args()
    cuts = read_cuts(given.folder, given.tasks)
    tables = {}
    with open_runner(ComputeOptions(), cache=given.cache) as run:
        for task in dict.fromkeys(cut.task for cut in cuts):
            tables[task] = pd.DataFrame(questions[given.question]([cut for cut in cuts if cut.task == task], run)).T
    print(pd.concat(tables).round(2).to_string())
    ratios = [np.log(table / table.iloc[0]) for table in tables.values()]
    print("\nAgainst the first row, as a geometric mean over the tasks:")
    print(np.exp(sum(ratios) / len(ratios)).round(3).to_string())


if __name__ == "__main__":
    main()
