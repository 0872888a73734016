import subprocess
import sys
from pathlib import Path

import pytest
from prefect import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Running, Scheduled

from flows.serving import deploy
from flows.serving.deployments import deployments
from flows.serving.interrupted import close_interrupted_runs
from flows.settings import checked_settings
from forecasting.errors import HemcastError, UsageError
from tests.e2e.servers import free_port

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


def test_runs_that_were_under_way_when_up_stopped_are_marked_as_crashed(prefect_api):
    deploy(checked_settings(**PLACES, gpu_pool="gpu", work_pool="stopped"))
    with get_client(sync_client=True) as client:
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
