"""The search for PatchTSDD's settings, on periods before any that selection scores."""

import hashlib
import math
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
import pandas as pd
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock
from optuna.trial import FrozenTrial, Trial, TrialState

from forecasting.data.panel import Panel
from forecasting.data.partitions import sample
from forecasting.evaluation.backtest import choose_origins, cut
from forecasting.models.baselines import completed
from forecasting.models.jobs import Job, Runner, code_version, run_here
from forecasting.models.patchtsdd import PATCHES
from forecasting.models.patchtsdd.config import DEPTHS, Config
from forecasting.selection import lineup
from forecasting.selection.options import RaceOptions
from forecasting.selection.results import Tuning
from forecasting.selection.scoring import selection_score
from forecasting.training.sampling import LEAST_PERIODS

_QUICK: dict[str, BaseDistribution] = {
    "patch": IntDistribution(6, 26, log=True),
    "alpha": FloatDistribution(0.3, 1.0),
    "delta": FloatDistribution(0.02, 0.5, log=True),
}
_STANDARD = _QUICK | {"dilate_weight": FloatDistribution(0.02, 0.3, log=True)}
_THOROUGH = _STANDARD | {
    "learning_rate": FloatDistribution(2e-3, 1e-2, log=True),
    "dropout": FloatDistribution(0.0, 0.3),
    "restraint": FloatDistribution(0.3, 6.0, log=True),
    "layers": CategoricalDistribution([1, 2]),
}
_SPACES = {"quick": _QUICK, "standard": _STANDARD, "thorough": _THOROUGH}
_PRETRAINED = _QUICK | {
    "patch": CategoricalDistribution(PATCHES),
    "retraining": FloatDistribution(0.2, 1.0),
    "depth": CategoricalDistribution(DEPTHS),
}
_PRETRAINED_STANDARD = _STANDARD | _PRETRAINED
_PRETRAINED_SPACES = {"quick": _PRETRAINED, "standard": _PRETRAINED_STANDARD, "thorough": _PRETRAINED_STANDARD}
_LEAST_GAIN = 0.03  # over the default settings; on one origin, less than this is luck
_AT_ONCE = 2  # fixed, whatever the number of workers, so that a cluster finds what a laptop finds
_RUNGS = (1 / 3, 1)  # shares of the training steps; a trial that trails after the first is pruned
_TRIAL_BUDGET = 0.4  # of the windows and steps of a retraining
_SKUS = 1000  # about as many as the trials are trained and scored on
_SHARE_OF_TIME = 0.25


def tune(panel: Panel, options: RaceOptions, run: Runner = run_here, storage: str | None = None) -> Tuning:
    """`storage` is a journal file's path or a database URL. A study that was interrupted goes on where it stopped."""
    base = lineup.retrained_network(panel, options).with_settings(members=1)
    is_pretrained = lineup.is_pretrained([base])
    if is_pretrained:
        base = base.with_settings(
            **{name: math.ceil(base.settings[name] * _TRIAL_BUDGET) for name in ("windows", "steps")}
        )
    space = (_PRETRAINED_SPACES if is_pretrained else _SPACES)[options.effort]
    rungs = _RUNGS[-1:] if is_pretrained else _RUNGS  # retraining is too short to be worth screening
    wanted = options.budget.trials
    paper = {name: getattr(Config(), name) for name in space}
    if not wanted:
        return Tuning(paper)
    earlier = _before_the_backtests(panel, options)
    end = earlier.periods
    origin = max(end - options.horizon, (2 * end) // 3, LEAST_PERIODS)
    history, actual = cut(earlier, min(origin, end), options.horizon)
    if not (actual > 0).any():
        note = (
            f"Too few {panel.frequency}s with sales come before the backtests to tune on: PatchTSDD keeps its defaults."
        )
        return Tuning(paper, notes=(note,))

    backend = _open(storage)
    study = optuna.create_study(
        study_name="hemcast-" + _study_key(panel, options),
        storage=backend,
        pruner=optuna.pruners.MedianPruner(n_startup_trials=_AT_ONCE),
        load_if_exists=True,
    )
    if not study.trials:
        study.enqueue_trial(paper)

    def score(trials: list[Trial], share: float) -> list[float]:
        steps = math.ceil(base.settings["steps"] * share)
        verb = "tune" if share == 1 else "screen"
        jobs = [
            Job(base.with_settings(**t.params, steps=steps), history, purpose=f"{verb} #{t.number}") for t in trials
        ]
        forecasts = [fit.forecast for fit in run(jobs)]
        return [
            math.nan if found is None else selection_score(actual, completed(found, history)) for found in forecasts
        ]

    if options.deadline is not None:
        options = replace(options, deadline=time.time() + _SHARE_OF_TIME * (options.deadline - time.time()))
    notes = []
    while numbers := _next_numbers(study, wanted):
        if options.late:
            notes.append(f"The time limit stopped the search after {numbers[0]} of {wanted} trials.")
            break
        trials = [_start(study, backend, number, space, options.seed) for number in numbers]
        for rung, share in enumerate(rungs):
            trials = _judge(study, trials, score(trials, share) if trials else [], rung, is_last=share == 1)

    finished = study.get_trials(states=[TrialState.COMPLETE])
    if not finished and not notes:
        notes.append("No trial of the search could be trained: PatchTSDD keeps its defaults.")
    best = _best(finished, _LEAST_GAIN if is_pretrained else 0.0) if finished else paper
    return Tuning(best, _table(study), tuple(notes))


def _best(finished: list[FrozenTrial], least_gain: float) -> dict[str, Any]:
    """The best trial's settings. The first trial has the defaults, and a head start."""
    return min(finished, key=lambda trial: trial.values[0] * (1 if trial.number else 1 - least_gain)).params


def search_key(panel: Panel, options: RaceOptions) -> str:
    """The same for two searches that would give the same result."""
    return f"{_study_key(panel, options)}-{options.budget.trials}"


def _study_key(panel: Panel, options: RaceOptions) -> str:
    sales = _before_the_backtests(panel, options).fingerprint
    name = f"{code_version()} {sales} {lineup.recipe_for(lineup.NETWORK, options).key} {options.effort}"
    return hashlib.sha256(name.encode()).hexdigest()[:16]


def _before_the_backtests(panel: Panel, options: RaceOptions) -> Panel:
    panel = sample(panel, _SKUS)
    end = min(choose_origins(panel, options.horizon, options.budget.origins), default=panel.periods)
    return panel.before(end, options.horizon)


def _open(storage: str | None) -> optuna.storages.BaseStorage:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    if storage is None:
        return optuna.storages.InMemoryStorage()
    if "://" in storage:
        return optuna.storages.RDBStorage(storage)
    Path(storage).parent.mkdir(parents=True, exist_ok=True)
    lock = JournalFileOpenLock(storage) if sys.platform == "win32" else None  # a symbolic link needs a privilege there
    return optuna.storages.JournalStorage(JournalFileBackend(storage, lock))


def _next_numbers(study: optuna.Study, wanted: int) -> list[int]:
    """The trials of the first round that is not finished."""
    done = {trial.number for trial in study.get_trials(deepcopy=False) if trial.state.is_finished()}
    left = [number for number in range(wanted) if number not in done]
    return [number for number in left if number // _AT_ONCE == left[0] // _AT_ONCE]


def _start(
    study: optuna.Study,
    backend: optuna.storages.BaseStorage,
    number: int,
    space: dict[str, BaseDistribution],
    seed: int,
) -> Trial:
    # A sampler seeded by the trial's number draws the same whether or not the study was interrupted before it.
    study.sampler = optuna.samplers.TPESampler(n_startup_trials=_AT_ONCE, seed=(seed * 1009 + number) % 2**32)
    known = study.get_trials(deepcopy=False)
    if number < len(known) and known[number].state is TrialState.RUNNING:
        study_id = backend.get_study_id_from_name(study.study_name)
        trial = Trial(study, backend.get_trial_id_from_study_id_trial_number(study_id, number))
        for name, distribution in space.items():
            _suggest(trial, name, distribution)
        return trial
    return study.ask(space)


def _suggest(trial: Trial, name: str, distribution: Any) -> None:
    """Give a resumed trial a setting that it had not drawn yet. One that it has stays as it is."""
    if isinstance(distribution, CategoricalDistribution):
        trial.suggest_categorical(name, distribution.choices)
    else:
        suggest: Any = trial.suggest_int if isinstance(distribution, IntDistribution) else trial.suggest_float
        suggest(name, distribution.low, distribution.high, log=distribution.log)


def _judge(study: optuna.Study, trials: list[Trial], scores: list[float], rung: int, is_last: bool) -> list[Trial]:
    """Record a rung's scores, and return the trials that go on to the next."""
    going_on = []
    for trial, score in zip(trials, scores, strict=True):
        if not math.isfinite(score):
            study.tell(trial, state=TrialState.FAIL)
        elif is_last:
            study.tell(trial, score)
        else:
            if rung not in study.get_trials(deepcopy=False)[trial.number].intermediate_values:
                trial.report(score, rung)
            if trial.should_prune():
                study.tell(trial, state=TrialState.PRUNED)
            else:
                going_on.append(trial)
    return going_on


def _table(study: optuna.Study) -> pd.DataFrame:
    states = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "pruned", TrialState.FAIL: "failed"}
    rows = [
        {"number": trial.number, "state": states[trial.state], "score": trial.value, **trial.params}
        for trial in study.get_trials(states=list(states))
    ]
    return pd.DataFrame(rows).astype({"score": float}) if rows else pd.DataFrame()
