"""Checks of Prefect, Dask and Optuna's database."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from flows._doctor.finding import Caution, Unused
from flows._home.databases import connect, is_sound
from flows._home.home import Home
from flows._runtime.prefect_errors import prefect_errors
from flows.errors import TransientError
from flows.serving.deployments import REPLACED_TAG, deployments_of, is_stopped
from flows.settings import Settings
from forecasting.errors import HemcastError

if TYPE_CHECKING:
    from prefect.client.orchestration import SyncPrefectClient

_WAIT_SECONDS = 5
_REQUEST_SECONDS = 20
_NO_SERVER = "PREFECT_API_URL is not set. Set it to look at the server of `hemcast up`, or your own."
_BLOCK = """
    SELECT 1 FROM block_document JOIN block_type ON block_type.id = block_type_id
    WHERE slug || '/' || block_document.name = ?"""


def prefect(settings: Settings) -> str:
    if not _api():
        database = Home.at(settings.home).prefect_database
        if database.exists() and not is_sound(database):
            raise HemcastError(f"{database} is damaged. Restore it, or run `hemcast repair`.")
        return "PREFECT_API_URL is not set, so each run starts a server of its own."
    with _server() as client:
        client.read_work_pools(limit=1)  # unlike the health check, it needs the password and the database
    return f"{_api()} answers."


def schedule(settings: Settings) -> str:
    with _answering_server() as client:
        if not (found := deployments_of(client, settings.to)):
            raise Unused(f"No deployment publishes to {settings.to}. `hemcast deploy` registers them.")
        current = [deployment for deployment in found if REPLACED_TAG not in deployment.tags]
        if stopped := [deployment.name for deployment in current if is_stopped(deployment)]:
            raise HemcastError(f"The deployment '{stopped[0]}' is paused. Switch it on under Deployments in Prefect.")
        pools = sorted({deployment.work_pool_name for deployment in current if deployment.work_pool_name})
        return " ".join([f"{len(current)} deployments are scheduled.", *(_workers(client, pool) for pool in pools)])


def gpu_pool(settings: Settings) -> str:
    if settings.gpu_pool is None:
        raise Unused("gpu_pool is not set.")
    from prefect.exceptions import ObjectNotFound

    with _answering_server() as client:
        try:
            client.read_deployment_by_name(f"train-networks/{settings.gpu_pool}")
        except ObjectNotFound:
            raise HemcastError(f"The pool '{settings.gpu_pool}' has no deployment. Run `hemcast deploy`.") from None
        return _workers(client, settings.gpu_pool)


def notify(settings: Settings) -> str:
    if settings.notify is None:
        raise Unused("notify is not set, so no failure or alarm is sent to anyone.")
    if _api():
        from flows._runtime.notify import load_block

        with _answering_server():
            found = load_block(settings.notify) is not None
    elif found := (path := Home.at(settings.home).prefect_database).exists():
        with connect(path) as database:
            found = bool(database.execute(_BLOCK, [settings.notify]).fetchone())
    if not found:
        raise HemcastError(f"Prefect has no notification block {settings.notify}. Create it under Blocks in its UI.")
    return f"The block {settings.notify} exists."


def dask(settings: Settings) -> str:
    if (address := settings.dask_scheduler) is None:
        raise Unused("dask_scheduler is not set.")
    import distributed

    from forecasting.models.jobs import code_version

    try:
        with distributed.Client(address, timeout=_WAIT_SECONDS, set_as_default=False) as client:
            versions = client.run(code_version)
    except (OSError, ValueError) as error:
        raise HemcastError(f"{address} cannot be reached ({error}). Start it, or unset dask_scheduler.") from None
    if not versions:
        raise HemcastError(f"{address} has no worker. Start one with `dask worker {address}`.")
    if others := [worker for worker, version in versions.items() if version != code_version()]:
        raise HemcastError(f"The worker {others[0]} has other code or libraries. Install the same as here.")
    return f"{address} has {len(versions)} workers, with this code."


def optuna(settings: Settings) -> str:
    if settings.optuna_storage is None:
        raise Unused("optuna_storage is not set, so searches are kept in the home.")
    import sqlalchemy

    from flows._pipeline.studies import shared_database

    try:
        with shared_database(settings.optuna_storage) as text:
            url = sqlalchemy.make_url(text)
            if url.get_backend_name() == "sqlite":  # connecting would make the file
                return "It is a SQLite file."
            engine = sqlalchemy.create_engine(
                url, poolclass=sqlalchemy.NullPool, connect_args={"connect_timeout": _WAIT_SECONDS}
            )
            engine.connect().close()
    except TransientError as error:
        raise HemcastError(f"{error} Start it, or correct HEMCAST_OPTUNA_STORAGE.") from None
    return "The database answers."


def _workers(client: SyncPrefectClient, name: str) -> str:
    from prefect.exceptions import ObjectNotFound

    try:
        pool = client.read_work_pool(name)
    except ObjectNotFound:
        raise HemcastError(f"There is no work pool '{name}'. Run `hemcast deploy`.") from None
    if pool.is_paused:
        raise HemcastError(f"The work pool '{name}' is paused. Run `prefect work-pool resume {name}`.")
    if pool.is_push_pool or pool.is_managed_pool:
        return f"The work pool '{name}' needs no worker."
    online = [worker for worker in client.read_workers_for_work_pool(name) if worker.status.value == "ONLINE"]
    if not online:
        raise HemcastError(f"The work pool '{name}' has no worker. Run `prefect worker start --pool {name}`.")
    return f"Workers online in '{name}': {len(online)}."


def _api() -> str | None:
    return os.environ.get("PREFECT_API_URL")


@contextmanager
def _server() -> Iterator[SyncPrefectClient]:
    from prefect import get_client
    from prefect.settings import (
        PREFECT_API_REQUEST_TIMEOUT,
        PREFECT_API_URL,
        PREFECT_CLIENT_MAX_RETRIES,
        temporary_settings,
    )

    brisk: dict[Any, Any] = {
        PREFECT_API_URL: _api(),
        PREFECT_CLIENT_MAX_RETRIES: 0,
        PREFECT_API_REQUEST_TIMEOUT: _REQUEST_SECONDS,
    }
    with (
        temporary_settings(brisk),
        prefect_errors(str(_api()), "cannot be used"),
        get_client(sync_client=True) as client,
    ):
        yield client


@contextmanager
def _answering_server() -> Iterator[SyncPrefectClient]:
    """A server that is down is one fault, on its own line."""
    if not _api():
        raise Unused(_NO_SERVER)
    try:
        with _server() as client:
            client.read_work_pools(limit=1)
    except HemcastError:
        raise Caution("Not tried, as Prefect cannot be used.") from None
    with _server() as client:
        yield client
