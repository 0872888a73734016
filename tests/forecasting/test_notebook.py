import doctest
import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import forecasting
from tests.forecasting.panels import seasonal_demand, sold

ROOT = Path(__file__).parents[2]
QUICK = {"horizon": 4, "effort": "quick", "progress": False}
FACES = ["forecasting", "forecasting.losses", "forecasting.planning", "forecasting.simulation", "flows"]


@pytest.fixture(scope="module")
def sales():
    cells = pd.MultiIndex.from_product([["007", "B"], pd.date_range("2024-01-01", periods=11, freq="7D")])
    return pd.Series(sold(seasonal_demand(2, 11)).ravel(), cells).rename_axis(["sku", "week"]).reset_index(name="units")


@pytest.fixture(scope="module")
def table(sales):
    return forecasting.forecast(sales, **QUICK)


def test_the_table_has_the_published_columns(table):
    assert list(table) == ["sku", "week", "horizon", "forecast", "p10", "p50", "p90", "patchtsdd", "method"]
    assert table["sku"].tolist() == ["007"] * 4 + ["B"] * 4


@pytest.mark.parametrize(
    "respell",
    [
        lambda sales: sales.set_axis(["unique_id", "ds", "y"], axis=1),
        lambda sales: sales.set_axis(["item_id", "timestamp", "target"], axis=1).set_index(["item_id", "timestamp"]),
    ],
    ids=["Nixtla", "AutoGluon"],
)
def test_other_libraries_frames_give_the_same_table_and_are_left_unchanged(
    sales, table, respell, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    frame = respell(sales)
    pd.testing.assert_frame_equal(forecasting.forecast(frame, **QUICK), table)
    pd.testing.assert_frame_equal(frame, respell(sales))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "arguments", "told"),
    [
        (lambda sales: sales.assign(units="12 pcs"), {}, "12 pcs"),
        (lambda sales: sales.iloc[:0], {}, "no rows"),
        (lambda sales: sales, {"effort": "hard"}, "quick, standard, thorough"),
        (lambda sales: sales, {"horizon": 0}, "horizon"),
        (lambda sales: sales, {"country": "Narnia"}, "NARNIA"),
        (lambda sales: sales, {"unit_column": "units"}, "unit_column"),
    ],
)
def test_bad_input_raises_the_one_documented_error(sales, change, arguments, told):
    with pytest.raises(forecasting.HemcastError, match=told):
        forecasting.forecast(change(sales), **QUICK | arguments)


def test_a_plot_shows_the_sales_and_the_band(sales, table):
    sold_line, high, low, expected = forecasting.plot(sales, table, sku="007").data
    np.testing.assert_array_equal(sold_line.y, sales["units"][:11])
    np.testing.assert_array_equal(expected.y, table["forecast"][:4])
    assert (low.y < high.y).all()
    np.testing.assert_allclose(forecasting.plot(sales, table).data[3].y, table.groupby("week")["forecast"].sum())
    with pytest.raises(forecasting.HemcastError, match="no sku 'C'"):
        forecasting.plot(sales, table, sku="C")


def test_a_script_needs_no_main_guard_and_loads_no_server(sales, tmp_path):
    sales.to_csv(tmp_path / "sales.csv", index=False)
    script = (
        "import sys, forecasting\n"
        "print(len(forecasting.forecast('sales.csv', 4, effort='quick')))\n"
        "print({'prefect', 'mlflow', 'great_expectations'} & set(sys.modules))\n"
    )
    (tmp_path / "script.py").write_text(f"import sys; sys.path.insert(0, {str(ROOT)!r})\n{script}")
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["8", "set()"]
    assert "100%" in done.stderr


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("face", "name"), [(face, name) for face in FACES for name in importlib.import_module(face).__all__]
)
def test_each_public_name_is_in_the_reference_and_its_example_runs(face, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    public = getattr(importlib.import_module(face), name)
    assert f"`{name}" in (ROOT / "docs" / "python.md").read_text()
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    names = vars(sys.modules[public.__module__])
    for examples in doctest.DocTestFinder().find(public, name, globs=dict(names)):
        assert not runner.run(examples).failed
    assert face != "forecasting" or runner.tries
