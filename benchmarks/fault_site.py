"""The installation that benchmarks/faults.py harms, and the processes that run on it."""

import itertools
import multiprocessing
import os
import re
import resource
import sys
import time
from pathlib import Path

from flows._home.home import NO_TELEMETRY, Home
from flows.storage import open_store
from tests.e2e.proxy import FaultyProxy
from tests.e2e.reader import check_agreement, read_pointer
from tests.e2e.sales import TINY, sales_frame

_PROCESSES = multiprocessing.get_context("forkserver")
_IMPORTS = ["flows.cli", "flows.launch", "flows.weekly", "flows._pipeline.studies", "flows.registry.registration"]
_IMPORTS += ["expectations.sales", "expectations.forecast", "forecasting.selection.race", "boto3"]
_IMPORTS += ["forecasting.models.patchtsdd.model", "forecasting.models.boosting", "benchmarks.fault_site"]
_VERBS = "Pull|Read|Validate|Check|Score|Tune|Backtest|Select|Refit|Forecast|Register|Write|Publish|Remove"
_STEPS = re.compile(rf"^[\d:]{{8}} ((?:{_VERBS})\b.*)", re.MULTILINE)
_LONGEST_RUN = 900


def _hemcast_run(variables: dict[str, str], log: Path, file_limit: int | None) -> None:
    from flows.cli import main

    os.environ.clear()
    os.environ.update(variables)
    with log.open("a") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    os.chdir(log.parent)
    if file_limit:
        resource.setrlimit(resource.RLIMIT_FSIZE, (file_limit, file_limit))
    sys.argv = ["hemcast", "run"]
    main()


class Run:
    def __init__(self, variables: dict[str, str], log: Path, file_limit: int | None) -> None:
        self._log = log
        log.touch()
        self._process = _PROCESSES.Process(target=_hemcast_run, args=(variables, log, file_limit))
        self._process.start()

    def has_said(self, text: str) -> bool:
        return text in self._log.read_text()

    def wait_for(self, text: str) -> None:
        while not self.has_said(text) and self._process.is_alive():
            time.sleep(0.02)

    def kill(self) -> str:
        """SIGKILL. Gives the step that it was in."""
        self._process.kill()
        return ["Start", *_STEPS.findall(self._log.read_text())][-1]

    def wait(self) -> int | None:
        self._process.join(_LONGEST_RUN)
        self._process.kill()
        return self._process.exitcode

    def succeeds(self) -> int:
        assert self.wait() == 0, self._log.read_text()[-1500:]
        return 0

    def fails(self) -> str:
        assert self.wait() == 1 and not self.has_said("Traceback"), self._log.read_text()[-1500:]
        return f"exit 1: {self._log.read_text().splitlines()[-1][:70]}"


class Site:
    """It starts with one forecast published, whose run sets the span that random kills are drawn from."""

    def __init__(
        self, folder: Path, prefect: str, to: str = "", s3: FaultyProxy | None = None, mlflow: FaultyProxy | None = None
    ) -> None:
        folder.mkdir()
        self.folder, self.home, self.s3, self.mlflow, self.remote = folder, folder / "home", s3, mlflow, bool(to)
        self.store = open_store(to or folder / "out")
        self._exports, self._logs = itertools.count(), itertools.count()
        settings = TINY | {"group_by": "none", "source": folder / "sales.csv", "to": self.store.location}
        settings |= {"search": "never", "retries": 1, "retry_seconds": 0.5}
        self._variables = {name: value for name, value in os.environ.items() if not _ours(name)} | NO_TELEMETRY
        self._variables |= {f"HEMCAST_{name.upper()}": str(value) for name, value in settings.items()}
        self._variables |= {"PREFECT_API_URL": prefect, "PREFECT_HOME": str(folder.parent / "client")}
        self._variables |= {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "CRITICAL", "PYTHONUNBUFFERED": "1"}
        if s3 and mlflow:
            self._variables |= {"AWS_ENDPOINT_URL_S3": s3.url, "AWS_MAX_ATTEMPTS": "2"}
            self._variables |= {"MLFLOW_TRACKING_URI": mlflow.url, "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0"}
        self.run_seconds = self.publishing_seconds = 0.0
        self._import_once()
        self._first_run()

    def export_next(self) -> None:
        """The same path with new contents: last week's sales are corrected upwards."""
        frame = sales_frame()
        frame.loc[(frame["week"] == frame["week"].max()) & (frame["sku"] == "a"), "units"] += next(self._exports)
        frame.to_csv(self.folder / "sales.csv", index=False)

    def start(self, home: Path | None = None, file_limit: int | None = None) -> Run:
        variables = self._variables | {"HEMCAST_HOME": str(home or self.home)}
        return Run(variables, self.folder / f"{next(self._logs)}.log", file_limit)

    def shorten_spans(self) -> None:
        self.run_seconds, self.publishing_seconds = 0.7 * self.run_seconds, 0.7 * self.publishing_seconds

    def heal(self) -> None:
        for proxy in filter(None, (self.s3, self.mlflow)):
            proxy.heal()

    def published(self) -> str:
        return read_pointer(self.store)["run_id"]

    def agreed(self) -> str:
        return check_agreement(self.store, self.mlflow.url if self.mlflow else Home(self.home).mlflow_uri)

    def _import_once(self) -> None:
        """Prefect reads its settings when it is imported, so the process that is forked must start with them."""
        before = dict(os.environ)
        os.environ.update({name: value for name, value in self._variables.items() if name.startswith("PREFECT_")})
        _PROCESSES.set_forkserver_preload(_IMPORTS)
        warm_up = _PROCESSES.Process(target=int)
        warm_up.start()
        warm_up.join()
        os.environ.clear()
        os.environ.update(before)

    def _first_run(self) -> None:
        self.export_next()
        run = self.start()
        run.wait_for("Score earlier forecasts")  # what came before is slower in a new home than ever again
        started = time.monotonic()
        run.wait_for("Register in MLflow")
        registering = time.monotonic()
        run.wait_for("Remove old runs")
        self.run_seconds, self.publishing_seconds = time.monotonic() - started, time.monotonic() - registering
        run.succeeds()


def _ours(name: str) -> bool:
    return name.startswith(("HEMCAST_", "PREFECT_", "MLFLOW_"))
