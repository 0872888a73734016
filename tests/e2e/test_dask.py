"""A real Dask scheduler and its workers, each a process of its own."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace

import distributed
import optuna
import pandas as pd
import psutil
import pytest

from flows.compute import _partitions, open_runner
from flows.compute import cluster as cluster_module
from flows.compute.options import ComputeOptions
from flows.launch import run_weekly
from flows.settings import checked_settings
from flows.storage import open_store
from flows.storage.local import LocalStore
from forecasting.data import grid
from forecasting.errors import HemcastError
from forecasting.models.jobs import Job, run_here
from forecasting.selection import blend
from tests.e2e.postgres import USER, postgres_programs, serve_postgres
from tests.e2e.reader import read_csv
from tests.e2e.sales import SKUS
from tests.e2e.servers import free_port
from tests.flows.compute.jobs import busy_fit_process, endless, eventually, fit_processes, have_ended, means, quick

pytestmark = pytest.mark.xdist_group("compute")


class Dask:
    def __init__(self, stack, folder):
        self._stack, self._folder = stack, folder
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", port)
        self.options = ComputeOptions(dask_scheduler=self.address, dask_wait_seconds=240)

    def add_workers(self, count):
        workers = [self._start("worker", self.address, "--nthreads", 1, "--no-nanny") for _ in range(count)]
        with distributed.Client(self.address, timeout=240, set_as_default=False) as client:
            eventually(lambda: len(client.nthreads()) >= count)
        return workers

    def _start(self, kind, *arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", kind, *map(str, arguments), *local]
        environment = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)}
        process = self._stack.enter_context(subprocess.Popen(command, cwd=self._folder, env=environment))
        self._stack.callback(process.kill)
        return process


@pytest.fixture
def dask(tmp_path):
    with ExitStack() as stack:
        yield Dask(stack, tmp_path)


@pytest.fixture
def database():
    if not postgres_programs():
        pytest.skip("PostgreSQL is not installed")
    with serve_postgres("not-a-secret") as port:
        yield f"postgresql+psycopg2://{USER}:not-a-secret@127.0.0.1:{port}/postgres"


def test_a_cluster_that_loses_a_worker_publishes_the_same_forecast_as_one_machine(
    prefect_api, dask, database, tiny, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr(_partitions, "_LEAST_CELLS", 0)  # so that the workers read every panel from storage
    monkeypatch.setattr(blend, "PARTITION_SIZE", 4)
    monkeypatch.setattr(grid, "_ROWS_AT_ONCE", 24)  # so that the workers spell the CSV too
    stored, message = {}, _partitions.StoredPartitions.message

    def noting(partitions, job):
        sent, address = message(partitions, job)
        if job.label.startswith("predict"):
            assert Job.from_bytes(sent).panel.skus.empty
            stored[address.key] = list(Job.from_bytes(_partitions.with_partition(sent, address)).panel.skus)
        return sent, address

    monkeypatch.setattr(_partitions.StoredPartitions, "message", noting)
    doomed, survivor = dask.add_workers(2)

    def kill_in_mid_fit():
        orphans = eventually(lambda: fit_processes(doomed.pid), pause=0.02)  # they start with its first job
        doomed.kill()
        return orphans

    places = {"to": str(tmp_path / "spread"), "home": str(tmp_path / "spread-home")}
    killing = ThreadPoolExecutor(1).submit(kill_in_mid_fit)
    run_weekly(checked_settings(**tiny | places, dask_scheduler=dask.address, optuna_storage=database))
    assert have_ended(killing.result(timeout=0))
    assert fit_processes(survivor.pid)
    assert "through the scheduler" not in caplog.text
    predicted = [sku for skus in stored.values() for sku in skus]  # all but the partition that was fitted on
    assert len(stored) >= 2 and len(set(predicted)) == len(predicted) < len(SKUS)
    assert not (tmp_path / "spread" / "exchange").exists() or not any((tmp_path / "spread" / "exchange").iterdir())
    assert any(study.n_trials for study in optuna.get_all_study_summaries(database))

    run_weekly(checked_settings(**tiny | {"cores": 2}))
    spread, local = (pd.read_parquet(f"{to}/latest/forecast.parquet") for to in (places["to"], tiny["to"]))
    assert spread["patchtsdd"].notna().any()
    pd.testing.assert_frame_equal(spread.drop(columns="run_id"), local.drop(columns="run_id"), check_exact=True)
    assert read_csv(open_store(places["to"]))["forecast"].tolist() == local["forecast"].tolist()


def test_each_trouble_of_a_cluster_is_named_and_none_hangs(dask, monkeypatch, tmp_path, caplog):
    jobs = [quick(seed) for seed in range(3)]
    dask.add_workers(0)
    impatient = replace(dask.options, dask_wait_seconds=3)
    with open_runner(impatient, cache=None) as run, pytest.raises(HemcastError, match="no worker for 3 seconds"):
        run(jobs)

    (worker,) = dask.add_workers(1)
    with (
        open_runner(dask.options, cache=None, exchange=str(tmp_path / "exchange")) as run,
        monkeypatch.context() as patch,
    ):
        patch.setattr(_partitions, "_LEAST_CELLS", 0)
        patch.setattr(LocalStore, "write", lambda *_: None)  # as if the worker did not share this disk
        assert means(run(jobs)) == means(run_here(jobs))
    assert caplog.text.count("cannot read its partition") == 1

    with open_runner(dask.options, cache=None) as run:
        assert means(run(jobs)) == means(run_here(jobs))

        with monkeypatch.context() as patch:
            patch.setattr(cluster_module, "code_version", lambda: "0123456789ab")
            with pytest.raises(HemcastError, match="This Dask worker has hemcast code"):
                run(jobs)

        def lose_the_scheduler():
            eventually(lambda: busy_fit_process(worker.pid))
            psutil.Process(dask.scheduler.pid).kill()

        ThreadPoolExecutor(1).submit(lose_the_scheduler)
        with pytest.raises(HemcastError, match="was lost during the run"):
            run([endless()])

    with open_runner(impatient, cache=None) as run, pytest.raises(HemcastError, match="cannot be reached"):
        run(jobs)
