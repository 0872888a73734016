import numpy as np
import pandas as pd

from forecasting.data import grid
from forecasting.data.grid import ForecastGrid

ATTRIBUTES = pd.DataFrame({"style": list("AAB"), "Baseline": list("xyz")}, pd.Index(["0012", "012", "NA"], name="sku"))
WEEKS = pd.date_range("2025-01-06", periods=2, freq="7D")
MEAN = np.arange(6, dtype=np.float32).reshape(3, 2) / 3
GRID = ForecastGrid(ATTRIBUTES, WEEKS, {"forecast": MEAN, "method": np.array(["blend", "new", "blend"])})


def test_the_long_table_has_a_rounded_row_for_each_sku_and_week():
    table = GRID.with_columns(run_id="r").frame()
    assert list(table) == ["sku", "style", "Baseline", "week", "horizon", "forecast", "method", "run_id"]
    assert table.iloc[3].tolist() == ["012", "A", "y", WEEKS[1], 2, 1.0, "new", "r"]
    assert table["forecast"][1] == 0.333


def test_an_attribute_gives_way_to_a_column_of_its_name():
    assert "Baseline_attribute" in GRID.with_columns(baseline=MEAN).frame()


def test_the_parts_join_to_the_whole(monkeypatch):
    monkeypatch.setattr(grid, "_ROWS_AT_ONCE", 4)
    frames = [part.frame() for part in GRID.parts()]
    assert [len(frame) for frame in frames] == [4, 2]
    pd.testing.assert_frame_equal(pd.concat(frames, ignore_index=True), GRID.frame())


def test_a_long_table_gives_its_grid_back():
    pd.testing.assert_frame_equal(ForecastGrid.of(GRID.frame()).frame(), GRID.frame())
