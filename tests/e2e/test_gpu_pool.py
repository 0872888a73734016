"""A real server and store, with the test in the place of the pool's worker. test_up.py has real workers."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace

import pytest
from prefect import flow, get_client
from prefect.client.schemas.filters import DeploymentFilter
from prefect.flow_engine import run_flow
from prefect.states import Crashed, Running

from flows.compute import gpu_pool, open_runner
from flows.compute.options import ComputeOptions
from flows.compute.parcel import Parcel
from flows.compute.training import train_networks
from flows.storage import open_store
from forecasting.errors import HemcastError, UsageError
from forecasting.models.jobs import run_here
from tests.flows.compute.jobs import Network, eventually, means, quick

pytestmark = pytest.mark.xdist_group("compute")
NETWORKS = [quick(seed, Network) for seed in range(3)]


class Pool:
    def __init__(self, exchange):
        self.name = f"gpu-{uuid.uuid4().hex[:8]}"
        self.exchange = open_store(exchange)
        self._deployment = train_networks.to_deployment(self.name).apply()
        self._taken = set()

    def send(self, *batches, **settings):
        """Start a flow that runs the batches. Gives the future of its runner and fits."""
        options = replace(ComputeOptions(cores=1, gpu_pool=self.name), **settings)

        @flow
        def weekly():
            with open_runner(options, cache=None, exchange=self.exchange.location, as_tasks=True) as run:
                return run, [fit for jobs in batches for fit in run(jobs)]

        return ThreadPoolExecutor(1).submit(copy_context().run, weekly)

    def runs(self):
        with get_client(sync_client=True) as client:
            return client.read_flow_runs(deployment_filter=DeploymentFilter(id={"any_": [self._deployment]}))

    def take(self):
        run = eventually(lambda: [run for run in self.runs() if run.id not in self._taken], pause=0.3)[0]
        self._taken.add(run.id)
        return run

    def work(self, run, **changes):
        return run_flow(train_networks, run, run.parameters | changes, return_type="state")

    def mark(self, run, state):
        with get_client(sync_client=True) as client:
            client.set_flow_run_state(run.id, state, force=True)

    def states(self):
        return sorted(run.state.name for run in self.runs())


@pytest.fixture
def pool(prefect_api, bucket, monkeypatch):
    monkeypatch.setattr(gpu_pool, "_POLL_SECONDS", 0.3)
    return Pool(f"{bucket}/exchange")


def test_networks_are_shared_among_flow_runs_and_the_exchange_is_left_clean(pool):
    abandoned, foreign = "20200106T060000Z-0123abcd/jobs/00000", "20200106T060000Z-notes.txt"
    for key in (abandoned, foreign):
        pool.exchange.write(key, b"old")
    jobs = [*NETWORKS, quick(9)]
    sent = pool.send(jobs, gpu_runs=2)
    runs = [pool.take(), pool.take()]
    assert sorted(run.name for run in runs) == ["train 1 network", "train 2 networks"]
    assert all(run.parent_task_run_id for run in runs)
    for run in runs:
        pool.work(run)
    runner, fits = sent.result()
    assert means(fits) == means(run_here(jobs))
    assert (runner.trained, runner.warnings) == (4, [])
    assert pool.exchange.list() == [foreign]


def test_with_no_worker_the_run_says_so_cancels_and_trains_in_place_without_waiting_again(pool):
    runner, fits = pool.send(NETWORKS[:2], NETWORKS[2:], gpu_wait_seconds=0.5).result()
    assert means(fits) == means(run_here(NETWORKS))
    (warning,) = runner.warnings
    assert f"No worker of the work pool '{pool.name}'" in warning
    assert pool.states() == ["Cancelled"]
    assert pool.exchange.list() == []


def test_with_no_worker_and_no_fallback_the_run_fails(pool):
    with pytest.raises(HemcastError, match="No worker of the work pool"):
        pool.send(NETWORKS, gpu_wait_seconds=0.5, gpu_fallback=False).result()
    assert pool.states() == ["Cancelled"]


def test_a_pool_that_was_never_deployed_is_named(pool):
    with pytest.raises(HemcastError, match=r"no deployment 'train-networks/other'.*hemcast deploy"):
        pool.send(NETWORKS, gpu_pool="other", gpu_fallback=False).result()
    assert pool.exchange.list() == []


def test_a_crashed_run_is_tried_again_and_keeps_the_fits_it_finished(pool):
    sent = pool.send(NETWORKS, gpu_fallback=False)
    first = pool.take()
    finished = replace(NETWORKS[0].run(), seconds=1234)
    Parcel(pool.exchange, first.parameters["parcel"]).put(NETWORKS[0].key, finished)
    pool.mark(first, Crashed())
    second = pool.take()
    assert second.name == "train 2 networks"
    pool.work(second)
    _, fits = sent.result()
    assert fits[0].seconds == 1234
    assert means(fits) == means(run_here(NETWORKS))


def test_a_worker_that_vanishes_twice_fails_the_run(pool, monkeypatch):
    submit = gpu_pool.run_deployment

    def taken_and_lost(*arguments, **keywords):
        run = submit(*arguments, **keywords)
        pool.mark(run, Running())
        return run

    monkeypatch.setattr(gpu_pool, "run_deployment", taken_and_lost)
    with pytest.raises(HemcastError, match="no sign of life"):
        pool.send(NETWORKS, gpu_wait_seconds=0.5, gpu_fallback=False).result()
    assert pool.states() == ["Crashed", "Crashed"]


def test_a_worker_with_other_code_trains_nothing(pool):
    sent = pool.send(NETWORKS, gpu_fallback=False)
    pool.work(pool.take(), code_version="0123456789ab")
    with pytest.raises(HemcastError, match=r"the run that sent the work has 0123456789ab\. Install the same release"):
        sent.result()
    assert pool.states() == ["Failed"]


def test_a_failure_here_cancels_the_pools_run(pool):
    with pytest.raises(UsageError, match="colour"):
        pool.send([*NETWORKS, quick(colour="red")]).result()
    assert pool.states() == ["Cancelled"]
    assert pool.exchange.list() == []
