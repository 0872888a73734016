"""`hemcast up` as a user starts it: real servers, and a real worker on each of two pools."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager

import httpx
import psutil
import pytest

from flows.storage import open_store
from tests.e2e.sales import SKUS, TINY, sales_frame
from tests.e2e.seaweed import has_seaweed
from tests.e2e.servers import free_port
from tests.flows.compute.jobs import eventually, have_ended

pytestmark = pytest.mark.xdist_group("up")
HEMCAST = [sys.executable, "-c", "from flows.cli import main; main()"]


def up_command(prefect_port, mlflow_port, *more):
    return [*HEMCAST, "up", "--prefect-port", str(prefect_port), "--mlflow-port", str(mlflow_port), *more]


@contextmanager
def serving(command, folder):
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            said = ""
            while "Ready" not in said:
                line = process.stdout.readline()
                assert line, said
                said += line
            yield process, said
        finally:
            process.terminate()


def listening(processes):
    """Addresses, whatever their ports."""
    connections = [connection for process in processes for connection in process.net_connections()]
    return {connection.laddr.ip for connection in connections if connection.status == psutil.CONN_LISTEN}


@pytest.mark.parametrize("s3_endpoint", ["seaweed_server" if has_seaweed() else "s3_server"], indirect=True)
def test_a_scheduled_run_fires_by_itself_trains_on_the_gpu_pool_and_publishes_to_s3(bucket, tmp_path):
    store = open_store(bucket)
    store.write("sales.csv", sales_frame().to_csv(index=False).encode())
    settings = TINY | {
        "source": f"{bucket}/sales.csv",
        "to": f"{bucket}/forecasts",
        "cron": "* * * * * */20",  # the sixth field counts seconds
        "max_age_days": 36500,
        "search": "never",
        "group_by": [],
        "gpu_pool": "gpu",
        "gpu_fallback": False,
    }
    (tmp_path / "hemcast.toml").write_text(
        "".join(f"{name} = {json.dumps(value)}\n" for name, value in settings.items())
    )
    ports = free_port(), free_port()
    prefect, mlflow = (httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=120) for port in ports)

    def flow_runs(deployment, *states):
        query = {"deployments": {"name": {"any_": [deployment]}}, "flow_runs": {"state": {"type": {"any_": states}}}}
        return prefect.post("/api/flow_runs/filter", json=query | {"sort": "START_TIME_ASC"}).json()

    with serving(up_command(*ports), tmp_path) as (process, said):
        assert all(f"http://127.0.0.1:{port}" in said for port in ports)
        assert all("<html" in client.get("/", follow_redirects=True).text for client in (prefect, mlflow))
        assert listening(psutil.Process(process.pid).children(recursive=True)) == {"127.0.0.1"}
        foreign_page = prefect.get("/api/health", headers={"Origin": "http://127.0.0.1:1"})
        assert "access-control-allow-origin" not in foreign_page.headers

        # Once one run has started the schedule is paused, so that no later run competes for the cores.
        (started, *_) = eventually(lambda: flow_runs("weekly", "PENDING", "RUNNING"), pause=1)
        prefect.post(f"/api/deployments/{started['deployment_id']}/pause_deployment").raise_for_status()
        (run, *_) = eventually(lambda: flow_runs("weekly", "COMPLETED", "FAILED", "CRASHED"), seconds=900, pause=2)
        assert run["state"]["name"] == "Completed", run["state"]["message"]
        assert (run["auto_scheduled"], run["work_pool_name"]) == (True, "hemcast")

        trainings = flow_runs("gpu", "COMPLETED")
        assert {training["work_pool_name"] for training in trainings} == {"gpu"}
        query = {"task_runs": {"name": {"like_": "(patchtsdd to"}}}
        networks = prefect.post("/api/task_runs/filter", json=query).json()
        networks = [task for task in networks if not task["name"].startswith("calibrate")]  # these train nothing
        assert networks
        assert {task["flow_run_id"] for task in networks} <= {training["id"] for training in trainings}

        pointer = json.loads(store.read("forecasts/latest.json"))
        published = store.read(f"forecasts/{pointer['path']}/forecast.csv").decode()
        assert len(published.splitlines()) == 1 + len(SKUS) * TINY["horizon"]
        assert store.list("forecasts/exchange/") == []
        models = mlflow.get("/api/2.0/mlflow/registered-models/search").json()["registered_models"]
        assert "champion" in [alias["alias"] for model in models for alias in model.get("aliases", [])]

        second = subprocess.run(up_command(free_port(), free_port()), cwd=tmp_path, capture_output=True, text=True)
        assert (second.returncode, "already serves" in second.stderr) == (1, True)

        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(timeout=120) == 0
        assert have_ended(family)


def test_a_busy_port_is_named_with_the_flag_that_moves_it(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        ended = subprocess.run(up_command(free_port(), port), cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 1
    assert f"Port {port} on 127.0.0.1 is in use" in ended.stderr
    assert "--mlflow-port" in ended.stderr
    assert "Traceback" not in ended.stderr
