"""Real servers on loopback, started once for each test process.

A module that uses `prefect_api` or `mlflow_server` sets `pytestmark = pytest.mark.xdist_group(...)`, so that its
tests share one process, and so one server.
"""

import os

import pytest
from moto.server import ThreadedMotoServer

from flows.embedded import flush_to_prefect
from tests.e2e.sales import TINY, sales_frame
from tests.e2e.seaweed import has_seaweed, serve_seaweed
from tests.e2e.servers import new_bucket, serve_mlflow, serve_prefect


@pytest.fixture(autouse=True)
def no_outside_settings(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("HEMCAST_", "AWS_PROFILE", "MLFLOW_TRACKING_", "MLFLOW_REGISTRY_", "PREFECT_API_")):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API's address. The server runs all of its services, the scheduler among them."""
    with serve_prefect(tmp_path_factory.mktemp("prefect")) as url:
        yield url
        flush_to_prefect()  # what is still queued at exit would be sent again and again to a server that is gone


@pytest.fixture
def prefect_api(prefect_server, no_outside_settings, monkeypatch, tmp_path_factory):
    """The same address, in use by this process and its children."""
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect-client")))
    from prefect.settings import PREFECT_API_URL, temporary_settings

    monkeypatch.setenv("PREFECT_API_URL", prefect_server)
    with temporary_settings({PREFECT_API_URL: prefect_server}):
        yield prefect_server


@pytest.fixture(scope="session")
def mlflow_server(tmp_path_factory):
    """The tracking address. Set MLFLOW_TRACKING_URI to use it."""
    with serve_mlflow(tmp_path_factory.mktemp("mlflow")) as url:
        yield url


@pytest.fixture(scope="session")
def s3_server():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture(scope="session")
def seaweed_server(tmp_path_factory):
    if not has_seaweed():
        pytest.skip("SeaweedFS's program `weed` is not on the PATH")
    with serve_seaweed(tmp_path_factory.mktemp("seaweed")) as endpoint:
        yield endpoint


@pytest.fixture
def s3_endpoint(request):
    """moto's, unless the test or its module chooses another."""
    return request.getfixturevalue(getattr(request, "param", "s3_server"))


@pytest.fixture
def bucket(s3_endpoint, no_outside_settings, monkeypatch):
    """A new bucket, as s3://name, with the AWS_* variables set for this process and its children."""
    return new_bucket(s3_endpoint, monkeypatch)


@pytest.fixture
def tiny(tmp_path):
    """Settings, as a dict, for a run of a few seconds on a small file."""
    sales_frame().to_csv(tmp_path / "sales.csv", index=False)
    places = {"source": "sales.csv", "to": "out", "home": "home"}
    return TINY | {name: str(tmp_path / place) for name, place in places.items()}


@pytest.fixture(scope="session")
def common_home(tmp_path_factory):
    return tmp_path_factory.mktemp("common") / "home"


@pytest.fixture
def shop(prefect_api, common_home, tmp_path, monkeypatch):
    from tests.e2e.shop import Shop

    # Most of these runs find every fit in the cache, so workers start only if one is missing.
    monkeypatch.setattr("flows.compute.machine.ThisMachine.warm_up", lambda *_, **__: None)
    return Shop(tmp_path, common_home)
