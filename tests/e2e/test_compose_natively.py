"""The commands and variables of deploy/compose.yaml, run as plain processes from an installed wheel.

PostgreSQL is real, SeaweedFS stands in for the S3 store, and each service's name becomes a loopback port. It takes
minutes, so it runs only with REHEARSE_COMPOSE=1.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import httpx
import optuna
import pytest
import yaml

from flows._home.home import NO_TELEMETRY
from flows.serving.service import Service
from flows.storage import open_store
from tests.e2e.postgres import serve_postgres
from tests.e2e.sales import TINY, sales_frame
from tests.e2e.servers import free_port
from tests.flows.compute.jobs import eventually

pytestmark = pytest.mark.skipif(not os.environ.get("REHEARSE_COMPOSE"), reason="REHEARSE_COMPOSE is not set")
ROOT = Path(__file__).parents[2]
DOT_ENV = {
    "POSTGRES_PASSWORD": "rehearsal-password",
    "S3_ACCESS_KEY": "test",
    "S3_SECRET_KEY": "test",
    "PREFECT_AUTH_STRING": "admin:rehearsal-password",
    "HEMCAST_GPU_POOL": "gpu",
}


def install_as_the_image_does(folder):
    context = folder / "context"
    context.mkdir()
    for name in re.findall(r"^!(.+)$", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, context / name)
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    subprocess.run([sys.executable, "-m", "pip", "install", *offline, "--target", folder / "site", context], check=True)
    return folder / "site"


def native_services(ports):
    text = (ROOT / "deploy" / "compose.yaml").read_text().replace("0.0.0.0", "127.0.0.1")
    text = re.sub(r"\$\{(\w+)(?::\?.*?|:-(.*?))?\}", lambda found: DOT_ENV.get(found[1], found[2]), text)
    text = re.sub(r"\b(postgres|s3|prefect|mlflow):(?=\d{4})", "127.0.0.1:", text)
    text = re.sub(r"\b(5432|9000|4200|5000)\b", lambda found: str(ports[int(found[1])]), text)
    return yaml.safe_load(text)["services"]


@pytest.mark.parametrize("s3_endpoint", ["seaweed_server"], indirect=True)
def test_the_services_of_the_compose_file_publish_a_forecast(bucket, s3_endpoint, tmp_path):
    site = install_as_the_image_does(tmp_path)
    databases = (ROOT / "deploy" / "databases.sql").read_text()
    with serve_postgres(DOT_ENV["POSTGRES_PASSWORD"], databases) as postgres, ExitStack() as stack:
        ports = {5432: postgres, 9000: httpx.URL(s3_endpoint).port, 4200: free_port(), 5000: free_port()}
        services = native_services(ports)

        def environment(name):
            home = tmp_path / name
            home.mkdir(exist_ok=True)
            image = NO_TELEMETRY | {"HOME": str(home), "HEMCAST_HOME": str(tmp_path / "state"), "PYTHONPATH": str(site)}
            image |= {"PATH": f"{site}/bin:{Path(sys.executable).parent}", "AWS_EC2_METADATA_DISABLED": "true"}
            own = {key: value or DOT_ENV.get(key) for key, value in services[name]["environment"].items()}
            return image | {key: value for key, value in own.items() if value}

        def run(name, command):
            return subprocess.run(command, env=environment(name), cwd=tmp_path / name, capture_output=True, text=True)

        def complete(name):
            ended = run(name, services[name]["command"])
            assert ended.returncode == 0, ended.stderr

        def start(name):
            variables = environment(name)
            return stack.enter_context(closing(Service(name, services[name]["command"], variables, tmp_path / name)))

        def wait_until_healthy(service):
            check = services[service.name]["healthcheck"]["test"][1:]
            eventually(lambda: service.check() or run(service.name, check).returncode == 0, seconds=400, pause=2)

        for _ in range(2):  # as at every `docker compose up`
            complete("bucket")
            complete("mlflow-upgrade")
        for server in [start("prefect"), start("mlflow")]:
            wait_until_healthy(server)
        complete("deployments")
        start("worker")
        start("gpu-worker")

        api = f"http://127.0.0.1:{ports[4200]}/api"
        assert httpx.post(f"{api}/deployments/filter").status_code == 401
        prefect = httpx.Client(base_url=api, auth=tuple(DOT_ENV["PREFECT_AUTH_STRING"].split(":")), timeout=120)
        store = open_store("s3://hemcast")
        store.write("sales/export.csv", sales_frame().to_csv(index=False).encode())
        weekly = prefect.get("/deployments/name/weekly-forecast/weekly").json()
        settings = TINY | {"max_age_days": 36500, "gpu_fallback": False}
        request = {"parameters": {"settings": settings}, "state": {"type": "SCHEDULED"}}
        run_id = prefect.post(f"/deployments/{weekly['id']}/create_flow_run", json=request).json()["id"]

        def final_state():
            state = prefect.get(f"/flow_runs/{run_id}").json()["state"]
            return state["type"] in ("COMPLETED", "FAILED", "CRASHED") and state

        state = eventually(final_state, seconds=1200, pause=2)
        assert state["name"] == "Completed", state["message"]
        pointer = json.loads(store.read("forecasts/latest.json"))
        assert store.exists(f"forecasts/{pointer['path']}/report.html")
        assert store.list("mlflow/")
        assert optuna.get_all_study_summaries(environment("worker")["HEMCAST_OPTUNA_STORAGE"])
        doctor = run("worker", ["hemcast", "doctor", "s3://hemcast/sales/", "--to", "s3://hemcast/forecasts"])
        assert doctor.returncode == 0, doctor.stdout
        assert not any("rehearsal-password" in log.read_text() for log in tmp_path.glob("*worker/*.log"))
