import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    DO_NOT_TRACK="1",
    GX_ANALYTICS_ENABLED="false",
    MLFLOW_DISABLE_TELEMETRY="true",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    RAY_USAGE_STATS_ENABLED="0",
)
os.environ.setdefault("OMP_NUM_THREADS", "1")
STARTUP = str(Path(__file__).with_name("startup"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), STARTUP]))
gc.set_threshold(100_000)  # as in startup/sitecustomize.py

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


# Files whose tests mostly train networks or run long property checks
SLOW_FILES = {"every_model", "learning", "learnt_models", "patchtsdd", "pretrained", "pretraining", "race", "search"}
SLOW_FILES |= {"round_trip", "transfers", "limits", "sequences"}


def pytest_configure(config):
    config.addinivalue_line("markers", "server: starts a server, a browser or worker processes; all of tests/e2e does")
    config.addinivalue_line("markers", "slow: takes over about three seconds. `make quick` leaves both kinds out")


def pytest_itemcollected(item):
    if item.path.is_relative_to(Path(__file__).with_name("e2e")):
        item.add_marker("server")
    if item.path.stem.removeprefix("test_") in SLOW_FILES:
        item.add_marker("slow")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data beside the checkout. Tests that need it skip without it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("there is no ../shared folder")
    return folder
