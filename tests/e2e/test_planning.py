"""A planner's two weeks: a closure in the past, a launch ahead, then stock and overrides, and two rollbacks."""

import io
import json
from types import SimpleNamespace

import mlflow
import numpy as np
import pandas as pd
import pytest

from flows.publishing.rollback import roll_back
from flows.storage import open_store
from forecasting.data import chain_demo
from forecasting.errors import DataError
from tests.e2e.reader import read_csv, read_pointer
from tests.e2e.sales import SKUS, sales_frame
from tests.e2e.shop import Shop

pytestmark = pytest.mark.xdist_group("planning")
FIRST_WEEK = "2024-02-12"
MONEY = {"budget": 100_000, "markdown_steps": "20,40"}
FILES = {
    "events": "name,start,end\nFlood,2023-12-11,2024-01-28",
    "plan": "sku,launch_date,end_date,like,like_percent\nlaunch,2024-02-26,,f,50\ne,,2024-02-18,,",
    "stock": "sku,on_hand,lead_time_weeks,pack\n0012,0,1,6\n=1+1,9000,1,6\ne,0,2,6\nlaunch,0,2,6",
    "overrides": "sku,percent,reason\n0012,400,=Hunch <b>",
    "products": "sku,list_price,cost,supplier\n0012,40,7.3125,=Knit\nlaunch,30,7.3125,0071\ne,30,7.3125,0071",
}
NEW_FILES = {"purchase_orders.csv", "money.csv", "markdowns.csv"}


def flooded(frame):
    return frame.assign(units=frame.units.mask(frame.week.between("2023-12-11", "2024-01-28"), frame.units // 10))


@pytest.fixture(scope="module")
def weeks(prefect_server, common_home, tmp_path_factory):
    folder = tmp_path_factory.mktemp("planning")
    paths = {name: str(folder / f"{name}.csv") for name in FILES}
    for name, text in FILES.items():
        (folder / f"{name}.csv").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(folder / "prefect"))
        patch.setenv("PREFECT_API_URL", prefect_server)
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        shop = Shop(folder, common_home, events=paths["events"], plan=paths["plan"], search="never")
        shop.export(110, flooded)
        runs = {"plain": shop.run(), "bought": shop.run(**paths, **MONEY), "again": shop.run(**paths, **MONEY)}
        shop.export(111, flooded)
        yield SimpleNamespace(shop=shop, later=shop.run(), **runs)


def file_of(weeks, run, name):
    return weeks.shop.store.read(f"runs/{run.run_id}/{name}")


def table_of(weeks, run, name="forecast.csv"):
    return read_csv(weeks.shop.store, f"runs/{run.run_id}/{name}")


def test_a_closure_a_launch_and_an_end_reach_the_forecast(weeks):
    forecast = table_of(weeks, weeks.plain).pivot(index="sku", columns="horizon", values="forecast")
    ordinary = sales_frame(114).query("week >= @FIRST_WEEK").groupby("sku").units.sum().drop("e")
    assert forecast.loc[ordinary.index].to_numpy().sum() == pytest.approx(ordinary.sum(), rel=0.2)
    assert (forecast.loc["e"] > 0).tolist() == [True, False, False, False]
    np.testing.assert_allclose(forecast.loc["launch"], forecast.loc["f"] * [0, 0, 0.5, 0.5], rtol=0.01)


def test_stock_and_overrides_publish_anew_and_train_nothing(weeks):
    assert weeks.bought.run_id != weeks.plain.run_id and weeks.bought.manifest["fits"]["trained"] == 0
    assert weeks.bought.manifest["selection"] == weeks.plain.manifest["selection"]
    assert "No new data" in weeks.again.skipped

    plain, bought = table_of(weeks, weeks.plain), table_of(weeks, weeks.bought)
    assert list(bought) == [*plain, "baseline"]
    assert bought["baseline"].tolist() == plain["forecast"].tolist()
    np.testing.assert_allclose(bought["forecast"], plain["forecast"] * np.where(plain.sku == "0012", 5, 1), rtol=1e-3)
    orders = table_of(weeks, weeks.bought, "orders.csv").set_index("sku")
    assert (orders["order"] > 0).to_dict() == {"0012": True, "=1+1": False, "e": False, "launch": True}
    assert orders.loc["0012", "demand"] == pytest.approx(bought.query("sku == '0012' and horizon <= 2").forecast.sum())


def test_overrides_are_scored_on_their_own_and_stay_out_of_the_live_scores(weeks):
    live = json.loads(file_of(weeks, weeks.later, "live.json"))
    (scored,) = live["value_added"]
    assert (scored["reason"], scored["cells"]) == ("=Hunch <b>", 1) and scored["value_added"] < -100
    assert b"=Hunch &lt;b&gt;" in file_of(weeks, weeks.later, "report.html")

    sold = table_of(weeks, weeks.plain).merge(sales_frame(111), on=["sku", "week"])
    expected = 100 * (sold["p50"] - sold["units"]).abs().sum() / sold["units"].sum()
    assert live["scores"][0]["wape"] == pytest.approx(expected, rel=1e-4)


def test_the_manifest_accounts_for_the_files_and_the_units(weeks):
    manifest = weeks.bought.manifest
    assert set(manifest["planner_files"]) == set(FILES)
    assert manifest["planning_files"]["stock"]["reconciliation"][-1]["units"] == 9000
    assert manifest["orders"]["skus"] == 2 and manifest["alarms"] == []
    assert manifest["reading"]["reconciliation"][-1]["units"] == flooded(sales_frame(110)).units.sum()


def test_money_adds_its_files_and_leaves_users_text_as_it_is(weeks):
    assert set(weeks.bought.manifest["checksums"]) - set(weeks.plain.manifest["checksums"]) >= NEW_FILES
    purchases = pd.read_csv(io.BytesIO(file_of(weeks, weeks.bought, "purchase_orders.csv")), dtype=str)
    assert dict(zip(purchases["supplier"], purchases["sku"], strict=True)) == {"=Knit": "0012", "0071": "launch"}


def test_the_registered_model_gives_the_published_numbers_after_a_past_event(weeks):
    version = weeks.shop.mlflow.get_model_version("hemcast", weeks.plain.manifest["model"]["version"])
    predicted = mlflow.pyfunc.load_model(version.source).predict(pd.DataFrame({"sku": ["a"]}))
    np.testing.assert_allclose(
        predicted["forecast"], table_of(weeks, weeks.plain).query("sku == 'a'")["forecast"], rtol=0.05
    )


def test_an_instant_run_trains_nothing_keeps_costs_from_the_registry_and_is_replaced(shop):
    shop.export(edit=lambda frame: frame.assign(price=40.0, unit_cost=7.3125 + frame.week.str.startswith("2023")))
    instant = shop.run(effort="instant").manifest
    assert not instant["tuning"]["searched"] and not instant["selection"]["origins"]
    assert instant["fits"]["trained"] + instant["fits"]["reused"] == 1  # the shipped weights' forecast
    model = mlflow.pyfunc.load_model(shop.mlflow.get_model_version_by_alias("hemcast", "champion").source)
    stored = model._model_impl.sales
    assert "price" in [*stored.covariates, *stored.attributes] and "unit_cost" not in [
        *stored.covariates,
        *stored.attributes,
    ]
    assert "unit_cost" not in str(model.metadata.signature)

    shop.export()
    ordinary = shop.run().manifest
    assert ordinary["tuning"]["searched"] and ordinary["verdict"]["outcome"] == "promoted"
    assert shop.agreed() == ordinary["run_id"]


def test_a_new_product_trains_nothing(shop, tmp_path):
    shop.run(search="never")
    (tmp_path / "products.csv").write_text("sku,color,launch_date\nlaunch,네이비,2024-02-19", encoding="utf-8")
    outcome = shop.run(search="never", products=str(tmp_path / "products.csv"))
    assert outcome.manifest["fits"]["trained"] == 0 and read_csv(shop.store).query("sku == 'launch'").forecast.any()


def test_an_absurd_override_publishes_nothing(shop, tmp_path):
    (tmp_path / "overrides.csv").write_text("sku,start,end,units\n0012,2024-02-12,2024-02-18,88091")
    with pytest.raises(DataError, match=r'overrides, likes and events of "0012"'):
        shop.run(effort="instant", overrides=str(tmp_path / "overrides.csv"))
    assert not shop.runs() and not shop.versions()


def test_a_chain_publishes_from_s3_and_its_locations_add_up(shop, bucket, tmp_path):
    names = chain_demo.write_chain_demo(tmp_path, seed=0, horizon=12)
    for name in names.values():
        open_store(bucket).write(name, (tmp_path / name).read_bytes())
    files = {setting: f"{bucket}/{name}" for setting, name in names.items()}
    shop.run(**files, **chain_demo.SETTINGS, effort="instant", horizon=12, group_by="none")
    located = pd.read_parquet(io.BytesIO(shop.store.read("latest/location_forecast.parquet")))
    assert list(located) == ["sku", "location", "week", "horizon", "forecast", "p10", "p50", "p90"]
    chain = read_csv(shop.store).groupby("sku")["forecast"].sum()
    np.testing.assert_allclose(located.groupby("sku")["forecast"].sum()[chain.index], chain, atol=1e-6)
    assert len(read_csv(shop.store, "latest/transfers.csv"))


def test_the_registered_model_predicts_from_sales_alone(weeks):
    version = weeks.shop.mlflow.get_model_version("hemcast", weeks.bought.manifest["model"]["version"])
    predicted = mlflow.pyfunc.load_model(version.source).predict(sales_frame(110))
    plain = weeks.shop.mlflow.get_model_version("hemcast", weeks.plain.manifest["model"]["version"])
    pd.testing.assert_frame_equal(predicted, mlflow.pyfunc.load_model(plain.source).predict(sales_frame(110)))
    assert set(predicted["sku"]) >= set(SKUS) and (predicted.query("sku == 'e'")["forecast"] > 0).all()


def test_a_mistake_in_a_planners_file_stops_the_run_before_any_training(shop, tmp_path):
    (tmp_path / "stock.csv").write_text("sku,on_hand,lead_time_weeks\n0012,5,9")
    with pytest.raises(DataError, match=r"stock\.csv, row 2.*--horizon 10"):
        shop.run(stock=str(tmp_path / "stock.csv"))
    assert not shop.runs()


def test_a_rollback_restores_the_tables_and_removes_those_that_the_older_run_lacks(weeks):
    store = weeks.shop.store
    assert "latest/orders.csv" not in store.list("latest/")
    roll_back(weeks.shop.settings())
    assert "orders.csv" in read_pointer(store)["checksums"]
    for name in ("orders.csv", "sku_totals.csv", *NEW_FILES):
        assert store.read(f"latest/{name}") == file_of(weeks, weeks.bought, name)
    assert "baseline" in pd.read_parquet(io.BytesIO(store.read("latest/forecast.parquet")))
    roll_back(weeks.shop.settings())
    assert not {f"latest/{name}" for name in ("orders.csv", *NEW_FILES)} & set(store.list("latest/"))
    assert store.read("latest/sku_totals.csv") == file_of(weeks, weeks.plain, "sku_totals.csv")
