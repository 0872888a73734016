"""Runs that go wrong, overlap or are taken back."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import httpx
import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from typer.testing import CliRunner

from flows._pipeline import gate
from flows.cli import app
from flows.errors import BusyError, TransientError
from flows.launch import run_weekly
from flows.publishing.destination import Destination
from flows.publishing.rollback import roll_back
from flows.registry.client import Registry
from flows.storage.local import FolderLock
from flows.weekly import weekly_forecast
from forecasting.errors import DataError, HemcastError, UsageError
from forecasting.planning import Planning
from forecasting.selection import race
from tests.e2e.proxy import FaultyProxy, first
from tests.e2e.reader import check_agreement, read_csv, read_pointer
from tests.e2e.servers import free_port

pytestmark = pytest.mark.xdist_group("weekly")


def failing(error):
    def fail(*_, **__):
        raise error

    return fail


def truncated(frame):
    return frame[(frame["week"] < frame["week"].max()) | (frame["sku"] == "a")]


def last_flow_run(api):
    """Other tests' deployments leave runs scheduled for the future on the same server."""
    query = {"sort": "START_TIME_DESC", "flow_runs": {"start_time": {"is_null_": False}}}
    return httpx.post(f"{api}/flow_runs/filter", json=query, trust_env=False).json()[0]


def test_a_failed_fit_fails_the_flow_and_publishes_nothing(shop, prefect_api, monkeypatch):
    monkeypatch.setattr("flows.compute.pool.WorkerPool.fit", failing(RuntimeError("the fit broke")))
    with pytest.raises(RuntimeError, match="the fit broke"):
        shop.run(seed=7)
    assert last_flow_run(prefect_api)["state_type"] == "FAILED"
    assert shop.store.list() == [] and not shop.versions()


def test_a_refusal_is_not_retried_notifies_and_keeps_its_data_docs(shop, s3_server, tmp_path, monkeypatch):
    shop.export(edit=truncated)
    heard, refusals, refuse = [], [], gate.refuse
    monkeypatch.setattr(gate, "refuse", lambda *given: refusals.append(given) or refuse(*given))
    with FaultyProxy(s3_server) as listener:
        listener.before = lambda method, path: not heard.append(path)
        block = CustomWebhookNotificationBlock(name="ops", url=f"{listener.url}/{{{{subject}}}}")
        block.save("ops", overwrite=True)
        with pytest.raises(DataError, match="--force"):
            shop.run(notify="custom-webhook/ops")
    assert heard == ["/hemcast%20refused%20the%20data"]
    assert len(refusals) == 1 and not (tmp_path / "out").exists()
    (kept,) = shop.home.refused.iterdir()
    assert not json.loads((kept / "validation.json").read_text())["passed"] and (kept / "validation.html").exists()


def test_a_forecast_that_lacks_a_sku_is_neither_registered_nor_published(shop, monkeypatch):
    apply = Planning.apply

    def lacking(*given, **more):
        whole = apply(*given, **more)
        return replace(whole, forecast=whole.forecast.query("sku != 'a'"))

    monkeypatch.setattr(Planning, "apply", lacking)
    with pytest.raises(DataError, match="Nothing was published"):
        shop.run()
    assert shop.store.list() == [] and not shop.versions()


def test_old_sales_fail_only_where_an_age_is_set(shop):
    with pytest.raises(DataError, match="max_age_days"):
        weekly_forecast(shop.values | {"max_age_days": 21})


def test_a_busy_home_stops_a_run_with_a_clear_message(shop):
    with FolderLock(shop.home.root).holding(0), pytest.raises(BusyError, match="changed nothing"):
        shop.run(lock_wait_seconds=0)


def test_older_sales_that_waited_for_the_destination_do_not_replace_newer(shop, tmp_path, monkeypatch):
    older = shop.settings(source=str(shop.sales.rename(tmp_path / "older.csv")), home=str(tmp_path / "other"))
    waiting, published, locked = threading.Event(), threading.Event(), Destination.locked

    def in_turn(self, seconds):
        if threading.current_thread() is not threading.main_thread():
            waiting.set()
            published.wait(600)
        return locked(self, seconds)

    monkeypatch.setattr(Destination, "locked", in_turn)
    with ThreadPoolExecutor(1) as thread:
        late = thread.submit(run_weekly, older)
        try:
            assert waiting.wait(120)  # it has passed validation against an empty destination
            newer = shop.run(111)
        finally:
            published.set()
        assert isinstance(late.exception(), DataError)
    assert shop.agreed() == newer.run_id and shop.runs() == {newer.run_id}


def test_a_rollback_moves_everything_and_no_run_undoes_it(shop, monkeypatch):
    good = shop.run()
    with pytest.raises(HemcastError, match="no earlier run"):
        roll_back(shop.settings())
    bad = shop.run(111, seed=1, margin=0, search="never", group_by="none")
    with pytest.raises(HemcastError, match="Nothing was changed"):
        roll_back(shop.settings(home=str(shop.home.root.with_name("wrong"))))
    with pytest.raises(UsageError, match="hemcast status"):
        roll_back(shop.settings(), "no-such-run")
    assert shop.agreed() == bad.run_id

    done = roll_back(shop.settings())
    assert shop.agreed() == good.run_id
    assert done.barred == (bad.manifest["recipe"] != good.manifest["recipe"])
    assert "rolled back" in shop.run(seed=1, margin=0, search="always", group_by="none").skipped
    assert shop.agreed() == good.run_id

    told = []
    monkeypatch.setattr(race, "race", lambda *given: told.extend(given[-2:]) or failing(HemcastError("seen"))())
    with pytest.raises(HemcastError, match="seen"):
        shop.run(112)
    assert (told[0].to_dict(), list(told[1])) == (good.manifest["recipe"], read_pointer(shop.store)["barred"])

    undone = CliRunner().invoke(app, ["rollback", bad.run_id, "--to", shop.values["to"], "--home", shop.values["home"]])
    assert f"in the place of {good.run_id}" in undone.stdout
    assert (shop.agreed(), read_pointer(shop.store)["barred"]) == (bad.run_id, [])


def test_a_crash_before_or_after_the_pointer_is_mended_and_old_runs_are_removed(shop, monkeypatch):
    old = shop.run()
    with monkeypatch.context() as crash:
        crash.setattr(Destination, "switch", failing(HemcastError("crash")))
        with pytest.raises(HemcastError, match="crash"):
            shop.run(111)
    assert shop.agreed() == old.run_id and len(shop.runs()) == len(shop.versions()) == 2

    with monkeypatch.context() as crash:
        crown = Registry.crown

        def down_for_new_runs(registry, run):
            if run.run_id != old.run_id:
                raise HemcastError("down")
            crown(registry, run)

        crash.setattr(Registry, "crown", down_for_new_runs)
        with pytest.raises(HemcastError, match="run again"):
            shop.run()
    shop.store.write("latest/forecast.csv", b"half")
    new = shop.run()
    assert new.skipped and new.manifest["fits"]["trained"] == 0
    assert shop.agreed() == new.run_id and shop.runs() == shop.versions() == {old.run_id, new.run_id}

    shop.run(keep_runs=1)
    assert shop.agreed() == new.run_id and shop.runs() == shop.versions() == {new.run_id}
    assert len(list(shop.home.mlflow_artifacts.glob("*/artifacts/model"))) == 1


def test_destinations_that_share_a_home_keep_their_own_champions_and_their_kind_of_data(shop, tmp_path):
    ours = shop.run()
    theirs = shop.run(111, to=str(tmp_path / "other"))
    assert shop.agreed() == ours.run_id
    assert shop.mlflow.get_model_version_by_alias(theirs.manifest["model"]["name"], "champion").run_id
    with pytest.raises(UsageError, match="belongs to another destination"):
        shop.run(to=str(tmp_path / "third"), model_name="hemcast")
    with pytest.raises(UsageError, match="holds real runs"):
        shop.run(synthetic=True, to=str(tmp_path / "demo"))
    with pytest.raises(UsageError, match="holds real forecasts"):
        shop.run(synthetic=True, home=str(tmp_path / "demo-home"))


def test_s3_and_an_mlflow_server_are_retried_and_show_no_secret(shop, bucket, s3_server, mlflow_server, monkeypatch):
    shop.values |= {"source": f"{bucket}/in/sales.csv", "to": f"{bucket}/out", "retries": 1}
    type(shop.store)(bucket).write("in/sales.csv", shop.sales.read_bytes())
    monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://me:hunter22@127.0.0.1:{free_port()}")
    with pytest.raises(TransientError, match=r"MLflow at http://\*\*\*@") as down:
        shop.run()
    assert "hunter22" not in str(down.value) and shop.store.list() == []

    monkeypatch.setenv("MLFLOW_TRACKING_URI", mlflow_server.replace("://", "://me:hunter22@"))
    with FaultyProxy(s3_server) as proxy, monkeypatch.context() as patch:
        patch.setenv("AWS_ENDPOINT_URL_S3", proxy.url)
        rules = [first(1, "GET", "sales.csv"), first(1, "PUT", "report.html"), first(1, "PUT", "latest.json")]
        proxy.before = lambda *request: any(rule(*request) for rule in rules)
        run = shop.run()
    assert proxy.refused == 3 and len(read_csv(shop.store)) == 48
    assert check_agreement(shop.store, mlflow_server) == run.run_id
    assert not [key for key in shop.store.list() if b"hunter22" in shop.store.read(key)]


def test_an_optuna_database_that_is_down_is_named_without_its_password(shop, prefect_api):
    url = f"postgresql+psycopg2://me:hunter22@127.0.0.1:{free_port()}/optuna"
    with pytest.raises(HemcastError, match="optuna_storage") as caught:
        shop.run(optuna_storage=url, retries=0)
    assert "hunter22" not in f"{caught.value} {last_flow_run(prefect_api)}"
