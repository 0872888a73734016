"""A fit as a Prefect task. Fits have their own cache, so Prefect neither hashes the inputs nor stores the results."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext, TaskRunContext

from flows.compute.cluster_worker import fit_on_worker


def _work(label: str, work: Callable[[], None]) -> None:
    work()


# The label is a parameter and not the template itself, so braces in a style's name stay text.
_as_task = task(name="fit", task_run_name="{label}", cache_policy=NO_CACHE, persist_result=False)
fit_here = _as_task(_work)
fit_on_cluster = _as_task(fit_on_worker)


@contextmanager
def callers_parameters_hidden() -> Iterator[None]:
    """prefect-dask sends the calling flow's and task's parameters with each task. Whole panels are among them."""
    with ExitStack() as stack:
        for context in (FlowRunContext.get(), TaskRunContext.get()):
            if context:
                stack.enter_context(context.model_copy(update={"parameters": {}}))
        yield
