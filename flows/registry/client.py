"""One destination's part of the registry: its registered model, the alias, and its runs."""

from __future__ import annotations

import logging
import os
import re
import secrets
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from flows._home.databases import with_driver
from flows._home.home import Home, silence_telemetry
from flows._home.mlflow_database import prepare_database
from flows._results.publication import Publication
from flows.errors import TransientError, redact
from flows.registry._failures import is_passing
from flows.registry.names import digest, safe_name
from forecasting.errors import HemcastError, UsageError

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import RunInfo
    from mlflow.entities.model_registry import RegisteredModel
    from mlflow.store.artifact.artifact_repo import ArtifactRepository

log = logging.getLogger(__name__)
ALIAS = "champion"
DEFAULT_NAME = "hemcast"
OWNER = "destination"  # the tag that says whose a registered model or a run is
_ABSENT = "RESOURCE_DOES_NOT_EXIST"
_LONGEST_CAUSE = 300
_AUTOFLUSH = re.compile(r"\(raised as a result of Query-invoked autoflush.*\n")  # SQLAlchemy puts it before the cause
_CLASSIC_VIEW = {"mlflow.experimentKind": "custom_model_development"}  # else the UI opens its GenAI pages


class Registry:
    def __init__(self, home: Home, destination: str, model_name: str | None = None) -> None:
        self.embedded = not os.environ.get("MLFLOW_TRACKING_URI")
        self._uri = home.mlflow_uri if self.embedded else with_driver(os.environ["MLFLOW_TRACKING_URI"])
        self.shown = redact(self._uri)
        self.destination = destination
        self._home = home
        self._wanted = model_name

    @cached_property
    def client(self) -> MlflowClient:
        silence_telemetry()
        # MLflow's own seven retries take minutes, and each step here is retried as a whole.
        os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "2")
        os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
        from mlflow import MlflowClient

        logging.getLogger("mlflow").setLevel(os.environ.get("MLFLOW_LOGGING_LEVEL", "ERROR"))
        if not self.embedded and _is_unity_catalog(self._uri):
            raise UsageError("Unity Catalog is not supported. Set MLFLOW_REGISTRY_URI to an MLflow model registry.")
        with self.errors():
            if self.embedded:
                prepare_database(self._home)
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
        name = self.name
        place = self._home.mlflow_artifacts.as_uri() if self.embedded else None
        with self.errors():
            while found := self.client.get_experiment_by_name(name):
                # MLflow fixes an experiment's place for files, and keeps the name of one that is deleted.
                elsewhere = place and not found.artifact_location.startswith((place, str(self._home.root)))
                if found.lifecycle_stage == "active" and not elsewhere:
                    return found.experiment_id
                name = f"{self.name}-{digest(f'{place} {found.experiment_id}')}"
            return self.client.create_experiment(name, place, _CLASSIC_VIEW)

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
        """Whether the run's model is registered and still has its files. Those of a deleted run go at `mlflow gc`."""
        if self.embedded and not self._home.mlflow_database.exists():
            return False
        with self.errors():
            model = self._model(run.model_name)
            if model is None or model.tags.get(OWNER) != self.destination or not self._has_version(run):
                return False
            return self._is_active(run.mlflow_run) and bool(self.client.list_artifacts(run.mlflow_run, "model"))

    def champion_version(self, name: str) -> str | None:
        with self.errors():
            model = self._model(name)
        version = model.aliases.get(ALIAS) if model else None
        return None if version is None else str(version)

    def crown(self, run: Publication) -> None:
        """Follows the pointer, never leads it."""
        with self.errors():
            self.client.set_registered_model_alias(run.model_name, ALIAS, run.model_version)
            if self.client.get_run(run.mlflow_run).info.status == "RUNNING":
                self.client.set_terminated(run.mlflow_run)

    def discard_unfinished(self, published: Collection[str]) -> None:
        """Drop the models of runs that died before they were published. Only the destination's lock holder may."""
        self.close_runs(self.unfinished(), published)

    def forget(self, mlflow_run: str) -> None:
        """Remove a run's model versions and their files, unless one has an alias. Its settings and metrics stay."""
        with self.errors():
            versions = self.client.search_model_versions(f"run_id = '{mlflow_run}'")
            if any(self.client.get_model_version(found.name, found.version).aliases for found in versions):
                return
            for found in versions:
                self._delete_files(str(found.source))
                self.client.delete_model_version(found.name, found.version)

    def link(self, mlflow_run: str) -> str | None:
        if not self._uri.startswith("http"):
            return None
        server = self.shown.replace("***@", "").rstrip("/")
        return f"{server}/#/experiments/{self.experiment}/runs/{mlflow_run}?workflowType=machine_learning"

    @contextmanager
    def errors(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if (passing := is_passing(error)) is None:
                raise
            cause = redact(_AUTOFLUSH.sub("", str(error))).partition("\n")[0][:_LONGEST_CAUSE]
            kind = TransientError if passing and not self.embedded else HemcastError
            advice = " If its database is damaged, run `hemcast repair`." if self.embedded else ""
            raise kind(f"MLflow at {self.shown} cannot be used: {cause}{advice}") from None

    def start_run(self, name: str, tags: dict[str, str], started: float | None = None) -> RunInfo:
        """It stays RUNNING until it is crowned, which is how the next run tells one that died."""
        milliseconds = None if started is None else int(started * 1000)
        return self.client.create_run(self.experiment, milliseconds, tags | {OWNER: self.destination}, name).info

    def add_version(self, name: str, run: RunInfo, path: str, tags: dict[str, str]) -> str:
        return str(self.client.create_model_version(name, f"{run.artifact_uri}/{path}", run.run_id, tags).version)

    def unfinished(self) -> list[str]:
        with self.errors():
            running = self.client.search_runs([self.experiment], "attributes.status = 'RUNNING'")
            return [run.info.run_id for run in running if run.data.tags.get(OWNER) == self.destination]

    def close_runs(self, unfinished: Collection[str], published: Collection[str]) -> None:
        with self.errors():
            for run in unfinished:
                if run not in published:
                    self.forget(run)
                self.client.set_terminated(run, "FINISHED" if run in published else "FAILED")

    def _delete_files(self, source: str) -> None:
        """Files that may not be deleted, or whose run is gone, hold nothing up."""
        try:
            with self.errors():
                self._files_at(source).delete_artifacts()
        except TransientError:
            raise
        except HemcastError as error:
            log.warning("The files at %s were not deleted. %s", redact(source), error)

    def try_artifacts(self, location: str) -> bool:
        """Write a file where models go, and delete it. False if it could not be deleted."""
        with self.errors():
            files = self._files_at(f"{location.rstrip('/')}/hemcast-probe-{secrets.token_hex(4)}")
        with tempfile.TemporaryDirectory() as folder:
            probe = Path(folder) / "probe.txt"
            probe.write_text("hemcast tried this artifact store. This file is safe to delete.\n")
            try:
                with self.errors():
                    files.log_artifact(str(probe))
            except HemcastError as error:
                advice = "Check that the place exists, and the AWS_* variables of whichever machine writes there."
                raise type(error)(f"No model can be stored at {redact(location)}. {error} {advice}") from None
        with suppress(HemcastError), self.errors():
            files.delete_artifacts()
            return True
        return False

    def _files_at(self, source: str) -> ArtifactRepository:
        from mlflow.store.artifact.artifact_repository_registry import get_artifact_repository

        return get_artifact_repository(source, tracking_uri=self._uri)

    def follow_move(self, run: Publication) -> None:
        """Take over the models of a local destination that was moved here, with this run in it."""
        if self.embedded and not self._home.mlflow_database.exists():
            return
        with self.errors():
            model = self._model(run.model_name)
            before = model.tags.get(OWNER, "") if model else ""
            moved = before != self.destination and Path(before).is_absolute() and not Path(before).exists()
            if moved and self._has_version(run):
                log.info("The model %s follows its destination from %s.", run.model_name, before)
                self.client.set_registered_model_tag(run.model_name, OWNER, self.destination)

    def _has_version(self, run: Publication) -> bool:
        versions = self.client.search_model_versions(f"run_id = '{run.mlflow_run}'")
        return (run.model_name, run.model_version) in {(found.name, str(found.version)) for found in versions}

    def _is_active(self, mlflow_run: str) -> bool:
        from mlflow.exceptions import MlflowException

        try:
            return self.client.get_run(mlflow_run).info.lifecycle_stage == "active"
        except MlflowException as error:
            if error.error_code != _ABSENT:
                raise
            return False

    def _model(self, name: str) -> RegisteredModel | None:
        from mlflow.exceptions import MlflowException

        try:
            return self.client.get_registered_model(name)
        except MlflowException as error:
            if error.error_code != _ABSENT:
                raise
            return None


def _is_unity_catalog(tracking_uri: str) -> bool:
    """It is the default registry of Databricks, and wants dots in a model's name."""
    if registry_uri := os.environ.get("MLFLOW_REGISTRY_URI"):
        return registry_uri.startswith(("databricks-uc", "uc:"))
    return tracking_uri.startswith("databricks")
