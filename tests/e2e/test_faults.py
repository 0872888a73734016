"""A few of the faults in benchmarks/faults.py, with real processes and SIGKILL."""

import pytest

from benchmarks.fault_site import Site
from benchmarks.faults import FAULTS, survive
from tests.e2e.proxy import FaultyProxy

pytestmark = pytest.mark.xdist_group("weekly")


def test_a_kill_on_either_side_of_the_pointer_is_survived(prefect_server, mlflow_server, s3_server, bucket, tmp_path):
    with FaultyProxy(s3_server) as s3, FaultyProxy(mlflow_server) as mlflow:
        site = Site(tmp_path / "site", prefect_server, f"{bucket}/out", s3, mlflow)
        assert survive(site, FAULTS["kill-between-copies"][1])[1] == "old"
        assert survive(site, FAULTS["kill-after-pointer"][1])[1] == "new"
