"""The steps of the weekly run, from the export to the fitted blend. Each is a Prefect task."""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import TYPE_CHECKING

from expectations import Validation
from flows._pipeline import gate
from flows._pipeline.tasks import step
from flows._runtime import policy
from flows._runtime.disk import LittleRoom, check_disk
from flows._runtime.workspace import Workspace
from flows.publishing.history import History, read_history
from flows.publishing.upkeep import reconcile
from flows.publishing.watch import published_alarms
from forecasting.data.panel import Panel
from forecasting.data.partitions import PARTITION_SIZE
from forecasting.models.recipe import ALL, Recipe

if TYPE_CHECKING:
    from forecasting.models.jobs import Runner
    from forecasting.selection.blend import Blend
    from forecasting.selection.race import Race, Selection

log = logging.getLogger(__name__)


@step("pull sales", progress=0)
def pull(work: Workspace) -> None:
    work.hold_home()
    log.info("%s has the SHA-256 %s", work.intake.source, work.intake.checksum)


@step("read sales")
def read(work: Workspace) -> Panel:
    sales = gate.read_sales(work)
    work.is_large = len(sales.skus) > PARTITION_SIZE
    log.info("%s SKUs over %s weeks, the last of %s", f"{len(sales.skus):,}", sales.periods, sales.dates[-1].date())
    return sales


@step("validate sales")
def validate(work: Workspace) -> Validation:
    """A refusal leaves the destination untouched, lock and all. The run that held the lock may have published."""
    gate.validate_sales(work)
    work.hold_destination()
    validation = gate.validate_sales(work)
    for warning in validation.warnings:
        log.warning("%s", warning)
    gate.start_workers_if_needed(work)
    return validation


@step("check the last publication")
def reason_to_skip(work: Workspace, sales: Panel) -> str | None:
    """Also mends whatever the last run left undone, so that a run with nothing to do still leaves all in agreement."""
    if not (registered := reconcile(work.destination, work.registry)):
        log.warning("The registry at %s lacks the published model.", work.registry.shown)
    content = policy.content_key(sales, work.settings, work.intake.planning.fingerprint)
    pointer = work.destination.pointer
    if reason := policy.reason_to_skip(pointer, content, work.settings, registered):
        return reason
    reason = policy.reason_to_skip(pointer, content, replace(work.settings, search="auto"), registered)
    return f"{reason} A search would repeat the last." if reason and _would_repeat_search(work) else None


def _would_repeat_search(work: Workspace) -> bool:
    """On the sales of the published run."""
    from forecasting.selection.search import search_key

    assert work.destination.pointer is not None
    manifest = work.destination.document(work.destination.pointer.current)
    has_fallen = any(alarm.kind == "accuracy" for alarm in published_alarms(manifest))
    return search_key(work.intake.history, replace(work.options, recent=has_fallen)) == policy.last_search_key(manifest)


@step("check before training")
def check_before_training(work: Workspace) -> None:
    """What would otherwise fail only after it. The destination and the registry have been tried by now."""
    from forecasting.models.patchtsdd import check_weights

    check_weights()
    try:
        check_disk(work.settings)
    except LittleRoom as warning:
        log.warning("%s", warning)
    if not work.registry.embedded:
        with work.registry.errors():
            location = work.registry.client.get_experiment(work.registry.experiment).artifact_location
        work.registry.try_artifacts(location)


@step("score earlier forecasts")
def look_back(work: Workspace, sales: Panel) -> History:
    history = read_history(work.destination, sales, ["sku", "week", "forecast"])
    if fall := policy.fall_in_history(history, work.settings):
        log.info("The search and the blend use recent weeks, because %s.", fall)
        work.options = replace(work.options, recent=True)
    return history


@step("tune", progress=10)
def tune(work: Workspace, sales: Panel, history: History) -> policy.Search:
    if work.options.is_instant:
        return policy.Search.left_out(history)
    if (reason := policy.reason_to_search(history, work.settings)) is None:
        search = policy.Search.reused(history)
        log.info("No search: %s", search.reason)
        return search

    from flows._pipeline.studies import study_storage
    from forecasting.selection import race
    from forecasting.selection.search import search_key

    key = search_key(sales, work.options)
    if key == policy.last_search_key(history.manifest):
        search = policy.Search.not_repeated(history, reason, work.settings)
        log.info("No search: %s", search.reason)
        return search

    log.info("Searching, because %s", reason)
    work.fits_expected = work.options.budget.trials
    with study_storage(work, sales) as storage:
        tuning = race.tune(sales, work.options, work.runner, storage)
    return policy.Search.made(tuning, reason, sales, work.settings, key)


@step("backtest candidates", progress=40)
def backtest(work: Workspace, sales: Panel, search: policy.Search, history: History) -> Race:
    from flows._pipeline.cached_backtests import CachedBacktests
    from forecasting.selection import lineup, race

    blends = lineup.challengers(sales, work.options, search.tuning.settings)
    members = {member for blend in blends for member in lineup.members_of(blend)}
    work.fits_expected = (len(members) + race.CALIBRATIONS_PER_ORIGIN) * work.options.budget.origins
    entrants = [*blends, history.champion] if history.champion else blends
    work.refit_runner = work.refit_runner or _head_start(work, sales, entrants)
    run = CachedBacktests(work.runner, work.home.fits)
    return race.race(sales, work.options, search.tuning, run, history.champion, history.barred)


def _head_start(work: Workspace, sales: Panel, entrants: list[Recipe]) -> Runner:
    """A cluster or a GPU pool takes one batch at a time, so only this machine's cores get one."""
    from flows._pipeline.head_start import HeadStart
    from forecasting.data.partitions import sample
    from forecasting.models.jobs import Job
    from forecasting.selection import lineup

    if work.settings.dask_scheduler or work.settings.gpu_pool or work.options.is_instant:
        return work.runner
    training_set = sample(sales)
    learners = [recipe for recipe in lineup.rivals(work.options, sales) if recipe.model in lineup.LEARNERS]
    # Every grouping of a network starts from the one for all SKUs. It takes longest, so it goes first.
    networks = {replace(lineup.members_of(blend)[0], grouping=ALL) for blend in entrants}
    if len(networks) == 1:
        learners = [*networks, *learners]
    work.fits_expected += len(learners)
    return HeadStart(work.runner, [Job(recipe, training_set) for recipe in learners])


@step("select")
def select(work: Workspace, raced: Race) -> Selection:
    from forecasting.selection import race

    selection = race.select(raced)
    log.info("Verdict: %s. %s", selection.verdict.outcome, selection.verdict.reason)
    return selection


@step("refit on all weeks", progress=70)
def refit(work: Workspace, sales: Panel, selection: Selection) -> Blend:
    from forecasting.data.partitions import partitions
    from forecasting.selection import race

    work.fits_expected = len(partitions(sales)) - 1
    return race.refit(sales, selection, work.refit_runner or work.runner, work.intake.planning.model_input)
