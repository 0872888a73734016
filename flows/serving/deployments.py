"""The deployments, as `hemcast deploy` registers them. deploy/prefect.yaml says the same to `prefect deploy`."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.errors import redact
from flows.home import silence_telemetry
from flows.settings import Settings
from flows.storage import is_s3
from forecasting.errors import HemcastError, UsageError

if TYPE_CHECKING:
    from prefect import Flow
    from prefect.client.orchestration import SyncPrefectClient
    from prefect.client.schemas.schedules import CronSchedule
    from prefect.deployments.runner import RunnerDeployment

MAX_AGE_DAYS = 21  # unless the settings give another
_OF_THE_SCHEDULE = ("cron", "search_cron", "work_pool")
_POOL_NAME = re.compile(r"(?!prefect)\w[\w-]*", re.IGNORECASE)
_WEEKLY = "Retrain with the tuned settings, and publish."
_MONTHLY = "Search the settings again, retrain, and publish."
_TRAINING = "Train networks for a weekly run, which starts this itself."


def deploy(settings: Settings) -> list[str]:
    """Register the work pools and deployments on the server that PREFECT_API_URL names. Gives lines to print."""
    silence_telemetry()
    import httpx
    from prefect import get_client
    from prefect.settings import get_current_settings

    if not (address := get_current_settings().api.url):
        raise UsageError("PREFECT_API_URL is not set. Set it to your Prefect server's address, or use `hemcast up`.")
    planned = deployments(settings)
    try:
        with get_client(sync_client=True) as client:
            return [line for deployment in planned for line in _register(client, deployment)]
    except httpx.HTTPError as error:
        denied = isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403)
        advice = "Check PREFECT_API_AUTH_STRING." if denied else "Check PREFECT_API_URL, and that the server runs."
        cause = str(error).partition("\n")[0]
        raise HemcastError(redact(f"Prefect at {address} took no deployment ({cause}). {advice}")) from error


def deployments(settings: Settings) -> list[RunnerDeployment]:
    if settings.source is None:
        raise UsageError("A deployment needs sales to read. Give SOURCE, or set `source` in hemcast.toml.")
    for name in ("work_pool", "gpu_pool"):
        if (pool := getattr(settings, name)) is not None and not _POOL_NAME.fullmatch(pool):
            raise UsageError(f"{name} is {pool!r}. Use letters, digits, - and _, and do not start with 'prefect'.")
    if settings.gpu_pool == settings.work_pool:
        raise UsageError("gpu_pool and work_pool are the same, so a run would wait for its own worker. Rename one.")
    weekly_cron, search_cron = _schedule(settings, "cron"), _schedule(settings, "search_cron")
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
    for name in ("source", "to", "home", "plan", "exchange"):
        if name in values and not is_s3(values[name]):
            values[name] = str(Path(values[name]).absolute())  # not resolved: a link may move to each new export
    return values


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
    schedules: list[Any] = [entry.schedule for entry in deployment.schedules or []]
    when = f"at '{schedules[0].cron}' {schedules[0].timezone}" if schedules else "when a run asks"
    lines = [f"{deployment.full_name} runs {when}, on the work pool '{pool}'."]
    with suppress(ObjectNotFound):
        before = client.read_deployment_by_name(deployment.full_name).parameters.get("settings", {}).get("to")
        if before not in (None, deployment.parameters.get("settings", {}).get("to")):
            lines.append(f"It no longer publishes to {before}. To schedule both, give each its own model_name.")
    deployment.apply()
    return lines
