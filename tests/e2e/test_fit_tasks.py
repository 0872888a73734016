import pytest
from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter

from flows.compute import open_runner
from flows.compute.options import ComputeOptions
from forecasting.errors import UsageError
from forecasting.models.jobs import Job
from forecasting.models.recipe import Recipe
from tests.flows.compute.jobs import eventually, panel, quick

pytestmark = pytest.mark.xdist_group("compute")


def ended_tasks(flow_run_id, count):
    """Task runs reach the server as events, a moment after they end."""

    def read():
        with get_client(sync_client=True) as client:
            tasks = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [flow_run_id]}))
        ended = [task for task in tasks if task.state.is_final()]
        return len(ended) >= count and {task.name: task.state.name for task in ended}

    return eventually(read, pause=0.5)


def test_each_fit_is_a_task_named_by_its_label_and_one_that_fails_fails_the_flow(prefect_api):
    good, bad = quick(purpose="train {style} {0} }{"), quick(colour="red")
    average = Job(Recipe("moving-average"), panel())

    @flow
    def weekly():
        with open_runner(ComputeOptions(cores=1), cache=None, as_tasks=True) as run:
            run([good, average, bad])

    state = weekly(return_state=True)
    assert state.is_failed()
    assert isinstance(state.result(raise_on_failure=False), UsageError)
    assert ended_tasks(state.state_details.flow_run_id, 2) == {good.label: "Completed", bad.label: "Failed"}
