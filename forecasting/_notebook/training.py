"""The weekly race on one thread of this process, with a progress bar."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import torch
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from forecasting.data.panel import Panel
from forecasting.models.jobs import Fit, Job, Runner
from forecasting.models.patchtsdd import check_weights
from forecasting.models.timing import FasterDevice
from forecasting.selection import lineup, race
from forecasting.selection.blend import Blend
from forecasting.selection.evidence import NEVER_FITTED
from forecasting.selection.options import RaceOptions

_FINAL_FITS = 2  # usually


def train(history: Panel, options: RaceOptions, progress: bool) -> Blend:
    """Tune, backtest, select and refit."""
    budget = options.budget
    fits = budget.trials + (entrants(history, options) + race.CALIBRATIONS_PER_ORIGIN) * budget.origins + _FINAL_FITS
    with runner(fits, progress and not options.is_instant) as run:
        tuning = race.tune(history, options, run)
        selection = race.select(race.race(history, options, tuning, run))
        blend = race.refit(history, selection, run)
    for note in (*selection.evidence.notes, *blend.notes):
        if NEVER_FITTED in note or note in blend.notes:
            warnings.warn(note, stacklevel=3)
    return blend


def entrants(history: Panel, options: RaceOptions) -> int:
    return len({member for blend in lineup.challengers(history, options, {}) for member in lineup.members_of(blend)})


@contextmanager
def runner(fits: int, progress: bool) -> Iterator[Runner]:
    def run(jobs: Sequence[Job]) -> list[Fit]:
        done = []
        for job in jobs:
            bar.set_description(job.purpose.split()[0], refresh=False)
            done.append(fit(job))
            bar.update(bar.n + 1 < fits)
        return done

    check_weights()
    fit = FasterDevice()
    with tqdm(total=fits, unit="fit", disable=not progress) as bar, one_thread():
        yield run
        bar.update(fits - bar.n)


@contextmanager
def one_thread() -> Iterator[None]:
    """As a run's workers have, since the number of threads changes the last digits."""
    threads = torch.get_num_threads()
    with threadpool_limits(1):
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)
