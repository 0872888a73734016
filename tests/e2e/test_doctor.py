"""`hemcast doctor`, on a sound site and on one with faults."""

import json
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from flows.cli import app
from flows.cli.operating import _NO_RETRIES
from flows.serving import deploy
from flows.settings import checked_settings
from flows.storage import open_store
from forecasting.errors import HemcastError
from forecasting.models._pretrained import weights
from tests.e2e.postgres import USER, postgres_programs, serve_postgres
from tests.e2e.proxy import FaultyProxy, ignoring_conditions
from tests.e2e.sales import sales_frame
from tests.e2e.servers import free_port
from tests.e2e.webhook import webhook

pytestmark = pytest.mark.xdist_group("weekly")
PASSWORD = "hunter22"


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    """Gives the exit status, and the checks by name."""
    monkeypatch.chdir(tmp_path)
    for name, value in _NO_RETRIES.items():  # so that they are unset again afterwards
        monkeypatch.setenv(name, value)
    sales_frame().to_csv("sales.csv", index=False)

    def ask(*arguments, **settings):
        variables = {f"HEMCAST_{name.upper()}": value for name, value in settings.items()}
        ended = CliRunner().invoke(app, ["doctor", "--json", *arguments], env=variables, catch_exceptions=False)
        assert PASSWORD not in ended.output
        return ended.exit_code, {check["name"]: check for check in json.loads(ended.stdout)["checks"]}

    return ask


def faults(checks):
    return {name: check["detail"] for name, check in checks.items() if check["state"] == "fault"}


def disk_with(free):
    return lambda path: SimpleNamespace(free=free)


def test_a_sound_site_passes_and_keeps_no_trace(doctor, prefect_api, bucket, mlflow_server, tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_server)
    with webhook("doctor"):
        status, checks = doctor("sales.csv", "--to", f"{bucket}/out", notify="custom-webhook/doctor")
    assert (status, faults(checks)) == (0, {})
    assert {checks[name]["state"] for name in ("source", "destination", "registry", "artifacts", "notify")} == {"ok"}
    assert open_store(bucket).list() == [] and [path.name for path in tmp_path.iterdir()] == ["sales.csv"]


def test_each_fault_is_named_on_its_own_line_with_what_to_do(doctor, prefect_api, bucket, s3_server, monkeypatch):
    to = f"{bucket}/out"
    deploy(checked_settings(source="sales.csv", to=to, model_name="doctor", work_pool="unmanned"))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:{PASSWORD}@127.0.0.1:{free_port()}")
    monkeypatch.setattr("flows._runtime.disk.shutil.disk_usage", disk_with(10**6))
    monkeypatch.setattr("flows._doctor.services._WAIT_SECONDS", 1)
    with FaultyProxy(s3_server) as store:
        store.rewrite = ignoring_conditions
        monkeypatch.setenv("AWS_ENDPOINT_URL_S3", store.url)
        status, checks = doctor(
            f"{bucket}/no-sales.csv",
            to=to,
            device="cuda:99",
            notify="custom-webhook/nobody",
            optuna_storage=f"postgresql://me:{PASSWORD}@127.0.0.1:{free_port()}/optuna",
        )
    expected = {
        "source": "There is no object",
        "destination": "ignores If-None-Match",
        "disk": "Only 1 MB",
        "registry": "MLflow at http://***@",
        "schedule": "prefect worker start --pool unmanned",
        "notify": "no notification block",
        "optuna": "HEMCAST_OPTUNA_STORAGE",
        "device": "--device cuda:99",
    }
    assert status == 1 and set(faults(checks)) == set(expected)
    assert [name for name, words in expected.items() if words not in checks[name]["detail"]] == []


def test_servers_that_are_down_are_one_fault_each(doctor, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    monkeypatch.setattr("flows._doctor.services._WAIT_SECONDS", 1)
    _, checks = doctor("sales.csv", gpu_pool="gpu", dask_scheduler=f"tcp://127.0.0.1:{free_port()}")
    assert set(faults(checks)) == {"prefect", "dask"}


@pytest.mark.skipif(not postgres_programs(), reason="PostgreSQL is not installed")
def test_the_postgresql_address_that_hemcast_suggests_works(doctor):
    with serve_postgres(PASSWORD) as port:
        _, checks = doctor("sales.csv", optuna_storage=f"postgresql://{USER}:{PASSWORD}@127.0.0.1:{port}/postgres")
    assert checks["optuna"]["state"] == "ok"


def test_a_run_on_a_full_disk_stops_before_it_trains(shop, monkeypatch):
    monkeypatch.setattr("flows._runtime.disk.shutil.disk_usage", disk_with(10**6))
    monkeypatch.setattr("flows.weekly.tune", lambda *_: pytest.fail("It went on to train."))
    with pytest.raises(HemcastError, match="Make room"):
        shop.run()


def test_damaged_weights_are_named_by_doctor_and_stop_a_run_before_it_trains(doctor, shop, tmp_path, monkeypatch):
    (tmp_path / "cut.safetensors").write_bytes(weights.SHIPPED.read_bytes()[:1000])
    monkeypatch.setattr(weights, "SHIPPED", tmp_path / "cut.safetensors")
    monkeypatch.setattr("flows.weekly.tune", lambda *_: pytest.fail("It went on to train."))
    assert "cut.safetensors" in faults(doctor("sales.csv")[1])["models"]
    with pytest.raises(HemcastError, match=r"cut\.safetensors"):
        shop.run()
