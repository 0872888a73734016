"""SeaweedFS on loopback: a real object store, which checks signatures and conditions as moto does not."""

import json
import shutil
import subprocess
import time
from contextlib import contextmanager

import boto3
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from tests.e2e.servers import free_ports

_START_SECONDS = 120
_PARTS = ("master", "volume", "filer", "s3")
_IDENTITY = {"name": "test", "credentials": [{"accessKey": "test", "secretKey": "test"}], "actions": ["Admin"]}


def has_seaweed():
    return shutil.which("weed") is not None


@contextmanager
def serve_seaweed(folder):
    """Gives the S3 endpoint, once it takes a write."""
    (folder / "s3.json").write_text(json.dumps({"identities": [_IDENTITY]}))
    names = [f"{part}.port{protocol}" for part in _PARTS for protocol in ("", ".grpc")]
    ports = dict(zip(names, free_ports(len(names)), strict=True))
    options = ports | {
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "dir": folder,
        "master.telemetry": "false",
        "master.electionTimeout": "300ms",
        "master.volumeSizeLimitMB": 64,
        "volume.max": 1000,  # each bucket takes seven
        "volume.minFreeSpace": "10MiB",
        "s3.config": folder / "s3.json",
        "s3.port.iceberg": 0,
    }
    command = ["weed", "server", "-s3", *(f"-{name}={value}" for name, value in options.items())]
    endpoint = f"http://127.0.0.1:{ports['s3.port']}"
    with (folder / "log").open("w") as log, subprocess.Popen(command, cwd=folder, stdout=log, stderr=log) as server:
        try:
            deadline = time.monotonic() + _START_SECONDS
            while not _takes_a_write(endpoint):
                if server.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"SeaweedFS did not start:\n{(folder / 'log').read_text()}")
                time.sleep(0.5)
            yield endpoint
        finally:
            server.kill()


def _takes_a_write(endpoint):
    session = boto3.Session("test", "test", region_name="us-east-1")
    client = session.client("s3", endpoint_url=endpoint, config=Config(retries={"total_max_attempts": 1}))
    try:
        if not client.list_buckets().get("Buckets"):
            client.create_bucket(Bucket="ready")
        client.put_object(Bucket="ready", Key="ready", Body=b"yes")
    except (BotoCoreError, ClientError):
        return False
    return True
