import os
import signal
import subprocess
import sys
import threading

import pytest

from flows.compute import machine, open_runner, pool
from flows.compute.options import ComputeOptions
from forecasting.errors import HemcastError, UsageError
from forecasting.models.jobs import Fit, Job, run_here
from forecasting.models.recipe import Recipe
from tests.flows.compute.jobs import (
    Network,
    busy_fit_process,
    endless,
    eventually,
    fit_processes,
    have_ended,
    means,
    panel,
    quick,
)

ONE, TWO = ComputeOptions(cores=1), ComputeOptions(cores=2)
forks = pytest.mark.skipif(sys.platform != "linux", reason="looks for forked workers")


def python(code):
    return [sys.executable, "-c", "from tests.flows.compute.test_runner import *\n" + code]


pytestmark = pytest.mark.server


@pytest.mark.parametrize("fork", [pytest.param(True, marks=forks), False])
def test_workers_give_the_fits_of_a_plain_loop_in_the_jobs_order(monkeypatch, fork):
    monkeypatch.setattr(pool, "_FORKS", fork)
    jobs = [quick(seed) for seed in range(5)]
    with open_runner(TWO if fork else ONE, cache=None) as run:
        assert means(run(jobs)) == means(run_here(jobs))
        assert run([]) == []
        workers = fit_processes()
    assert workers
    assert have_ended(workers)


def test_each_job_is_trained_once_and_started_in_order(tmp_path):
    seen = []
    average = Job(Recipe("moving-average", horizon=4), panel())
    jobs = [quick(1, purpose="first"), quick(2, purpose="second"), quick(1, purpose="again"), average]
    with open_runner(ONE, cache=tmp_path, on_progress=lambda *told: seen.append(told)) as run:
        fits = run(jobs)
        assert (run.trained, run.reused) == (2, 0)
    assert [(label.split()[0], done, total) for label, done, total in seen] == [
        ("train", 1, 4),
        ("first", 2, 4),
        ("again", 3, 4),
        ("second", 4, 4),
    ]
    with open_runner(ONE, cache=tmp_path) as run:
        assert means(run(jobs)) == means(fits)
        assert (run.trained, run.reused) == (0, 2)


def test_a_failure_is_raised_as_itself_stops_the_batch_and_keeps_what_was_finished(tmp_path):
    with open_runner(ONE, cache=tmp_path) as run:
        with pytest.raises(UsageError, match="no setting 'colour'"):
            run([quick(1), quick(colour="red"), quick(2)])
        assert run.trained == 1
        run([quick(1), quick(2)])
        assert (run.trained, run.reused) == (2, 1)

        broken = Job(Recipe("bass", horizon="soon"), panel())
        with pytest.raises(RuntimeError, match=r"(?s)train all \(bass.*Traceback"):
            run([broken])

        (short,) = run([Job(Recipe("bass"), panel().before(2))])
        assert short.forecast is None
        assert short.problem


@forks
def test_a_killed_worker_is_a_clear_failure():
    with open_runner(ONE, cache=None) as run:
        threading.Thread(target=lambda: eventually(busy_fit_process).kill(), daemon=True).start()
        with pytest.raises(HemcastError, match=r"worker process that ran 'train all .*' died"):
            run([endless()])


@forks
@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_workers_end_with_their_parent_in_mid_fit_and_the_next_run_resumes(tmp_path, how):
    code = (
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"with open_runner(ONE, cache={str(tmp_path)!r}) as run: run([quick(), endless()])"
    )
    with subprocess.Popen(python(code), stderr=subprocess.DEVNULL) as parent:
        eventually(lambda: any(tmp_path.glob("*.fit")) and busy_fit_process(parent.pid))
        workers = fit_processes(parent.pid)
        parent.send_signal(how)
        eventually(lambda: have_ended(workers) and parent.poll(), seconds=30)
    with open_runner(ONE, cache=tmp_path) as run:
        run([quick()])
        assert (run.trained, run.reused) == (0, 1)


def test_a_run_without_tasks_imports_neither_prefect_nor_torch():
    code = (
        "with open_runner(ComputeOptions(cores=1, gpu_pool='gpu'), cache=None) as run: run([quick()])\n"
        "print(run.trained, *(name for name in ('prefect', 'torch', 'distributed') if name in sys.modules))"
    )
    assert subprocess.check_output(python(code), text=True) == "1\n"


def test_workers_have_one_thread_whatever_the_environment_says(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    with open_runner(ONE, cache=None):
        environment = eventually(fit_processes)[0].environ()
    assert {environment[f"{name}_NUM_THREADS"] for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")} == {"1"}


@forks
def test_the_pool_is_as_large_as_the_cores_that_the_process_may_use():
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(allowed)})
    try:
        assert machine.usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)


def test_cuda_where_there_is_none_is_refused_at_once_unless_a_pool_trains(monkeypatch, tmp_path):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    with pytest.raises(UsageError, match="finds no CUDA device"), open_runner(ComputeOptions("cuda"), cache=None):
        pass
    assert fit_processes() == []
    options = ComputeOptions("cuda", cores=1, gpu_pool="gpu")
    with open_runner(options, cache=None, exchange=str(tmp_path), as_tasks=True) as run:
        assert run([]) == []


@forks
@pytest.mark.parametrize(
    ("device", "gpu_step", "expected"),
    [("auto", 0.004, ("cuda", 1)), ("auto", 0.006, ("cpu", 2)), ("cuda", 1, ("cuda", 1))],
)
def test_auto_sends_networks_to_the_gpu_only_if_it_beats_all_the_cores(monkeypatch, device, gpu_step, expected):
    """No GPU is at hand, so the times are made up: a core takes 10 ms for a step, and the GPU is slow to start."""
    monkeypatch.setattr(machine.ThisMachine, "_network_device", "cuda")
    sent = {}

    def fit(workers, job):
        is_first = (workers.device, workers.size) not in sent.values()
        sent[job.purpose] = (workers.device, workers.size)
        steps = job.recipe.settings.get("steps", 0)
        return Fit(None, seconds=steps * 0.01 if workers.device == "cpu" else 30 * is_first + 0.1 + steps * gpu_step)

    monkeypatch.setattr(machine, "_fit_in", fit)
    with open_runner(ComputeOptions(device, cores=2), cache=None) as run:
        run([quick(1, Network, "network", steps=300), quick(2, purpose="trees")])
    assert (sent["network"], sent["trees"], "time" in sent) == (expected, ("cpu", 2), device == "auto")


@pytest.mark.parametrize("bad", [{"device": "tpu"}, {"cores": 0}, {"gpu_runs": 0}, {"gpu_wait_seconds": -1}])
def test_an_option_that_cannot_be_used_is_named(bad):
    with pytest.raises(UsageError, match=next(iter(bad))):
        ComputeOptions(**bad)
