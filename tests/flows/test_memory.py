import pytest

from flows.launch import run_weekly
from flows.settings import checked_settings
from forecasting import read_sales
from forecasting.data import memory as _memory
from forecasting.data.sample import write_sample
from forecasting.errors import DataError


@pytest.fixture
def container(tmp_path, monkeypatch):
    limit = tmp_path / "memory.max"
    monkeypatch.setattr(_memory, "_CONTAINER_LIMITS", (limit, tmp_path / "absent"))
    monkeypatch.setattr(_memory.psutil, "swap_memory", lambda: type("Swap", (), {"total": 0}))
    return limit


def test_an_export_too_large_for_the_container_is_refused_before_it_is_spread_out(container, tmp_path):
    sales = write_sample(tmp_path / "sales.csv", skus=100, weeks=100)
    container.write_text("max\n")
    assert len(read_sales(sales).skus) == 100
    container.write_text("300000\n")
    with pytest.raises(DataError, match=r"Reading the 10,000 figures of sales\.csv needs over .* split the sales"):
        read_sales(sales)


@pytest.mark.server
def test_a_run_whose_forecast_cannot_fit_is_refused_before_any_training(container, tmp_path):
    container.write_text("300000\n")
    sales = write_sample(tmp_path / "sales.csv", skus=100, weeks=30)
    with pytest.raises(DataError, match=r"the 100 (SKUs|series) of sales.* needs over"):
        run_weekly(checked_settings(source=str(sales), to=str(tmp_path / "out"), home=str(tmp_path / "home")))
    assert not list((tmp_path / "home").rglob("*.fit"))
