import threading

import pytest

from flows._pipeline.head_start import HeadStart
from forecasting.errors import HemcastError
from forecasting.models.jobs import Fit
from tests.flows.compute.jobs import quick


def test_an_early_job_runs_once_unasked_and_its_fit_takes_its_place():
    jobs = [quick(seed) for seed in range(3)]
    ran = []
    begun = threading.Event()

    def run(batch):
        ran.extend(jobs.index(job) for job in batch)
        begun.set()
        return [Fit(None, problem=job.key) for job in batch]

    runner = HeadStart(run, [jobs[1]])
    assert begun.wait(30)
    assert [fit.problem for fit in runner(jobs)] == [job.key for job in jobs]
    assert ran == [1, 0, 2]


def test_the_failure_of_an_early_job_is_raised_when_it_is_asked_for():
    def run(batch):
        if batch:
            raise HemcastError("The worker died.")
        return []

    with pytest.raises(HemcastError, match="died"):
        HeadStart(run, [quick(0)])([quick(0)])
