"""The steps from a panel to the blend that is published: tune, race, select, refit."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, cast

import numpy as np

from forecasting._ensemble import outcomes
from forecasting._ensemble.calibration import Calibration, Outcome, calibrate
from forecasting._ensemble.ensemble import Ensemble
from forecasting._ensemble.weights import fit_weights
from forecasting.data.panel import Panel
from forecasting.data.partitions import sample
from forecasting.evaluation.backtest import Fold, backtest, choose_origins
from forecasting.models.base import Forecast
from forecasting.models.jobs import Runner, run_here
from forecasting.models.recipe import Recipe
from forecasting.selection import lineup
from forecasting.selection.evidence import gather
from forecasting.selection.options import RaceOptions
from forecasting.selection.promotion import decide
from forecasting.selection.results import Evidence, Tuning, Verdict
from forecasting.selection.scoring import selection_score, stacked
from forecasting.training.sampling import LEAST_PERIODS
from forecasting.training.series import SPANS

if TYPE_CHECKING:
    from forecasting.selection.blend import Blend

__all__ = ["Race", "Selection", "compare", "race", "refit", "rerun", "select", "tune"]

CALIBRATIONS_PER_ORIGIN = 4  # origins of the shipped network, for each origin of the backtests


@dataclass(frozen=True, eq=False)
class Race:
    options: RaceOptions
    challengers: list[Recipe]
    champion: Recipe | None
    barred: frozenset[str]
    folds: list[Fold]
    notes: list[str]
    retired: str | None = None  # why the last champion could not race
    panel: Panel | None = None  # the sales that the winner is to forecast
    past: Sequence[Outcome] = ()  # PatchTSDD's forecasts from earlier origins, to calibrate the ranges on


@dataclass(frozen=True, eq=False)
class Selection:
    verdict: Verdict
    evidence: Evidence
    combiner: Ensemble


def tune(panel: Panel, options: RaceOptions, run: Runner = run_here, storage: str | None = None) -> Tuning:
    """Search PatchTSDD's settings. `storage` is a journal file's path or a database URL."""
    if options.is_instant:
        return Tuning({})
    from forecasting.selection import search  # Optuna is slow to import

    return search.tune(panel, options, run, storage)


def race(
    panel: Panel,
    options: RaceOptions,
    tuning: Tuning,
    run: Runner = run_here,
    champion: Recipe | None = None,
    barred: Collection[str] = (),
) -> Race:
    """Backtest every member of every candidate blend, the champion's too, at the same origins."""
    challengers = lineup.challengers(panel, options, tuning.settings)
    retired = None if champion is None else _misfit(champion, challengers)
    champion = None if retired else champion
    recipes = _members([*challengers, *([champion] if champion else [])])
    folds, notes = _backtest(panel, recipes, options, run)
    if panel.periods < (needed := SPANS[panel.frequency][-1] + options.horizon):
        notes.append(
            f"The table has {panel.periods} {panel.frequency}s. The models that learn from it need {LEAST_PERIODS} to "
            f"run at all, and {needed} to see a year and a horizon; with fewer, little of the season can be learnt."
        )
    past = _outcomes(panel, options, challengers[0], folds, run)
    return Race(options, challengers, champion, frozenset(barred), folds, notes, retired, panel, past)


def rerun(panel: Panel, options: RaceOptions, blend: Recipe, run: Runner = run_here) -> Race:
    """A race with one entrant, to learn its weights afresh."""
    folds, notes = _backtest(panel, _members([blend]), options, run)
    past = _outcomes(panel, options, blend, folds, run)
    return Race(options, [blend], None, frozenset(), folds, notes, panel=panel, past=past)


def select(race: Race) -> Selection:
    folds = race.folds
    *calibrations, calibration = _calibrations(race)
    blends = dict.fromkeys([*race.challengers, *([race.champion] if race.champion else [])])
    forecasts = {blend: _walk_forward(lineup.members_of(blend), folds, calibrations) for blend in blends}
    scores = {}
    if folds:
        actual = np.concatenate([fold.actual for fold in folds])
        scores = {blend: selection_score(actual, stacked(found)) for blend, found in forecasts.items()}
    allowed = [blend for blend in race.challengers if race.champion or blend.key not in race.barred]
    best = min(allowed or race.challengers, key=lambda blend: scores.get(blend, math.inf))
    verdict = decide(best, race.champion, scores, race.options.margin, race.barred)
    if race.retired:
        verdict = replace(verdict, outcome="promoted", reason=race.retired)

    chosen = verdict.recipe
    members = lineup.members_of(chosen)
    first_weeks = lineup.is_pretrained(members) and race.panel is not None and race.panel.periods < LEAST_PERIODS
    ensemble = Ensemble(chosen.horizon, fit_weights(members, folds, first_weeks), calibration)
    # One row for each model and grouping: where the champion's settings differ from the challenger's, the winner's.
    shown = {(recipe.model, recipe.grouping): recipe for recipe in _members([*race.challengers]) + members}
    weights = dict(zip(members, ensemble.weights[0].tolist(), strict=True))
    evidence = gather(folds, list(shown.values()), (chosen, forecasts[chosen]), weights, race.notes)
    return Selection(verdict, evidence, ensemble)


def _outcomes(panel: Panel, options: RaceOptions, blend: Recipe, folds: Sequence[Fold], run: Runner) -> list[Outcome]:
    if shipped := lineup.shipped_network(panel, options.horizon, options.seed):
        return outcomes.of_shipped_network(shipped, panel, options.budget.origins * CALIBRATIONS_PER_ORIGIN, run)
    return outcomes.of_backtests(lineup.members_of(blend)[0], folds)


def _calibrations(race: Race) -> list[Calibration]:
    """One for each backtest, from the periods before its origin, and then the one to publish with."""
    histories = [fold.history for fold in race.folds]
    panel = race.panel or (histories[-1] if histories else None)
    if panel is None:
        return [Calibration()]
    past = race.past
    return [
        *(calibrate(Calibration.prior(each), [one.seen_before(each.periods) for one in past]) for each in histories),
        calibrate(Calibration.prior(panel), past),
    ]


def _walk_forward(
    members: Sequence[Recipe], folds: Sequence[Fold], calibrations: Sequence[Calibration]
) -> list[Forecast]:
    """The blend's forecast at each origin, with weights that were learnt from earlier periods alone."""
    forecasts = []
    for fold, calibration in zip(folds, calibrations, strict=True):
        weights = fit_weights(members, [other.seen_before(fold.origin) for other in folds])
        ensemble = Ensemble(members[0].horizon, weights, calibration)
        demand = ensemble.demand(fold.history, [fold.forecasts.get(member) for member in members])
        forecasts.append(Forecast(demand.mean, demand.quantiles()))
    return forecasts


def refit(panel: Panel, selection: Selection, run: Runner = run_here, forecast_from: Panel | None = None) -> Blend:
    """The winner, fitted on every period. A kept champion too gives a fresh forecast."""
    recipe = selection.verdict.recipe
    blend = cast("type[Blend]", recipe.model_class())
    return blend.assemble(recipe, selection.combiner, panel, run, forecast_from)


def compare(panel: Panel, options: RaceOptions, models: Sequence[str] = (), run: Runner = run_here) -> Evidence:
    """A leaderboard of these models at their default settings; with none named, of the weekly race.

    Named models are fitted once for all SKUs, and once more for each grouping that the options name.
    """
    names = [name for name in dict.fromkeys(models) if name != lineup.BLEND]
    if not models or lineup.BLEND in models:
        evidence = select(
            race(panel, replace(options, extra_models=(*options.extra_models, *names)), Tuning({}), run)
        ).evidence
        board = evidence.leaderboard
        return (
            replace(evidence, leaderboard=board[board.model.isin(models)].reset_index(drop=True))
            if models
            else evidence
        )
    groupings = lineup.groupings(panel, replace(options, group_by=options.group_by or ()))
    recipes = [replace(lineup.recipe_for(name, options), grouping=grouping) for name in names for grouping in groupings]
    folds, notes = _backtest(panel, recipes, options, run)
    return gather(folds, recipes, None, {}, notes)


def _members(blends: Sequence[Recipe]) -> list[Recipe]:
    return list(dict.fromkeys(member for blend in blends for member in lineup.members_of(blend)))


def _misfit(champion: Recipe, challengers: Sequence[Recipe]) -> str | None:
    """Why the champion is not what the settings now ask for, if it is not."""
    asked = challengers[0]
    if champion.horizon != asked.horizon or champion.seed != asked.seed:
        return "The champion was made for another horizon or seed, so it did not race."
    if champion.grouping not in {challenger.grouping for challenger in challengers}:
        return f"The champion is grouped by {champion.grouping}, which is no longer among the groupings."
    if lineup.is_pretrained(lineup.members_of(champion)) != lineup.is_pretrained(lineup.members_of(asked)):
        return "The champion's PatchTSDD was not pretrained, so the pretrained one replaced it."
    if _budget_of(champion) != _budget_of(asked):
        return "The champion was trained with another effort, so it did not race."
    if {member.model for member in _members([champion])} != {member.model for member in _members([asked])}:
        return "The list of models has changed, so the champion's blend was replaced."
    return None


def _budget_of(blend: Recipe) -> list[int | None]:
    network = lineup.members_of(blend)[0]
    return [network.settings.get(name) for name in ("steps", "members", "windows")]


def _backtest(
    panel: Panel, recipes: Sequence[Recipe], options: RaceOptions, run: Runner
) -> tuple[list[Fold], list[str]]:
    notes = []
    skus = int(panel.observed.any(axis=1).sum())
    panel = sample(panel)
    if len(panel.skus) < skus and not options.is_instant:
        notes.append(f"The models were tuned, backtested and fitted on a sample: {len(panel.skus):,} of {skus:,} SKUs.")
    wanted = options.budget.origins
    origins = choose_origins(panel, options.horizon, wanted)
    if len(origins) < wanted:
        notes.append(f"{panel.periods} {panel.frequency}s allow {len(origins)} backtest origins, not {wanted}.")
    if options.deadline is None:
        return backtest(panel, recipes, origins, run), notes
    folds: list[Fold] = []
    for origin in reversed(origins):
        if options.late:
            notes.append(f"The time limit stopped the backtests after {len(folds)} of {len(origins)} origins.")
            break
        folds = backtest(panel, recipes, [origin], run) + folds
    return folds, notes
