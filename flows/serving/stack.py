"""`hemcast up`: Prefect, MLflow and the workers on 127.0.0.1, over the state that runs by hand keep in the home."""

import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from flows._home.home import Home
from flows._home.prefect_database import after_start, before_start
from flows.errors import BusyError, redact
from flows.registry.client import Registry
from flows.serving.deployments import deploy
from flows.serving.interrupted import close_interrupted_runs
from flows.serving.service import HOST, Service, is_free
from flows.serving.watchdog import send_alarms
from flows.settings import Settings
from flows.storage import is_s3
from forecasting.errors import HemcastError, UsageError

_WATCH_SECONDS = 3600  # between two looks at the alarms
_LAST_PORT = 65535
_MLFLOW_TRAINING_VIEW = "/#/experiments?workflowType=machine_learning"  # its front page is for language models


def up(
    settings: Settings, prefect_port: int = 4200, mlflow_port: int = 5000, say: Callable[[str], None] = print
) -> None:
    """Serve until Ctrl-C or SIGTERM. If one part dies, the others are stopped and its log is shown."""
    home = Home.at(settings.home)
    if settings.source is not None:
        if not is_s3(settings.source) and not Path(settings.source).exists():
            raise UsageError(f"There is no file or folder {settings.source}.")
        home.reserve(synthetic=settings.synthetic)
    folder = home.root / "up"
    outside_mlflow = os.environ.get("MLFLOW_TRACKING_URI")
    prefect_url = f"http://{HOST}:{prefect_port}"
    mlflow_url = outside_mlflow or f"http://{HOST}:{mlflow_port}"
    with suppress(KeyboardInterrupt), _signals_as_interrupts(), _only_one(home), ExitStack() as stack:
        _check_ports({"--prefect-port": prefect_port} | ({} if outside_mlflow else {"--mlflow-port": mlflow_port}))
        os.environ.update(home.prefect_environment(), PREFECT_API_URL=f"{prefect_url}/api", PREFECT_UI_URL=prefect_url)
        environment = _environment(settings, home, prefect_url, mlflow_url)
        services: list[Service] = []

        def start(name: str, command: Sequence[object]) -> Service:
            services.append(stack.enter_context(closing(Service(name, command, environment, folder))))
            return services[-1]

        say("Starting Prefect and MLflow...")
        before_start(home)
        prefect = start("prefect", ["prefect", "server", "start", "--host", HOST, "--port", prefect_port])
        if not outside_mlflow:
            start("mlflow", _mlflow_command(home, mlflow_port)).wait_until_healthy(mlflow_port, "/health")
        prefect.wait_until_healthy(prefect_port, "/api/health")
        after_start(home)
        pools = [pool for pool in (settings.work_pool, settings.gpu_pool) if pool]
        lines = _prepare(replace(settings, home=str(home.root)), pools, f"{prefect_url}/api")
        for pool in pools:
            start(f"worker-{pool}", ["prefect", "worker", "start", "--pool", pool, "--type", "process", "--limit", 1])
        mlflow_page = redact(mlflow_url).rstrip("/") + _MLFLOW_TRAINING_VIEW
        for line in [*lines, f"Prefect  {prefect_url}", f"MLflow   {mlflow_page}", f"Logs     {folder}"]:
            say(line)
        say("Ready. Ctrl-C stops everything.")
        for second in count(1):
            time.sleep(1)
            for service in services:
                service.check()
            if second % _WATCH_SECONDS == 0 and settings.source is not None:
                try:
                    send_alarms(settings)
                except HemcastError as error:
                    say(redact(f"The alarms were not looked at. {error}"))
    say("Stopped.")


def _prepare(settings: Settings, pools: list[str], api_url: str) -> list[str]:
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: api_url}):  # Prefect may have read its settings before `up` was called
        lines = close_interrupted_runs(pools)
        if settings.source is None:
            return [*lines, "No SOURCE was given, so the deployments are as they were left in this home."]
        return lines + deploy(settings)


def _environment(settings: Settings, home: Home, prefect_url: str, mlflow_url: str) -> dict[str, str]:
    # The deployments carry the settings as they were resolved here, so no variable may lie under them.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("HEMCAST_")}
    if settings.optuna_storage:
        inherited["HEMCAST_OPTUNA_STORAGE"] = settings.optuna_storage.get_secret_value()
    return inherited | {
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",  # it would start several processes that hemcast has no use for
        "MLFLOW_TRACKING_URI": mlflow_url,
        # By default any web page that the user opens could call this API, and so run commands on the worker.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": prefect_url,
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home.prefect / "ui"),
        "PREFECT_WORKER_QUERY_SECONDS": "3",
        "PYTHONUNBUFFERED": "1",
    }


def _mlflow_command(home: Home, port: int) -> list[object]:
    _ = Registry(home, destination="").client  # makes or upgrades the database safely, which the server does not
    # Artifacts are plain files and are not served, so that runs by hand can reach them when this server is down.
    stores = ["--backend-store-uri", home.mlflow_uri, "--default-artifact-root", home.mlflow_artifacts.as_uri()]
    return ["mlflow", "server", "--host", HOST, "--port", port, "--workers", 1, "--no-serve-artifacts", *stores]


def _check_ports(ports: dict[str, int]) -> None:
    if len(set(ports.values())) < len(ports):
        raise UsageError("--prefect-port and --mlflow-port are the same. Give each its own.")
    for flag, port in ports.items():
        if not 0 < port <= _LAST_PORT:
            raise UsageError(f"{flag} is {port}, but a port is 1 to {_LAST_PORT}.")
        if not is_free(port):
            raise HemcastError(f"Port {port} on {HOST} is in use. Stop what uses it, or choose another with {flag}.")


@contextmanager
def _only_one(home: Home) -> Iterator[None]:
    lock = FileLock(home.up_lock)
    try:
        home.up_lock.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise BusyError(f"`hemcast up` already serves {home.root}. Stop it first, or choose another --home.") from None
    except OSError as error:
        raise HemcastError(f"Cannot write in {home.root}: {error.strerror}. Choose another --home.") from error
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _signals_as_interrupts() -> Iterator[None]:
    """SIGINT is among them because a shell starts background commands with it ignored."""
    before = {number: signal.signal(number, signal.default_int_handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
