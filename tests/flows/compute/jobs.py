"""Real jobs that need no torch: a Bass curve takes a few milliseconds for each SKU."""

import time

import numpy as np
import psutil

from forecasting.data.panel import Panel
from forecasting.models.jobs import Job
from forecasting.models.recipe import Recipe


class Network(Job):
    """Routed as a network is, and much cheaper to fit."""

    neural = True


def panel(seed=0, skus=3):
    return Panel.from_array(np.random.default_rng(seed).poisson(20, (skus, 60)))


def quick(seed=0, kind=Job, purpose="train", **settings):
    return kind(Recipe("bass", settings, horizon=4), panel(seed), purpose=purpose)


def endless(kind=Job):
    return kind(Recipe("bass", horizon=4), panel(skus=20_000))


def means(fits):
    return [fit.forecast.mean.tolist() for fit in fits]


def eventually(probe, seconds=240, pause=0.1):
    """The first true value that the probe gives."""
    deadline = time.monotonic() + seconds
    while not (value := probe()):
        assert time.monotonic() < deadline, "what the test waited for did not happen"
        time.sleep(pause)
    return value


def fit_processes(parent=None):
    """The fitting processes under a process, the one that forks them first."""
    found = []
    for child in psutil.Process(parent).children(recursive=True):
        try:
            if "flows.compute.worker" in child.cmdline():
                found.append(child)
        except psutil.Error:
            continue
    return found


def busy_fit_process(parent=None):
    """A forked worker that is well into a fit, if there is one."""
    processes = fit_processes(parent)
    forked = [process for process in processes if process.ppid() in {other.pid for other in processes}]
    return next((process for process in forked if process.cpu_times().user > 1.5), None)


def have_ended(processes):
    def runs(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(runs, processes))
