"""S3, a disk and MLflow in memory, beneath hemcast's own stores and registry. Each call passes through a process."""

import errno
import hashlib
import io
import os
from datetime import UTC, datetime
from functools import partial
from types import SimpleNamespace

from botocore.exceptions import ClientError
from mlflow.exceptions import MlflowException
from mlflow.protos import databricks_pb2 as codes

from flows.registry.client import Registry
from flows.storage.local import LocalStore, writing

_S3_ANSWERS = {
    "409": (409, "ConditionalRequestConflict"),
    "412": (412, "PreconditionFailed"),
    "503": (503, "ServiceUnavailable"),
    "full": (403, "QuotaExceeded"),
    "missing": (404, "NoSuchKey"),
}
_MODIFIED = datetime(2024, 1, 1, tzinfo=UTC)


def s3_failure(kind):
    status, code = _S3_ANSWERS[kind]
    raise ClientError({"Error": {"Code": code}, "ResponseMetadata": {"HTTPStatusCode": status}}, "request")


class S3Client:
    """The calls of boto3's that S3Store makes."""

    def __init__(self, objects, process):
        self._objects, self._process = objects, process

    def get_object(self, Bucket, Key):
        data = self._process.read(lambda: self._stored(Key), s3_failure)
        return {"Body": io.BytesIO(data), "ETag": _etag(data)}

    def head_object(self, Bucket, Key):
        data = self._process.read(lambda: self._stored(Key), s3_failure)
        return {"ContentLength": len(data), "LastModified": _MODIFIED}

    def put_object(self, Bucket, Key, Body, ContentType, IfMatch=None, IfNoneMatch=None):
        def put():
            if (IfNoneMatch and Key in self._objects) or (IfMatch and IfMatch != _etag(self._stored(Key))):
                s3_failure("412")
            self._objects[Key] = Body
            return {"ETag": _etag(Body)}

        return self._process.write(put, s3_failure, conditional=bool(IfMatch or IfNoneMatch))

    def delete_object(self, Bucket, Key):
        self._process.write(lambda: self._objects.pop(Key, None), s3_failure)

    def get_paginator(self, name):
        return self

    def paginate(self, Bucket, Prefix):
        keys = self._process.read(lambda: sorted(key for key in self._objects if key.startswith(Prefix)), s3_failure)
        return [{"Contents": [{"Key": key, "Size": 0, "LastModified": _MODIFIED} for key in keys]}]

    def _stored(self, key):
        return self._objects[key] if key in self._objects else s3_failure("missing")


def _etag(data):
    return f'"{hashlib.md5(data).hexdigest()}"'


class Folder(LocalStore):
    """A real folder, with its real locks."""

    def __init__(self, root, process):
        super().__init__(root)
        self._process = process

    def write(self, key, data):
        self._process.write(partial(super().write, key, data), self._failure)

    def delete(self, key):
        self._process.write(partial(super().delete, key), self._failure)

    def _failure(self, kind):
        number = errno.ENOSPC if kind == "full" else errno.EIO
        with writing(self.root):
            raise OSError(number, os.strerror(number))


class Mlflow:
    """The calls of MlflowClient's that Registry makes."""

    WRITES = ("create", "set", "delete", "log")

    def __init__(self):
        self.models, self.versions, self.runs, self.files = {}, {}, {}, set()
        self.champion, self._last_version = None, 0

    def get_registered_model(self, name):
        return self.models.get(name) or _absent()

    def create_registered_model(self, name, tags):
        return self.models.setdefault(name, SimpleNamespace(tags=tags))

    def get_experiment_by_name(self, name):
        return SimpleNamespace(experiment_id="1", lifecycle_stage="active", artifact_location="files")

    def create_run(self, experiment, started, tags, name):
        run = f"run{len(self.runs)}"
        info = SimpleNamespace(run_id=run, status="RUNNING", lifecycle_stage="active", artifact_uri=run)
        self.runs[run] = SimpleNamespace(info=info, data=SimpleNamespace(tags=tags))
        return self.runs[run]

    def get_run(self, run):
        return self.runs.get(run) or _absent()

    def search_runs(self, experiments, condition):
        return [run for run in self.runs.values() if f"'{run.info.status}'" in condition]

    def set_terminated(self, run, status="FINISHED"):
        self.runs[run].info.status = status

    def log_artifacts(self, run, folder):
        self.files.add(f"{run}/model")

    def list_artifacts(self, run, path):
        return self.files & {f"{run}/{path}"}

    def delete_files(self, source):
        self.files.discard(source)

    def create_model_version(self, name, source, run, tags):
        self._last_version += 1
        version = str(self._last_version)
        self.versions[version] = SimpleNamespace(name=name, version=version, source=source, run_id=run)
        return self.versions[version]

    def search_model_versions(self, condition):
        return [version for version in self.versions.values() if f"'{version.run_id}'" in condition]

    def get_model_version(self, name, version):
        found = self.versions.get(version) or _absent()
        return SimpleNamespace(aliases=["champion"] * (found.version == self.champion))

    def delete_model_version(self, name, version):
        self.versions.pop(version, None) or _absent()
        self.champion = None if self.champion == version else self.champion

    def set_registered_model_alias(self, name, alias, version):
        self.champion = (self.versions.get(version) or _absent()).version


def _absent():
    raise MlflowException("It does not exist.", codes.RESOURCE_DOES_NOT_EXIST)


def _mlflow_failure(kind):
    raise MlflowException(kind, codes.TEMPORARILY_UNAVAILABLE)


class _MlflowClient:
    def __init__(self, server, process):
        self._server, self._process = server, process

    def __getattr__(self, name):
        send = self._process.write if name.startswith(Mlflow.WRITES) else self._process.read
        return lambda *given: send(partial(getattr(self._server, name), *given), _mlflow_failure)


class MemoryRegistry(Registry):
    def __init__(self, home, destination, server, process):
        super().__init__(home, destination)
        self.embedded = False
        self.client = _MlflowClient(server, process)

    def _files_at(self, source):
        return SimpleNamespace(delete_artifacts=partial(self.client.delete_files, source))
