"""GPUs that torch lists or misses. None is at hand, so their answers are made up."""

import math

import pytest
import torch

from flows.compute.pool import _rebuild
from forecasting.errors import UsageError
from forecasting.models.jobs import Job
from forecasting.models.recipe import Recipe
from forecasting.models.timing import estimated_seconds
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
    assert devices.resolve_device("auto").type == "cpu" and "no kernel image" in devices._unused_gpu()
    with pytest.raises(UsageError, match="no kernel image"):
        devices.resolve_device("cuda")


def test_an_old_driver_is_named(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(devices.shutil, "which", lambda program: program)
    assert "driver for CUDA 13.0" in devices._unused_gpu()


def test_a_full_gpu_is_not_blamed_on_the_cores():
    message = str(_rebuild("train", "OutOfMemoryError", "CUDA out of memory", ""))
    assert "GPU memory" in message and "cores" not in message


def test_a_network_is_timed_on_a_sample_of_its_skus():
    sampled = []

    def run(job):
        sampled.append(len(job.panel.skus))
        return job.run("cpu")

    job = Job(Recipe("patchtsdd", {"steps": 300, "members": 1, "windows": 200}, horizon=4), panel(skus=600))
    assert 0 < estimated_seconds(job, run) < math.inf and sampled == [200] * 3
