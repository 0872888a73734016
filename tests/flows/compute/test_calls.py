import gc
import io
import weakref

import numpy as np
import pandas as pd
import pytest

from flows.compute import _values, open_runner
from flows.compute.options import ComputeOptions
from flows.publishing._csv import write_grid_csv
from forecasting._demand import Demand
from forecasting.archive import unpack
from forecasting.data import grid
from forecasting.data.grid import ForecastGrid

SKUS = pd.Index(["0012", "012", "NA", "=1+1", "a,b", *map(str, range(16))], name="sku")
COLUMNS = {"forecast": np.arange(42, dtype=np.float32).reshape(21, 2) / 7, "method": SKUS.to_numpy(), "run_id": "r"}
GRID = ForecastGrid(pd.DataFrame({"색상": "네이비"}, SKUS), pd.date_range("2025-01-06", periods=2, freq="7D"), COLUMNS)


def test_dataclasses_of_arrays_and_frames_arrive_as_they_were_sent():
    demand = Demand.of(np.full((2, 3), 4.0))
    table, arrived, rest = _values.from_bytes(_values.to_bytes((GRID, demand, (None, np.int64(3), b"x"))))
    pd.testing.assert_frame_equal(table.frame(), GRID.frame())
    np.testing.assert_array_equal(arrived.sample(8), demand.sample(8))
    assert rest == (None, 3, b"x")


def test_what_was_sent_or_received_is_freed_without_the_garbage_collector():
    sent = np.zeros(3)
    gc.disable()
    try:
        arrays = [weakref.ref(sent), weakref.ref(unpack("value", _values.to_bytes(sent)).arrays["0"])]
        del sent
        assert [array() for array in arrays] == [None, None]
    finally:
        gc.enable()


def test_only_hemcasts_own_names_are_looked_up():
    with pytest.raises(ValueError, match="no part of hemcast"):
        _values.named("math:sqrt")


@pytest.mark.server
def test_the_workers_spell_a_table_in_the_order_of_its_parts(monkeypatch):
    monkeypatch.setattr(grid, "_ROWS_AT_ONCE", 4)
    expected, file = GRID.frame().to_csv(index=False, lineterminator="\n").encode(), io.BytesIO()
    frame = ForecastGrid.frame
    monkeypatch.setattr(ForecastGrid, "frame", lambda part: frame(part.take(slice(0))))  # this process spells no row
    with open_runner(ComputeOptions(cores=2), cache=None) as runner:
        write_grid_csv(GRID, file, runner.map)
    assert file.getvalue() == expected and runner.trained == 0
