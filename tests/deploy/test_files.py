"""The files for engines that the tests do not have, checked against their schemas."""

import asyncio
import json
import re
import shutil
import subprocess
import sys
import tomllib
import uuid
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

DEPLOY = Path(__file__).parents[2] / "deploy"
COMPOSE = (DEPLOY / "compose.yaml").read_text()
GPU_POOL = json.loads((DEPLOY / "kubernetes-gpu-pool.json").read_text())


def test_the_compose_file_follows_the_compose_specification():
    schema = ["--builtin-schema", "vendor.compose-spec"]
    subprocess.run([sys.executable, "-m", "check_jsonschema", *schema, DEPLOY / "compose.yaml"], check=True)


def test_compose_opens_ports_only_on_loopback_and_takes_every_secret_from_the_environment():
    services = yaml.safe_load(COMPOSE)["services"].values()
    assert {port.split(":")[0] for service in services for port in service.get("ports", [])} == {"127.0.0.1"}
    variables = [item for service in services for item in service["environment"].items()]
    secrets = [value for name, value in variables if re.search("PASSWORD|KEY|AUTH", name)]
    assert all(re.fullmatch(r"\$\{\w+:\?.*\}", secret) for secret in secrets)
    assert set(re.findall(r"://\w+:(.*)@", COMPOSE)) == {"${POSTGRES_PASSWORD}"}
    asked_for = re.findall(r"^(\w+)=$", (DEPLOY / "env.example").read_text(), re.MULTILINE)
    assert set(asked_for) == set(re.findall(r"\$\{(\w+):\?", COMPOSE))


def test_the_image_runs_as_the_user_that_kubernetes_expects():
    user = re.findall(r"^USER (\d+)$", (DEPLOY / "Dockerfile").read_text(), re.MULTILINE)[-1]
    pod = GPU_POOL["job_configuration"]["job_manifest"]["spec"]["template"]["spec"]
    assert pod["securityContext"]["runAsUser"] == int(user) != 0


def test_the_cuda_image_installs_the_kernels_compiler():
    stages = (DEPLOY / "Dockerfile").read_text().split("\nFROM ")
    (cuda,) = [stage for stage in stages if stage.startswith("base AS torch-cuda")]
    assert "hemcast[${HEMCAST_EXTRAS}]" in stages[-1]
    extras = tomllib.loads((DEPLOY.parent / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    asked = re.search(r"HEMCAST_EXTRAS=(\S+)", cuda)[1].split(",")
    installed = {re.match(r"[\w-]+", line)[0] for extra in asked for line in extras[extra]}
    assert {"nvidia-nvvm", "nvidia-cuda-runtime"} <= installed


@pytest.mark.skipif(not shutil.which("actionlint"), reason="actionlint is not installed")
def test_the_github_workflow_passes_actionlint():
    subprocess.run(["actionlint", DEPLOY.parent / ".github" / "workflows" / "ci.yml"], check=True)


def assert_valid_job_with_a_gpu(manifest):
    pod = manifest["spec"]["template"]["spec"]
    # Prefect's worker insists on these two in the pod, where Kubernetes ignores them.
    assert (pod.pop("parallelism"), pod.pop("completions")) == (1, 1)
    kubernetes_validate.validate(manifest, "1.33", strict=True)
    assert manifest["spec"]["activeDeadlineSeconds"] > 0  # or a Job that finds no GPU waits for ever
    assert "{{" not in json.dumps(manifest)
    assert pod["containers"][0]["resources"]["limits"]["nvidia.com/gpu"] == "1"


def test_the_kubernetes_template_makes_a_valid_job_that_requests_a_gpu():
    from prefect.utilities.templating import apply_values

    defaults = {name: variable.get("default") for name, variable in GPU_POOL["variables"]["properties"].items()}
    of_a_run = {"name": "run", "command": ["prefect", "flow-run", "execute"], "env": []}
    manifest = apply_values(GPU_POOL["job_configuration"]["job_manifest"], defaults | of_a_run, remove_notset=False)
    assert_valid_job_with_a_gpu(manifest)


def test_prefects_kubernetes_worker_accepts_the_template():
    worker = pytest.importorskip("prefect_kubernetes.worker")
    from prefect.client.schemas.objects import FlowRun

    async def configure():
        kind = worker.KubernetesWorkerJobConfiguration
        return await kind.from_template_and_values(GPU_POOL, {"working_dir": "."}, client=object())

    configuration = asyncio.run(configure())
    configuration.prepare_for_flow_run(FlowRun(flow_id=uuid.uuid4(), name="train 4 networks"))
    assert_valid_job_with_a_gpu(configuration.job_manifest)
