import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
from prefect import get_client
from prefect.flow_engine import run_flow
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Running, Scheduled

from flows._runtime.workspace import open_workspace
from flows.serving import deploy
from flows.serving.deployments import deployments
from flows.serving.interrupted import close_interrupted_runs
from flows.settings import checked_settings
from flows.weekly import weekly_forecast
from forecasting.errors import HemcastError, UsageError
from tests.e2e.proxy import FaultyProxy
from tests.e2e.servers import free_port
from tests.e2e.webhook import webhook
from tests.flows.compute.jobs import eventually

pytestmark = pytest.mark.xdist_group("compute")
NAMES = ("weekly-forecast/weekly", "weekly-forecast/monthly-search", "train-networks/gpu")
PLACES = {"source": "s3://sales/exports/", "to": "s3://reports/forecasts"}
COMPARED = {
    "description",
    "enforce_parameter_schema",
    "entrypoint",
    "job_variables",
    "parameter_openapi_schema",
    "parameters",
    "paused",
    "work_pool_name",
}


def take_from_server():
    """What each deployment says. They are then deleted, so that the next are made from nothing."""
    found = {}
    with get_client(sync_client=True) as client:
        for name in NAMES:
            deployment = client.read_deployment_by_name(name)
            limit = deployment.global_concurrency_limit
            found[name] = deployment.model_dump(include=COMPARED) | {
                "schedules": [(entry.active, entry.schedule) for entry in deployment.schedules],
                "pull_steps": deployment.pull_steps or [],
                "limit": limit and limit.limit,
            }
            client.delete_deployment(deployment.id)
    return found


def test_prefect_yaml_deploys_what_hemcast_deploy_does(prefect_api, monkeypatch, tmp_path):
    deploy(checked_settings(**PLACES, gpu_pool="gpu"))
    from_code = take_from_server()
    for name in NAMES[:2]:
        del from_code[name]["parameters"]["settings"]["gpu_pool"]  # a comment in the file

    for name, value in PLACES.items():
        monkeypatch.setenv(f"HEMCAST_{name.upper()}", value)
    file = Path(__file__).parents[2] / "deploy" / "prefect.yaml"
    command = [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all", "--prefect-file", file]
    subprocess.run(command, cwd=tmp_path, check=True)
    assert take_from_server() == from_code


def test_deploying_again_changes_the_schedule_and_tells_of_a_replaced_destination(prefect_api):
    deploy(checked_settings(**PLACES, gpu_pool="gpu"))
    moved = PLACES | {"to": "s3://reports/other"}
    lines = deploy(checked_settings(**moved, gpu_pool="gpu", cron="30 4 * * 2", timezone="Asia/Seoul"))
    assert "It no longer publishes to s3://reports/forecasts" in lines[1]
    ((_, schedule),) = take_from_server()["weekly-forecast/weekly"]["schedules"]
    assert (schedule.cron, schedule.timezone) == ("30 4 * * 2", "Asia/Seoul")


def test_runs_that_were_under_way_when_up_stopped_are_marked_as_crashed_and_notify(prefect_api):
    deploy(checked_settings(**PLACES, gpu_pool="gpu", work_pool="stopped", notify="custom-webhook/reboot"))
    with get_client(sync_client=True) as client, webhook("reboot") as heard:
        weekly, _, training = (client.read_deployment_by_name(name).id for name in NAMES)
        parcel = {"exchange": "e", "parcel": "p", "code_version": "v"}
        runs = [
            client.create_flow_run_from_deployment(weekly, name="cut short", state=Running()),
            client.create_flow_run_from_deployment(weekly, state=Scheduled()),
            client.create_flow_run_from_deployment(training, parameters=parcel, state=Running()),
        ]
        (line,) = close_interrupted_runs(["stopped"])
        assert "cut short" in line
        assert [client.read_flow_run(run.id).state.type for run in runs] == ["CRASHED", "SCHEDULED", "RUNNING"]
    assert [message["subject"] for message in heard] == ["hemcast crashed"]
    take_from_server()


def test_parameters_turn_on_the_data_age_and_hold_absolute_paths_and_no_secret(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = checked_settings(source="sales.csv", optuna_storage="postgresql://u:hunter2@db/x", model_name="tops")
    weekly, monthly = deployments(settings)
    assert (weekly.name, monthly.name) == ("weekly-tops", "monthly-search-tops")
    expected = {
        "source": str(tmp_path / "sales.csv"),
        "to": str(tmp_path / "forecasts"),
        "max_age_days": 21,
        "model_name": "tops",
    }
    assert weekly.parameters == {"settings": expected}
    assert monthly.parameters == {"settings": expected | {"search": "always"}}


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"cron": "every Monday"}, "cron is 'every Monday'"),
        ({"search_cron": "0 25 * * *"}, "search_cron is"),
        ({"source": None}, "Give SOURCE"),
        ({"gpu_pool": "hemcast"}, "its own worker"),
        ({"gpu_pool": "big/gpu"}, "gpu_pool is 'big/gpu'"),
        ({"work_pool": "prefect-jobs"}, "work_pool is 'prefect-jobs'"),
    ],
)
def test_a_setting_that_cannot_be_deployed_is_named(bad, message):
    with pytest.raises(UsageError, match=message):
        deployments(checked_settings(**PLACES | bad))


def test_deploying_with_no_server_says_what_to_set():
    with temporary_settings(restore_defaults={PREFECT_API_URL}), pytest.raises(UsageError, match="is not set"):
        deploy(checked_settings(**PLACES))
    closed = {PREFECT_API_URL: f"http://127.0.0.1:{free_port()}/api"}
    with temporary_settings(closed), pytest.raises(HemcastError, match="that the server runs"):
        deploy(checked_settings(**PLACES))


def test_a_refusal_by_the_server_is_shown_with_its_reason(prefect_server):
    with FaultyProxy(prefect_server) as server:
        server.before = lambda method, path: True
        server.refusal = (403, "Forbidden", "Your plan allows no more work pools")
        with temporary_settings({PREFECT_API_URL: f"{server.url}/api"}), pytest.raises(HemcastError) as caught:
            deploy(checked_settings(**PLACES))
    assert "allows no more work pools" in str(caught.value) and "AUTH_STRING" not in str(caught.value)


@pytest.fixture
def api(prefect_api):
    """The server's REST API, as its UI uses it. The test's deployments are deleted afterwards."""
    with httpx.Client(base_url=prefect_api, trust_env=False, timeout=60) as client:
        yield client
        for deployment in client.post("/deployments/filter").json():
            if deployment["name"].startswith(("weekly", "monthly-search")):
                client.delete(f"/deployments/{deployment['id']}")


def weekly(api, name="weekly"):
    return api.get(f"/deployments/name/weekly-forecast/{name}").json()


def test_what_was_switched_off_stays_off_and_is_said_to_be(api):
    deploy(checked_settings(**PLACES))
    first, monthly = weekly(api), weekly(api, "monthly-search")
    route = f"/deployments/{first['id']}/schedules/{first['schedules'][0]['id']}"
    eventually(lambda: api.patch(route, json={"active": False}).is_success)  # a busy server answers 503
    eventually(lambda: api.post(f"/deployments/{monthly['id']}/pause_deployment").is_success)
    lines = deploy(checked_settings(**PLACES, cron="0 7 * * 2"))
    assert all("is paused" in line for line in lines), lines
    (schedule,) = weekly(api)["schedules"]
    assert (schedule["active"], schedule["schedule"]["cron"]) == (False, "0 7 * * 2")
    assert weekly(api, "monthly-search")["paused"]


def test_a_new_model_name_pauses_the_old_deployments_of_that_destination_alone(api):
    deploy(checked_settings(**PLACES))
    deploy(checked_settings(**PLACES | {"to": "s3://reports/shoes"}, model_name="shoes"))
    lines = deploy(checked_settings(**PLACES, model_name="tops"))
    assert sum("is now paused" in line for line in lines) == 2
    assert [weekly(api, name)["paused"] for name in ("weekly", "weekly-shoes", "weekly-tops")] == [True, False, False]
    deploy(checked_settings(**PLACES))
    assert [weekly(api, name)["paused"] for name in ("weekly", "weekly-shoes", "weekly-tops")] == [False, False, True]


def test_a_late_run_gets_the_new_settings(api):
    deploy(checked_settings(**PLACES, cron="* * * * * */2"))
    query = {
        "deployments": {"id": {"any_": [weekly(api)["id"]]}},
        "flow_runs": {"expected_start_time": {"before_": None}},
    }

    def late_runs():
        query["flow_runs"]["expected_start_time"]["before_"] = datetime.now(UTC).isoformat()
        return api.post("/flow_runs/filter", json=query).json()

    (run, *_) = eventually(late_runs, pause=1)
    api.post(f"/flow_runs/{run['id']}/set_state", json={"state": {"type": "SCHEDULED", "name": "Late"}, "force": True})
    deploy(checked_settings(**PLACES, horizon=12))
    assert api.get(f"/flow_runs/{run['id']}").json()["parameters"]["settings"]["horizon"] == 12


def test_a_run_with_one_setting_changed_keeps_the_deployments_others(api, tiny, monkeypatch):
    deploy(checked_settings(**tiny))
    seen = []

    def first_step(work):
        seen.append(work.settings)
        raise UsageError("That is far enough.")

    monkeypatch.setattr("flows.weekly.pull", first_step)
    with get_client(sync_client=True) as client:
        changes = {"settings": {"seed": 3}, "force": True, "as_of": "2024-01-07"}
        run = client.create_flow_run_from_deployment(weekly(api)["id"], parameters=changes)
    run_flow(weekly_forecast, run, run.parameters, return_type="state")
    assert seen == [checked_settings(**tiny, seed=3, force=True, as_of="2024-01-07", max_age_days=21)]


def test_a_flow_in_an_open_workspace_refuses_other_settings(prefect_api, tiny):
    with open_workspace(checked_settings(**tiny)), pytest.raises(UsageError, match="another horizon"):
        weekly_forecast({"horizon": 9})
