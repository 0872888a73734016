"""One destination's part of the registry: its registered model, the alias, and its runs."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from flows.errors import TransientError, redact
from flows.home import Home, silence_telemetry
from flows.publishing.pointer import Publication
from flows.registry.names import digest, safe_name
from forecasting.errors import HemcastError, UsageError

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities.model_registry import RegisteredModel

log = logging.getLogger(__name__)
ALIAS = "champion"
DEFAULT_NAME = "hemcast"
OWNER = "destination"  # the tag that says whose a registered model or a run is
_ABSENT = "RESOURCE_DOES_NOT_EXIST"
_CLASSIC_VIEW = {"mlflow.experimentKind": "custom_model_development"}  # else the UI opens its GenAI pages


class Registry:
    def __init__(self, home: Home, destination: str, model_name: str | None = None) -> None:
        self.embedded = not os.environ.get("MLFLOW_TRACKING_URI")
        self._uri = home.mlflow_uri if self.embedded else os.environ["MLFLOW_TRACKING_URI"]
        self.shown = redact(self._uri)
        self.destination = destination
        self._home, self._wanted = home, model_name

    @cached_property
    def client(self) -> MlflowClient:
        silence_telemetry()
        # MLflow's own seven retries take minutes, and each step here is retried as a whole.
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
        os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
        from mlflow import MlflowClient

        logging.getLogger("mlflow").setLevel(os.environ.get("MLFLOW_LOGGING_LEVEL", "ERROR"))
        with self.errors():
            if self.embedded and not self._home.mlflow_database.exists():
                _create_database(self._home)
            return MlflowClient(self._uri, self._uri if self.embedded else None)

    @cached_property
    def name(self) -> str:
        """The first destination to use a registry gets the plain name, and each other one a name of its own."""
        own = f"{DEFAULT_NAME}-{safe_name(PurePosixPath(self.destination).name)}-{digest(self.destination)}"
        with self.errors():
            for name in [self._wanted] if self._wanted else [DEFAULT_NAME, own]:
                if self.ensure_model(name, {}).tags.get(OWNER) == self.destination:
                    if name == own:
                        log.info("The model %s belongs to another destination, so this one's is %s", DEFAULT_NAME, own)
                    return name
        raise UsageError(f"The registered model {name} belongs to another destination. Choose another model_name.")

    @cached_property
    def experiment(self) -> str:
        name, place = self.name, self._home.mlflow_artifacts.as_uri() if self.embedded else None
        with self.errors():
            found = self.client.get_experiment_by_name(name)
            # An experiment's place for files is fixed for ever, so a home that has moved needs a new one.
            moved = found and place and not found.artifact_location.startswith((place, str(self._home.root)))
            if found and (moved or found.lifecycle_stage != "active"):
                name = f"{name}-{digest(f'{place} {found.experiment_id}')}"
                found = self.client.get_experiment_by_name(name)
            return found.experiment_id if found else self.client.create_experiment(name, place, _CLASSIC_VIEW)

    def ensure_model(self, name: str, tags: dict[str, str]) -> RegisteredModel:
        from mlflow.exceptions import MlflowException

        if found := self._model(name):
            return found
        try:
            return self.client.create_registered_model(name, {OWNER: self.destination} | tags)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":
                raise
            return self.client.get_registered_model(name)  # another destination's run came first

    def holds(self, run: Publication) -> bool:
        if self.embedded and not self._home.mlflow_database.exists():
            return False
        with self.errors():
            model = self._model(run.model_name)
            if model is None or model.tags.get(OWNER) != self.destination:
                return False
            versions = self.client.search_model_versions(f"run_id = '{run.mlflow_run}'")
            return (run.model_name, run.model_version) in {(found.name, str(found.version)) for found in versions}

    def crown(self, run: Publication) -> None:
        """Follows the pointer, never leads it."""
        with self.errors():
            self.client.set_registered_model_alias(run.model_name, ALIAS, run.model_version)
            if self.client.get_run(run.mlflow_run).info.status == "RUNNING":
                self.client.set_terminated(run.mlflow_run)

    def discard_unfinished(self, published: Collection[str]) -> None:
        """Drop the models of runs that died before they were published. Only the destination's lock holder may."""
        with self.errors():
            for found in self.client.search_runs([self.experiment], "attributes.status = 'RUNNING'"):
                run = found.info.run_id
                if found.data.tags.get(OWNER) != self.destination:
                    continue
                if run not in published:
                    self.forget(run)
                self.client.set_terminated(run, "FINISHED" if run in published else "FAILED")

    def forget(self, mlflow_run: str) -> None:
        """Remove a run's model versions and their files, unless one has an alias. Its settings and metrics stay."""
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        with self.errors():
            versions = self.client.search_model_versions(f"run_id = '{mlflow_run}'")
            if any(self.client.get_model_version(found.name, found.version).aliases for found in versions):
                return
            for found in versions:
                get_artifact_repository(str(found.source), tracking_uri=self._uri).delete_artifacts()
                self.client.delete_model_version(found.name, found.version)

    def link(self, mlflow_run: str) -> str | None:
        if not self._uri.startswith("http"):
            return None
        server = self.shown.replace("***@", "").rstrip("/")
        return f"{server}/#/experiments/{self.experiment}/runs/{mlflow_run}?workflowType=machine_learning"

    @contextmanager
    def errors(self) -> Iterator[None]:
        from mlflow.exceptions import MlflowException
        from requests import RequestException
        from sqlalchemy.exc import SQLAlchemyError

        try:
            yield
        except (MlflowException, RequestException, SQLAlchemyError, OSError) as error:
            cause = redact(str(error)).partition("\n")[0][:300]
            if isinstance(error, MlflowException):
                passing = error.get_http_status_code() >= 500 or error.error_code == "REQUEST_LIMIT_EXCEEDED"
            else:
                passing = getattr(getattr(error, "response", None), "status_code", 500) >= 500
            kind = TransientError if passing and not self.embedded else HemcastError
            raise kind(f"MLflow at {self.shown} cannot be used: {cause}") from None

    def _model(self, name: str) -> RegisteredModel | None:
        from mlflow.exceptions import MlflowException

        try:
            return self.client.get_registered_model(name)
        except MlflowException as error:
            if error.error_code != _ABSENT:
                raise
            return None


def _create_database(home: Home) -> None:
    """Made aside and then moved, since SQLite keeps half of a migration that is killed and MLflow cannot finish it."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    home.mlflow_database.parent.mkdir(parents=True, exist_ok=True)
    home.scratch.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=home.scratch) as folder:
        draft = Path(folder) / "mlflow.db"
        SqlAlchemyStore(f"sqlite:///{draft.as_posix()}", home.mlflow_artifacts.as_uri()).engine.dispose()
        draft.replace(home.mlflow_database)
