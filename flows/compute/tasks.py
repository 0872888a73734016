"""A fit as a Prefect task. Fits have their own cache, so Prefect neither hashes the inputs nor stores the results."""

from collections.abc import Callable

from prefect import task
from prefect.cache_policies import NO_CACHE

from flows.compute.cluster_worker import fit_on_worker


def _work(label: str, work: Callable[[], None]) -> None:
    work()


# The label is a parameter and not the template itself, so braces in a style's name stay text.
_as_task = task(name="fit", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
fit_here = _as_task(_work)
fit_on_cluster = _as_task(fit_on_worker)
