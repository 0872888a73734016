"""A registry that is tidied, upgraded, moved or lost between two runs."""

import io
import re
import shutil
import sqlite3
from contextlib import closing

import alembic.command
import mlflow
import pandas as pd
import pytest
from filelock import FileLock
from mlflow.cli import gc
from mlflow.store.db import utils as mlflow_database
from mlflow.store.tracking.dbmodels.initial_models import Base
from sqlalchemy import NullPool, create_engine
from typer.testing import CliRunner

from flows._home.home import Home
from flows._home.mlflow_database import known_revisions
from flows.cli import app
from flows.errors import BusyError, TransientError
from flows.publishing.destination import Destination
from flows.publishing.repair import repair
from flows.publishing.rollback import roll_back
from flows.publishing.upkeep import reconcile
from flows.registry._postgres import upgrade_database
from flows.registry.client import Registry
from flows.storage import open_store
from forecasting.errors import HemcastError, UsageError
from tests.e2e.postgres import USER, postgres_programs, serve_postgres
from tests.e2e.proxy import FaultyProxy
from tests.e2e.reader import read_csv
from tests.e2e.sales import SKUS
from tests.e2e.shop import Shop

pytestmark = pytest.mark.xdist_group("weekly")


def execute(database, statement):
    with closing(sqlite3.connect(database)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_a_model_that_mlflow_gc_removed_is_registered_anew(shop, monkeypatch):
    lost = shop.run()
    shop.mlflow.delete_run(lost.manifest["model"]["mlflow_run"])
    monkeypatch.setattr("mlflow.tracking._tracking_service.utils._tracking_uri", shop.home.mlflow_uri)
    gc.main(["--backend-store-uri", shop.home.mlflow_uri], standalone_mode=False)
    assert not list(shop.home.mlflow_artifacts.rglob("MLmodel"))
    new = shop.run()
    assert not new.skipped and shop.agreed() == new.run_id


def test_a_moved_home_keeps_its_models_and_they_are_served_csv(shop, tmp_path, monkeypatch):
    from mlflow.pyfunc import scoring_server

    run = shop.run()
    shop.home = Home.at(shop.home.root.rename(tmp_path / "my%20home"))
    assert shop.run(home=str(shop.home.root)).skipped and shop.agreed() == run.run_id
    assert not (tmp_path / "my home").exists()

    monkeypatch.setattr("mlflow.tracking._tracking_service.utils._tracking_uri", shop.home.mlflow_uri)
    (tmp_path / "copy").mkdir()  # MLflow decodes the %20 if it loads a model where it lies
    model = mlflow.pyfunc.load_model("models:/hemcast@champion", dst_path=str(tmp_path / "copy"))
    answer = scoring_server.invocations(shop.sales.read_text(), "text/csv", model, model.metadata.get_input_schema())
    served = pd.DataFrame(pd.read_json(io.StringIO(answer.response), typ="series")["predictions"])
    assert set(served["sku"]) == set(SKUS)
    assert served["forecast"].sum() == pytest.approx(read_csv(shop.store)["forecast"].sum(), rel=1e-3)


def test_an_experiment_that_is_deleted_again_and_again_is_replaced_each_time(shop):
    experiments = set()
    for _ in range(3):
        registry = Registry(shop.home, "out")
        registry.start_run("run", {})
        experiments.add(registry.experiment)
        registry.client.delete_experiment(registry.experiment)
    assert len(experiments) == 3


def make_earlier_database(url):
    """Gives its revision."""
    revision = known_revisions()[3]
    engine = create_engine(url, poolclass=NullPool)
    Base.metadata.create_all(engine)
    configuration = mlflow_database._get_alembic_config(url)
    with engine.begin() as connection:
        configuration.attributes["connection"] = connection
        alembic.command.upgrade(configuration, revision)
        connection.exec_driver_sql("INSERT INTO registered_models (name) VALUES ('kept')")
    return revision


@pytest.mark.skipif(not postgres_programs(), reason="PostgreSQL is not installed")
def test_a_servers_postgresql_database_is_upgraded_once_and_a_copy_kept():
    with serve_postgres("password", "CREATE DATABASE mlflow;") as port:
        url = f"postgresql+psycopg2://{USER}:password@127.0.0.1:{port}/mlflow"
        earlier = make_earlier_database(url)
        assert f"mlflow_at_{earlier}" in upgrade_database(url)
        assert "needs no upgrade" in upgrade_database(url)
        assert mlflow_database._get_schema_version(create_engine(f"{url}_at_{earlier}", poolclass=NullPool)) == earlier
        assert mlflow.MlflowClient(url, url).get_registered_model("kept").name == "kept"


def test_the_database_of_an_earlier_mlflow_is_upgraded_and_a_backup_kept(tmp_path):
    home = Home.at(tmp_path)
    home.mlflow_database.parent.mkdir()
    earlier = make_earlier_database(home.mlflow_uri)
    assert Registry(home, "out").client.get_registered_model("kept").name == "kept"
    (backup,) = home.mlflow_database.parent.glob("mlflow.before-*.db")
    revision = "SELECT version_num FROM alembic_version"
    assert execute(backup, revision) == [(earlier,)] != execute(home.mlflow_database, revision)


@pytest.mark.parametrize("fault", ["from a later MLflow", "overwritten"])
def test_a_database_that_cannot_be_used_names_the_command_that_sets_it_aside(shop, fault):
    database = shop.home.mlflow_database
    if fault == "overwritten":
        database.write_bytes(b"no database" * 1000)
    else:
        execute(database, "UPDATE alembic_version SET version_num = 'later'")
        execute(database, "PRAGMA user_version = 1")
    held = database.read_bytes()
    with pytest.raises(HemcastError, match="hemcast repair"):
        _ = Registry(shop.home, "out").client
    with FileLock(shop.home.up_lock), pytest.raises(BusyError, match="hemcast up"):
        repair(shop.settings())
    assert len(repair(shop.settings())) == 1
    assert [path.read_bytes() for path in database.parent.glob("*.db")] == [held] and not database.exists()


def test_a_lost_home_and_a_damaged_destination_are_rebuilt(shop, tmp_path):
    common = shop.home.fits.resolve().parent
    first = shop.run()
    shutil.rmtree(shop.home.root)
    shop = Shop(tmp_path / "new machine", common, to=shop.values["to"])
    second = shop.run()
    assert shop.agreed() == second.run_id and second.manifest["recipe"] == first.manifest["recipe"]
    assert not second.manifest["tuning"]["searched"]

    shop.store.write("latest.json", b"{")
    with pytest.raises(HemcastError, match="hemcast repair"):
        shop.run()
    repair(shop.settings())
    assert shop.agreed() == second.run_id and repair(shop.settings()) == []

    shop.store.write(f"runs/{second.run_id}/forecast.parquet", b"edited")
    assert first.run_id in " ".join(repair(shop.settings()))
    third = shop.run()
    assert shop.agreed() == third.run_id


def test_status_names_what_a_kill_or_a_deleted_pointer_left_and_repair_says_what_it_did(shop):
    def status():
        return CliRunner().invoke(app, ["status", "--check", "--to", shop.values["to"]])

    first, second = shop.run(), shop.run(111)
    roll_back(shop.settings())
    assert status().exit_code == 0

    shop.store.write("latest/orders.csv", b"of a run that was killed while it published")
    assert status().exit_code == 1 and re.search("FAULT.*latest/orders.csv.*hemcast repair", status().stdout)
    (line,) = repair(shop.settings())
    assert "latest/orders.csv" in line and status().exit_code == 0 and shop.agreed() == first.run_id

    shop.store.delete("latest.json")
    assert status().exit_code == 1 and re.search("no latest.json.*hemcast repair", status().stdout)
    assert "@champion is now version 2" in repair(shop.settings())[-1]
    assert shop.agreed() == second.run_id and repair(shop.settings()) == []


def test_an_s3_artifact_root_is_retried_and_holds_no_run_up(shop, bucket, s3_server, monkeypatch, caplog):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", shop.home.mlflow_uri)
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    destination = Destination(shop.store)
    registry = Registry(shop.home, destination.location)
    registry.client.create_experiment(registry.name, f"{bucket}/mlflow")
    crashed = registry.start_run("crashed", {})
    registry.add_version(registry.name, crashed, "model", {})
    open_store(crashed.artifact_uri).write("model/MLmodel", b"")

    with FaultyProxy(s3_server) as proxy, destination.locked(0):
        monkeypatch.setenv("MLFLOW_S3_ENDPOINT_URL", proxy.url)
        proxy.before = lambda method, path: True
        with pytest.raises(TransientError, match="No model can be stored"):
            registry.try_artifacts(f"{bucket}/mlflow")
        assert reconcile(destination, registry) and "the next run will try again" in caplog.text
        proxy.refusal = (403, "AccessDenied", "Access Denied")
        assert reconcile(destination, registry) and "were not deleted" in caplog.text
    assert registry.client.get_run(crashed.run_id).info.status == "FAILED"


def test_unity_catalog_is_said_to_be_unsupported(tmp_path, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/mlflow.db")
    monkeypatch.setenv("MLFLOW_REGISTRY_URI", "databricks-uc")
    with pytest.raises(UsageError, match="Unity Catalog"):
        _ = Registry(Home.at(tmp_path), "out").client
