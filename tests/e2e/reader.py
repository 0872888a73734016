"""A downstream report: it knows the published layout, and nothing of hemcast's code."""

import hashlib
import io
import json
import threading
from contextlib import contextmanager

import pandas as pd
from mlflow import MlflowClient


def read_pointer(store):
    return json.loads(store.read("latest.json"))


def read_csv(store, key="latest/forecast.csv"):
    text = {"sku": str, "model_version": str}
    return pd.read_csv(io.BytesIO(store.read(key)), dtype=text, keep_default_na=False, na_values={"patchtsdd": ""})


def check_whole(store):
    """The pointer names a complete run, and each copy is, byte for byte, some one run's file."""
    pointer = read_pointer(store)
    for name, checksum in pointer["checksums"].items():
        assert hashlib.sha256(store.read(f"{pointer['path']}/{name}")).hexdigest() == checksum, name
    for name, read in (("forecast.csv", pd.read_csv), ("forecast.parquet", pd.read_parquet)):
        copy = store.read(f"latest/{name}")
        (run_id,) = set(read(io.BytesIO(copy))["run_id"])
        assert copy == store.read(f"runs/{run_id}/{name}"), name


def check_agreement(store, tracking_uri):
    """The pointer, both copies and the alias name one run. Gives its id."""
    check_whole(store)
    pointer = read_pointer(store)
    champion = MlflowClient(tracking_uri).get_model_version_by_alias(pointer["model_name"], "champion")
    expected = (pointer["run_id"], pointer["model_version"])
    assert (champion.tags["run_id"], str(champion.version)) == expected
    for table in (read_csv(store), pd.read_parquet(io.BytesIO(store.read("latest/forecast.parquet")))):
        assert set(zip(table["run_id"], table["model_version"], strict=True)) == {expected}
    return pointer["run_id"]


@contextmanager
def polling(store, seconds):
    """Reads the destination again and again. Gives a list that gains None for each whole read, or else the error."""
    reads, stop = [], threading.Event()

    def poll():
        while not stop.wait(seconds):
            try:
                reads.append(check_whole(store))
            except Exception as error:
                reads.append(error)

    reader = threading.Thread(target=poll)
    reader.start()
    try:
        yield reads
    finally:
        stop.set()
        reader.join()
