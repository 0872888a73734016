"""Prefect shows a run as Running for ever if its worker and the server stop together, as they do in a reboot."""


def close_interrupted_runs(pools: list[str]) -> list[str]:
    """Call only while none of the pools' workers is alive. Gives lines to print."""
    from prefect import State, get_client
    from prefect.client.schemas.filters import FlowRunFilter, WorkPoolFilter
    from prefect.states import Crashed

    from flows._runtime.notify import notify_failure
    from flows.weekly import weekly_forecast

    under_way = FlowRunFilter.model_validate({"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}})
    in_pools = WorkPoolFilter.model_validate({"name": {"any_": pools}})
    with get_client(sync_client=True) as client:
        runs = client.read_flow_runs(flow_run_filter=under_way, work_pool_filter=in_pools)
        for run in runs:
            crashed: State[None] = Crashed(message="`hemcast up` stopped during this run.")
            client.set_flow_run_state(run.id, crashed, force=True)
            if "settings" in run.parameters:  # a weekly run, whose own hook died with it
                notify_failure(weekly_forecast, run, crashed)
    return [f"The run '{run.name}' was cut short by the last stop, and is now marked as crashed." for run in runs]
