"""A fit as a Prefect task. Fits have their own cache, so Prefect neither hashes the inputs nor stores the results."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from prefect import Flow, task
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
def callers_left_behind() -> Iterator[None]:
    """prefect-dask pickles the calling flow and task into each of its tasks, with their code and their parameters.

    Those hold whole panels, locks and clients. The worker needs only the ids of their runs, so stand-ins go instead.
    """
    with ExitStack() as stack:
        if (flow_run := FlowRunContext.get()) and flow_run.flow:
            stand_in = Flow(_work, name=flow_run.flow.name)
            stack.enter_context(flow_run.model_copy(update={"flow": stand_in, "parameters": {}}))
        if task_run := TaskRunContext.get():
            stack.enter_context(task_run.model_copy(update={"task": fit_here, "parameters": {}}))
        yield
