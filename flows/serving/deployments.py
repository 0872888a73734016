"""The deployments, as `hemcast deploy` registers them. deploy/prefect.yaml says the same to `prefect deploy`."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast
from uuid import UUID

from flows._home.home import silence_telemetry
from flows._runtime.prefect_errors import prefect_errors
from flows.settings import LOCATIONS, Settings
from flows.storage import is_s3
from forecasting.errors import UsageError

if TYPE_CHECKING:
    from prefect import Flow
    from prefect.client.orchestration import SyncPrefectClient
    from prefect.client.schemas.objects import FlowRun
    from prefect.client.schemas.responses import DeploymentResponse
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.deployments.runner import RunnerDeployment

MAX_AGE_DAYS = 21  # unless the settings give another
_OF_THE_SCHEDULE = ("search_cron", "work_pool")  # a run needs `cron`, to say when the next is due
_FLOW = "weekly-forecast"
REPLACED_TAG = "hemcast-replaced"  # the tag of a deployment that hemcast itself has paused
_POOL_NAME = re.compile(r"(?!prefect)\w[\w-]*", re.IGNORECASE)
_WEEKLY = "Retrain with the tuned settings, and publish."
_MONTHLY = "Search the settings again, retrain, and publish."
_TRAINING = "Train networks for a weekly run, which starts this itself."


def deploy(settings: Settings) -> list[str]:
    """Register the work pools and deployments on the server that PREFECT_API_URL names. Gives lines to print."""
    silence_telemetry()
    from prefect import get_client
    from prefect.settings import get_current_settings

    if not (address := get_current_settings().api.url):
        raise UsageError("PREFECT_API_URL is not set. Set it to your Prefect server's address, or use `hemcast up`.")
    planned = deployments(settings)
    with prefect_errors(address, "took no deployment"), get_client(sync_client=True) as client:
        lines = [line for deployment in planned for line in _register(client, deployment)]
        return lines + _retire_others(client, settings.to, {str(deployment.name) for deployment in planned})


def deployments(settings: Settings) -> list[RunnerDeployment]:
    if settings.source is None:
        raise UsageError("A deployment needs sales to read. Give SOURCE, or set `source` in hemcast.toml.")
    for name in ("work_pool", "gpu_pool"):
        if (pool := getattr(settings, name)) is not None and not _POOL_NAME.fullmatch(pool):
            raise UsageError(f"{name} is {pool!r}. Use letters, digits, - and _, and do not start with 'prefect'.")
    if settings.gpu_pool == settings.work_pool:
        raise UsageError("gpu_pool and work_pool are the same, so a run would wait for its own worker. Rename one.")
    weekly_cron = _schedule(settings, "cron")
    search_cron = _schedule(settings, "search_cron")
    from flows.compute.training import train_networks
    from flows.weekly import weekly_forecast

    overrides = _overrides(settings)
    suffix = f"-{settings.model_name}" if settings.model_name else ""

    def scheduled(name: str, description: str, schedule: CronSchedule, **more: Any) -> RunnerDeployment:
        # The destination's lock allows one run at a time. Prefect's concurrency limit is left off: a server that
        # restarts during a run loses that run's lease, never frees its slot, and holds back every later run.
        details = {"schedules": [schedule], "parameters": {"settings": overrides | more}}
        return _deployment(weekly_forecast, name + suffix, description, settings.work_pool, **details)

    planned = [
        scheduled("weekly", _WEEKLY, weekly_cron),
        scheduled("monthly-search", _MONTHLY, search_cron, search="always"),
    ]
    if settings.gpu_pool:
        planned.append(_deployment(train_networks, settings.gpu_pool, _TRAINING, settings.gpu_pool))
    return planned


def _deployment(flow: Flow, name: str, description: str, pool: str, **details: Any) -> RunnerDeployment:
    from prefect.deployments.runner import EntrypointType, RunnerDeployment

    return RunnerDeployment.from_flow(
        flow,
        name,
        description=description,
        work_pool_name=pool,
        # Prefect's default is a temporary folder, in which the default --home would be lost after every run.
        job_variables={"working_dir": "."},
        entrypoint_type=EntrypointType.MODULE_PATH,
        **details,
    )


def _overrides(settings: Settings) -> dict[str, Any]:
    """What lies over a worker's own settings. It holds no secret, and its paths mean the same in any folder."""
    values: dict[str, Any] = {"to": settings.to, "max_age_days": MAX_AGE_DAYS}
    values |= {name: value for name, value in settings.overrides().items() if name not in _OF_THE_SCHEDULE}
    for name in LOCATIONS:
        if isinstance(values.get(name), str):
            values[name] = _absolute(values[name])
        elif isinstance(values.get(name), list):
            values[name] = [_absolute(location) for location in values[name]]
    return values


def _absolute(location: str) -> str:
    """Not resolved, since a link may move to each new export."""
    return location if is_s3(location) else str(Path(location).absolute())


def _schedule(settings: Settings, name: str) -> CronSchedule:
    from prefect.client.schemas.schedules import CronSchedule

    cron = getattr(settings, name)
    try:
        return CronSchedule(cron=cron, timezone=settings.timezone or "UTC")
    except ValueError:
        raise UsageError(
            f"{name} is {cron!r}. Give five fields, minute hour day month weekday: '0 6 * * 1' is Mondays at 06:00."
        ) from None


def _register(client: SyncPrefectClient, deployment: RunnerDeployment) -> list[str]:
    from prefect.client.schemas.actions import WorkPoolCreate
    from prefect.exceptions import ObjectAlreadyExists, ObjectNotFound
    from prefect.workers.process import ProcessWorker

    pool = str(deployment.work_pool_name)
    with suppress(ObjectAlreadyExists):  # a pool of another type, such as Kubernetes, stays as it is
        template = ProcessWorker.get_default_base_job_template()
        client.create_work_pool(WorkPoolCreate(name=pool, type=ProcessWorker.type, base_job_template=template))
    before = None
    with suppress(ObjectNotFound):
        before = client.read_deployment_by_name(deployment.full_name)
    if before is not None:
        _keep_state(deployment, before)
    stored = client.read_deployment(cast(UUID, deployment.apply()))
    for run in _waiting_runs(client, stored):
        client.update_flow_run(run.id, parameters=stored.parameters)

    schedules: list[Any] = [entry.schedule for entry in deployment.schedules or []]
    when = f"at '{schedules[0].cron}' {schedules[0].timezone}" if schedules else "when a run asks"
    lines = [f"{deployment.full_name} runs {when}, on the work pool '{pool}'."]
    if schedules and is_stopped(stored):
        lines = [f"{deployment.full_name} is paused, and stays so. Switched on in Prefect, it would run {when}."]
    if before is not None and (earlier := _destination(before)) not in (None, _destination(stored)):
        lines.append(f"It no longer publishes to {earlier}. To schedule both, give each its own model_name.")
    return lines


def _keep_state(deployment: RunnerDeployment, before: DeploymentResponse) -> None:
    """What a person has switched off stays off."""
    if REPLACED_TAG in before.tags:
        deployment.paused = False
        return
    deployment.paused = before.paused
    if before.schedules and not any(entry.active for entry in before.schedules):
        for entry in deployment.schedules or []:
            entry.active = False


def _retire_others(client: SyncPrefectClient, destination: str, names: set[str]) -> list[str]:
    """Pause those that publish to the same place under an earlier model_name."""
    from prefect.client.schemas.actions import DeploymentUpdate
    from prefect.states import Cancelled

    lines = []
    for other in deployments_of(client, destination):
        if other.name in names or REPLACED_TAG in other.tags or other.description not in (_WEEKLY, _MONTHLY):
            continue
        client.update_deployment(other.id, DeploymentUpdate(paused=True, tags=[*other.tags, REPLACED_TAG]))
        for run in _waiting_runs(client, other):
            client.set_flow_run_state(run.id, Cancelled(message="Its deployment was replaced."), force=True)
        lines.append(f"{_FLOW}/{other.name} published there under another model_name, and is now paused.")
    return lines


def _waiting_runs(client: SyncPrefectClient, deployment: DeploymentResponse) -> list[FlowRun]:
    """Prefect makes a changed deployment's future runs anew, but leaves those that are late as they were."""
    from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter

    runs = client.read_flow_runs(
        deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment.id]}}),
        flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": ["SCHEDULED"]}}}),
    )
    return [run for run in runs if run.auto_scheduled]


def deployments_of(client: SyncPrefectClient, destination: str) -> list[DeploymentResponse]:
    from prefect.client.schemas.filters import FlowFilter

    found = client.read_deployments(flow_filter=FlowFilter.model_validate({"name": {"any_": [_FLOW]}}))
    return [deployment for deployment in found if _destination(deployment) == _absolute(destination).rstrip("/")]


def _destination(deployment: DeploymentResponse) -> str | None:
    location = (deployment.parameters.get("settings") or {}).get("to")
    return location and location.rstrip("/")


def is_stopped(deployment: DeploymentResponse) -> bool:
    switched_off = bool(deployment.schedules) and not any(entry.active for entry in deployment.schedules)
    return deployment.paused or switched_off
