"""Two ordinary weeks, run once and looked at from every side."""

import hashlib
import io
import json
import os
import subprocess
import sys
import time
from dataclasses import replace
from datetime import timedelta
from types import SimpleNamespace

import httpx
import mlflow
import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from flows.cli import app
from forecasting.models.names import MODELS
from forecasting.selection import blend, lineup
from tests.e2e.reader import read_csv, read_pointer
from tests.e2e.sales import COLORS, SKUS, sales_frame
from tests.e2e.shop import Shop

pytestmark = pytest.mark.xdist_group("weekly")
NUMBERS = ["forecast", "p10", "p50", "p90", "patchtsdd"]


@pytest.fixture(scope="module")
def weeks(prefect_server, common_home, tmp_path_factory):
    folder = tmp_path_factory.mktemp("weeks")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(folder / "prefect"))
        patch.setenv("PREFECT_API_URL", prefect_server)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        shop = Shop(folder, common_home)
        yield SimpleNamespace(shop=shop, first=shop.run(), second=shop.run(111), again=shop.run())


@pytest.fixture
def load(weeks):
    mlflow.set_tracking_uri(weeks.shop.home.mlflow_uri)
    yield mlflow.pyfunc.load_model
    mlflow.set_tracking_uri(None)


def ask(server, route, **filters):
    return httpx.post(f"{server}/{route}/filter", json=filters, trust_env=False, timeout=60).json()


def test_a_run_has_the_designed_files_and_everything_agrees(weeks):
    store = weeks.shop.store
    assert weeks.shop.agreed() == weeks.second.run_id
    names = {key.rpartition("/")[2] for key in store.list(read_pointer(store)["path"])}
    assert names == set(read_pointer(store)["checksums"])
    assert names >= {"forecast.parquet", "forecast.csv", "forecast.xlsx", "totals.csv", "leaderboard.csv"}
    assert names >= {"validation.json", "validation.html", "report.html", "manifest.json"}


def test_the_table_has_every_sku_spelt_as_in_the_input(weeks):
    table = read_csv(weeks.shop.store)
    assert list(table) == ["sku", "color", "week", "horizon", *NUMBERS, "method", "model_version", "run_id"]
    assert table.groupby("sku").size().to_dict() == dict.fromkeys(SKUS, 4)
    assert (set(table["color"]), table["week"].min()) == (set(COLORS), "2024-02-19")


def test_the_manifest_explains_the_run(weeks):
    manifest = weeks.second.manifest
    assert manifest["input"]["checksum"] == hashlib.sha256(weeks.shop.sales.read_bytes()).hexdigest()
    assert (manifest["input"]["last_week"], manifest["seed"], manifest["format_version"]) == ("2024-02-12", 0, 1)
    assert weeks.first.manifest["verdict"]["outcome"] == "first" != manifest["verdict"]["outcome"]
    assert manifest["verdict"]["reason"] and manifest["recipe"]["model"] == "blend"
    assert {"read sales", "backtest candidates", "register in MLflow"} <= set(manifest["seconds"])


def test_the_next_week_reuses_the_tuned_settings(weeks):
    first, second = weeks.first.manifest["tuning"], weeks.second.manifest["tuning"]
    assert (first["searched"], second["searched"]) == (True, False)
    assert second["settings"] == first["settings"] != {}


def test_the_same_sales_again_end_as_skipped_and_train_nothing(weeks, prefect_server):
    assert "No new data" in weeks.again.skipped
    assert weeks.shop.runs() == weeks.shop.versions() == {weeks.first.run_id, weeks.second.run_id}
    runs = ask(prefect_server, "flow_runs", flow_runs={"state": {"name": {"any_": ["Skipped"]}}})
    (run,) = [run for run in runs if run["state"]["message"] == weeks.again.skipped]
    assert run["state_type"] == "COMPLETED"
    tasks = ask(prefect_server, "task_runs", flow_runs={"id": {"any_": [run["id"]]}})
    assert not {"tune", "backtest candidates", "refit on all weeks"} & {task["name"] for task in tasks}


def test_status_shows_last_weeks_forecast_against_this_weeks_sales(weeks):
    forecast = read_csv(weeks.shop.store, f"runs/{weeks.first.run_id}/forecast.csv").query("horizon == 1")
    both = forecast.merge(sales_frame(111), on=["sku", "week"])
    expected = 100 * (both["p50"] - both["units"]).abs().sum() / both["units"].sum()
    arguments = ["status", "--to", weeks.shop.values["to"]]
    status = json.loads(CliRunner().invoke(app, [*arguments, "--json"]).stdout)
    assert status["live"][0]["wape"] == pytest.approx(expected, rel=1e-4)
    assert status["movement"]["cells"] == 3 * len(SKUS)
    shown = CliRunner().invoke(app, arguments).stdout
    assert f"{expected:.1f}" in shown and "네이비" in shown and weeks.first.run_id in shown


def test_the_champion_gives_the_published_numbers_in_a_fresh_process(weeks, tmp_path):
    code = "import mlflow; m = mlflow.pyfunc.load_model('models:/hemcast@champion'); "
    code += "m.predict(m.input_example).to_parquet('again.parquet')"
    variables = os.environ | {"MLFLOW_TRACKING_URI": weeks.shop.home.mlflow_uri}
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=variables, check=True)
    published = pd.read_parquet(io.BytesIO(weeks.shop.store.read("latest/forecast.parquet")))
    again = pd.read_parquet(tmp_path / "again.parquet")
    pd.testing.assert_frame_equal(again, published.drop(columns=["model_version", "run_id"]), rtol=1e-5)
    assert not [path for path in weeks.shop.home.mlflow_artifacts.rglob("*") if path.suffix in (".pkl", ".pt")]


def test_the_model_takes_some_skus_or_a_history(weeks, load):
    model, published = load("models:/hemcast@champion"), read_csv(weeks.shop.store)
    assert set(model.predict(pd.DataFrame({"sku": ["012", "NA"]}))["sku"]) == {"012", "NA"}
    np.testing.assert_allclose(model.predict(sales_frame(111))[NUMBERS], published[NUMBERS], rtol=1e-4)
    later = model.predict(sales_frame(113).drop(columns="color"))
    assert (later["week"].min(), set(later["color"])) == (pd.Timestamp("2024-03-04"), set(COLORS))
    with pytest.raises(Exception, match="no SKU '12'"):
        model.predict(pd.DataFrame({"sku": ["12"]}))


def test_a_registered_model_loads_after_its_class_has_moved(weeks, load, monkeypatch):
    monkeypatch.setitem(sys.modules, "forecasting.models.elsewhere", SimpleNamespace(Renamed=blend.Blend))
    monkeypatch.setitem(MODELS, "blend", replace(MODELS["blend"], target="elsewhere:Renamed"))
    monkeypatch.delattr(blend, "Blend")
    model = load("models:/hemcast@champion")
    assert model.loader_module == "flows.registry.pyfunc"  # every stored version names it
    np.testing.assert_allclose(model.predict(model.input_example)[NUMBERS], read_csv(weeks.shop.store)[NUMBERS])


def test_each_groups_model_is_found_by_its_colour_and_gives_the_published_column(shop, monkeypatch):
    challengers = lineup.challengers
    monkeypatch.setattr(lineup, "challengers", lambda *given: challengers(*given)[1:2])  # so that colour wins
    run, published = shop.run(), read_csv(shop.store)
    for color in COLORS:
        (found,) = shop.mlflow.search_model_versions(f"tags.group = '{color}' and tags.run_id = '{run.run_id}'")
        assert run.manifest["model"]["groups"][color] == f"models:/{found.name}/{found.version}"
        model = mlflow.pyfunc.load_model(found.source)
        expected = published.loc[published["color"] == color, "patchtsdd"]
        np.testing.assert_allclose(model.predict(model.input_example)["forecast"], expected, atol=2e-3)


def test_mlflow_has_the_settings_scores_curves_data_and_trials(weeks):
    client, manifest = weeks.shop.mlflow, weeks.first.manifest
    run = client.get_run(manifest["model"]["mlflow_run"])
    assert (run.info.status, run.data.params["effort"], run.data.tags["verdict"]) == ("FINISHED", "quick", "first")
    assert run.data.tags["input_checksum"] == manifest["input"]["checksum"]
    assert run.data.metrics["selection/wape"] == pytest.approx(manifest["selection"]["wape"], rel=1e-5)
    assert any(name.startswith("loss/patchtsdd") for name in run.data.metrics)
    assert run.inputs.dataset_inputs[0].dataset.name == "sales"
    trials = client.search_runs([run.info.experiment_id], f"tags.mlflow.parentRunId = '{run.info.run_id}'")
    assert len(trials) == len(manifest["tuning"]["trials"]) > 0


def test_prefect_shows_named_tasks_and_artifacts(weeks, prefect_server):
    (run,) = ask(prefect_server, "flow_runs", flow_runs={"name": {"any_": [weeks.first.run_id]}})
    of_run = {"flow_runs": {"id": {"any_": [run["id"]]}}}
    shown = {artifact["key"]: artifact["data"] for artifact in ask(prefect_server, "artifacts", **of_run)}
    assert set(shown) == {None, "hemcast-summary", "hemcast-validation", "hemcast-leaderboard", "hemcast-links"}
    assert shown[None] == 100 and "<b>" not in shown["hemcast-summary"]
    for _ in range(120):  # the server records tasks in the background
        if "publish" in (names := {task["name"] for task in ask(prefect_server, "task_runs", **of_run)}):
            break
        time.sleep(0.5)
    assert {"pull sales", "validate sales", "tune", "register in MLflow", "publish"} <= names


def test_a_plan_a_country_and_an_extra_model_reach_the_publication(shop, tmp_path):
    def promote(frame):
        promotion = (np.random.default_rng(0).random(len(frame)) < 0.2).astype(int)
        return frame.assign(promotion=promotion, units=frame.units * (1 + 2 * promotion))

    shop.export(edit=promote)
    first = (pd.to_datetime(sales_frame(110).week).max() + pd.Timedelta(weeks=1)).date()
    rows = [
        f"{sku},{first + timedelta(weeks=step)},{int(step == 1)}" for sku in (SKUS[0], "launch") for step in range(3)
    ]
    (tmp_path / "plan.csv").write_text("\n".join(["sku,week,promotion", *rows]))
    outcome = shop.run(plan=str(tmp_path / "plan.csv"), country="KR", models=["cnn-lstm"])

    table = pd.read_parquet(io.BytesIO(shop.store.read("latest/forecast.parquet")))
    usual, promoted = table[table.sku == SKUS[0]].forecast.iloc[:2]
    assert promoted > 1.5 * usual
    assert set(table[table.sku == "launch"].method) == {"new: similar-skus"}
    assert b"cnn-lstm" in shop.store.read(f"runs/{outcome.run_id}/leaderboard.csv")
    model = mlflow.pyfunc.load_model(shop.mlflow.get_model_version_by_alias("hemcast", "champion").source)
    np.testing.assert_allclose(model.predict(model.input_example).forecast, table.forecast, atol=0.01)
