"""An S3 prefix as a store. The endpoint and the credentials come from the usual AWS settings."""

from __future__ import annotations

import io
import mimetypes
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import boto3
from boto3.s3.transfer import TransferConfig
from botocore.config import Config

from flows.errors import ConflictError, redact
from flows.storage._s3_errors import OverlapError, s3_errors
from flows.storage.base import MOST_BYTES_HELD, Item, Lock, Store
from flows.storage.lease import Lease
from flows.storage.local import writing
from forecasting.errors import UsageError

CONNECTIONS = 16
_PART_BYTES = 64 * 2**20  # a larger object is sent in parts, since one request holds 5 GB at most
_OVERLAP_PAUSES = (0.1, 0.3, 1.0)  # seconds
_CHECKSUM_OPTIONS = ("request_checksum_calculation", "response_checksum_validation")


class S3Store(Store):
    def __init__(self, location: str) -> None:
        self.bucket, _, prefix = location.removeprefix("s3://").partition("/")
        if not self.bucket:
            raise UsageError(f"{location} names no bucket. Write s3://bucket/prefix.")
        self._prefix = prefix.strip("/") + "/" if prefix.strip("/") else ""
        self.location = f"s3://{self.bucket}/{self._prefix}".rstrip("/")
        self._bare_etags = False  # whether this store wants an ETag without its quotes in If-Match
        with self._errors(""):
            self._client = _connect()

    def read_versioned(self, key: str) -> tuple[bytes, str]:
        with self._errors(key):
            answer = self._client.get_object(Bucket=self.bucket, Key=self._prefix + key)
            return answer["Body"].read(), answer["ETag"]

    @contextmanager
    def opened(self, key: str) -> Iterator[IO[bytes]]:
        with self._errors(key):
            body = self._client.get_object(Bucket=self.bucket, Key=self._prefix + key)["Body"]
        with tempfile.SpooledTemporaryFile(MOST_BYTES_HELD) as file:
            with writing(Path(tempfile.gettempdir())), self._errors(key):
                shutil.copyfileobj(body, file)
            file.seek(0)
            yield file

    def write(self, key: str, data: bytes) -> None:
        if len(data) > _PART_BYTES:
            self._write_in_parts(key, io.BytesIO(data))
        else:
            self._put(key, data)

    def write_if(self, key: str, data: bytes, version: str | None) -> str:
        for bare in (self._bare_etags, not self._bare_etags):
            with suppress(ConflictError, FileNotFoundError):
                written = self._put_if(key, data, version.strip('"') if version and bare else version)
                self._bare_etags = bare if version else self._bare_etags
                return written
            try:
                stored, current = self.read_versioned(key)
            except FileNotFoundError:
                break
            if stored == data:  # boto3 sends a request again if its answer is lost, and that one loses to the first
                return current
            if current != version:
                break
            # The object is unchanged, so it was the ETag's spelling that the store refused, as some Ceph releases do.
        raise ConflictError(f"{self.address(key)} was changed by another writer.")

    def exists(self, key: str) -> bool:
        return self.item(key) is not None

    def item(self, key: str) -> Item | None:
        with suppress(FileNotFoundError), self._errors(key):
            answer = self._client.head_object(Bucket=self.bucket, Key=self._prefix + key)
            return Item(key, answer["ContentLength"], answer["LastModified"].timestamp())
        return None

    def items(self, prefix: str = "") -> list[Item]:
        with self._errors(prefix):
            listing = self._client.get_paginator("list_objects_v2")
            return [
                Item(entry["Key"].removeprefix(self._prefix), entry["Size"], entry["LastModified"].timestamp())
                for page in listing.paginate(Bucket=self.bucket, Prefix=self._prefix + prefix)
                for entry in page.get("Contents", ())
                if not entry["Key"].endswith("/")
            ]

    def delete(self, key: str) -> None:
        with suppress(FileNotFoundError), self._errors(key):
            self._client.delete_object(Bucket=self.bucket, Key=self._prefix + key)

    def lock(self) -> Lock:
        return Lease(self)

    def _put_if(self, key: str, data: bytes, version: str | None) -> str:
        """S3 answers 409 to a write that overlaps another, and asks for it to be sent again."""
        condition = {"IfNoneMatch": "*"} if version is None else {"IfMatch": version}
        for pause in _OVERLAP_PAUSES:
            with suppress(OverlapError):
                return self._put(key, data, **condition)
            time.sleep(pause)
        return self._put(key, data, **condition)

    def _put(self, key: str, data: bytes, **conditions: Any) -> str:
        with self._errors(key):
            return self._client.put_object(
                Bucket=self.bucket, Key=self._prefix + key, Body=data, ContentType=_media_type(key), **conditions
            )["ETag"]

    def _write_in_parts(self, key: str, file: IO[bytes]) -> None:
        """The object appears when its last part has arrived, and the parts of a failed upload are discarded."""
        parts = TransferConfig(multipart_threshold=_PART_BYTES, multipart_chunksize=_PART_BYTES)
        details = {"ContentType": _media_type(key)}
        with self._errors(key):
            self._client.upload_fileobj(file, self.bucket, self._prefix + key, details, Config=parts)

    def _errors(self, key: str) -> AbstractContextManager[None]:
        return s3_errors(self.address(key))


def _connect() -> Any:
    session = boto3.Session()
    retries = {"mode": os.environ.get("AWS_RETRY_MODE", "standard")}
    config = Config(retries=retries, connect_timeout=10, max_pool_connections=CONNECTIONS)
    try:
        client = session.client("s3", config=config)
    except ValueError as error:
        raise UsageError(
            f"{redact(str(error))}. Write AWS_ENDPOINT_URL in full, such as https://s3.example.com:9000."
        ) from None
    if ".amazonaws.com" in client.meta.endpoint_url:
        return client
    # Many other stores refuse the checksum headers that boto3 adds by default.
    checksums = {name: os.environ.get(f"AWS_{name.upper()}", "when_required") for name in _CHECKSUM_OPTIONS}
    return session.client("s3", config=config.merge(Config(**checksums)))


def _media_type(key: str) -> str:
    """So that a browser shows the report."""
    kind = mimetypes.guess_type(key)[0] or "application/octet-stream"
    return f"{kind}; charset=utf-8" if kind.startswith("text/") else kind
