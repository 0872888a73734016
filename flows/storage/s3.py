"""An S3 prefix as a store. The endpoint and the credentials come from the usual AWS settings."""

from __future__ import annotations

import mimetypes
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import boto3
from botocore import exceptions
from botocore.config import Config

from flows.errors import ConflictError, TransientError, redact
from flows.storage.base import Item, Lock, Store
from flows.storage.lease import Lease
from forecasting.errors import HemcastError, UsageError

CONNECTIONS = 16
_MISSING = ("NoSuchKey", "NotFound", "404")
_LOST_RACE = ("PreconditionFailed", "ConditionalRequestConflict")
_PASSING = ("SlowDown", "RequestTimeout", "Throttling", "429")
_NETWORK = (exceptions.ConnectionError, exceptions.HTTPClientError, exceptions.IncompleteReadError)


class S3Store(Store):
    def __init__(self, location: str) -> None:
        self.bucket, _, prefix = location.removeprefix("s3://").partition("/")
        if not self.bucket:
            raise UsageError(f"{location} names no bucket. Write s3://bucket/prefix.")
        self._prefix = prefix.strip("/") + "/" if prefix.strip("/") else ""
        self.location = f"s3://{self.bucket}/{self._prefix}".rstrip("/")
        retries = {"mode": os.environ.get("AWS_RETRY_MODE", "standard")}
        with self._errors(""):
            self._client = boto3.Session().client(
                "s3", config=Config(retries=retries, connect_timeout=10, max_pool_connections=CONNECTIONS)
            )

    def read_versioned(self, key: str) -> tuple[bytes, str]:
        with self._errors(key):
            answer = self._client.get_object(Bucket=self.bucket, Key=self._prefix + key)
            return answer["Body"].read(), answer["ETag"]

    def write(self, key: str, data: bytes) -> None:
        self._put(key, data)

    def write_if(self, key: str, data: bytes, version: str | None) -> str:
        try:
            return self._put(key, data, **({"IfNoneMatch": "*"} if version is None else {"IfMatch": version}))
        except (ConflictError, FileNotFoundError):
            # Where an answer is lost, boto3 sends the request again, and that one loses to the first.
            with suppress(FileNotFoundError):
                stored, current = self.read_versioned(key)
                if stored == data:
                    return current
            raise ConflictError(f"{self.address(key)} was changed by another writer.") from None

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

    def _put(self, key: str, data: bytes, **conditions: Any) -> str:
        kind = mimetypes.guess_type(key)[0] or "application/octet-stream"  # so that a browser shows the report
        if kind.startswith("text/"):
            kind += "; charset=utf-8"
        with self._errors(key):
            return self._client.put_object(
                Bucket=self.bucket, Key=self._prefix + key, Body=data, ContentType=kind, **conditions
            )["ETag"]

    @contextmanager
    def _errors(self, key: str) -> Iterator[None]:
        address = self.address(key)
        try:
            yield
        except exceptions.ClientError as error:
            code = error.response.get("Error", {}).get("Code", "")
            status = error.response.get("ResponseMetadata", {}).get("HTTPStatusCode", 0)
            if code in _MISSING:
                raise FileNotFoundError(address) from None
            if code in _LOST_RACE:
                raise ConflictError(address) from None
            if code == "NoSuchBucket":
                raise HemcastError(f"There is no bucket {self.bucket!r}. Check its name and the endpoint.") from None
            if status == 501:
                raise HemcastError(f"The store of {address} lacks conditional writes, which hemcast needs.") from None
            if status >= 500 or code in _PASSING:
                raise TransientError(f"S3 answered {status} ({code}) for {address}. Try again later.") from None
            raise HemcastError(f"S3 answered {status} ({code}) for {address}. Check the credentials.") from None
        except _NETWORK as error:
            raise TransientError(f"S3 cannot be reached for {address}: {redact(str(error))}") from None
        except exceptions.NoCredentialsError:
            raise HemcastError(
                f"There are no AWS credentials for {address}. "
                "Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
            ) from None
        except exceptions.BotoCoreError as error:
            raise HemcastError(f"Cannot use {address}: {redact(str(error))}") from None
