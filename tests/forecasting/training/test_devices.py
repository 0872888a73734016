"""GPUs that torch lists or misses. None is at hand, so their answers are made up."""

import math

import pytest
import torch

from flows._doctor import machine as machine_checks
from flows._doctor.finding import examine
from flows.compute.pool import _rebuild
from flows.settings import Settings
from forecasting.errors import UsageError
from forecasting.losses import _cuda
from forecasting.models.jobs import Fit, Job
from forecasting.models.recipe import Recipe
from forecasting.models.timing import FasterDevice, estimated_seconds
from forecasting.training import devices
from tests.flows.compute.jobs import panel


@pytest.fixture
def gpu_without_kernels(monkeypatch):
    def ones(*shape, device):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device\nMore.")

    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "ones", ones)
    devices._kernel_failure.cache_clear()
    yield
    devices._kernel_failure.cache_clear()


def test_a_gpu_that_runs_no_kernel_is_passed_over_by_auto_and_refused_by_name(gpu_without_kernels):
    assert devices.resolve_device("auto").type == "cpu" and "no kernel image" in devices.unused_gpu_reason()
    with pytest.raises(UsageError, match="no kernel image"):
        devices.resolve_device("cuda")


def test_an_old_driver_is_named(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(devices.shutil, "which", lambda program: program)
    assert "driver for CUDA 13.0" in devices.unused_gpu_reason()


def test_a_full_gpu_is_not_blamed_on_the_cores():
    message = str(_rebuild("train", "OutOfMemoryError", "CUDA out of memory", ""))
    assert "GPU memory" in message and "cores" not in message


class Device:
    """Encoding a panel takes it seconds, but only the first time, and each step takes it time."""

    def __init__(self, to_encode, per_step):
        self._to_encode, self._per_step, self._encoded = to_encode, per_step, set()

    def __call__(self, job):
        encoding = 0 if job.panel.fingerprint in self._encoded else self._to_encode * len(job.panel.skus)
        self._encoded.add(job.panel.fingerprint)
        return Fit(None, seconds=encoding + self._per_step * job.recipe.settings["steps"])


@pytest.mark.parametrize("skus", [20, 600])
def test_the_estimate_is_the_time_of_a_fit_that_encodes_its_own_panel(skus):
    job = Job(Recipe("patchtsdd", {"steps": 300}), panel(skus=skus))
    assert estimated_seconds(job, Device(0.01, 0.02)) == pytest.approx(Device(0.01, 0.02)(job).seconds)


@pytest.mark.parametrize(("gpu_encodes_in", "faster"), [(0.001, "cuda"), (0.1, "cpu")])
def test_python_takes_the_device_that_is_faster_over_the_whole_fit(monkeypatch, gpu_encodes_in, faster):
    machine, used = {"cpu": Device(0.1, 0.01), "cuda": Device(gpu_encodes_in, 0.012)}, []
    monkeypatch.setattr(devices, "resolve_device", lambda name: torch.device("cuda"))
    monkeypatch.setattr(Job, "run", lambda job, device: used.append(device) or machine[device](job))
    run, job = FasterDevice(), Job(Recipe("patchtsdd", {"steps": 300}), panel(skus=100))
    run(job)
    used.clear()
    run(job)
    assert used == [faster]


def test_a_real_network_can_be_timed():
    job = Job(Recipe("cnn-lstm", {"steps": 300}, horizon=4), panel(skus=6))
    assert 0 < estimated_seconds(job, lambda short: short.run("cpu")) < math.inf


@pytest.mark.parametrize(("problem", "state"), [(None, "ok"), ("Its losses differ from the CPU's.", "warning")])
def test_doctor_tries_dilates_own_kernel_on_a_gpu(monkeypatch, problem, state):
    monkeypatch.setattr(devices, "resolve_device", torch.device)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda device: "A10")
    monkeypatch.setattr(_cuda, "problem_on", lambda device: problem)
    finding = examine("device", lambda: machine_checks.device(Settings(device="cuda")))
    assert finding.state == state and "DILATE" in finding.detail and (problem or "A10") in finding.detail
