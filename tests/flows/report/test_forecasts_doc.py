"""The code of docs/forecasts.md, run on files as a run writes them."""

import re
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pytest

from flows.publishing.destination import Destination
from flows.publishing.files import run_files
from flows.publishing.pointer import Pointer, Publication
from flows.storage import open_store
from tests.flows.report.records import forecast_table, make_panel, make_record

DOC = (Path(__file__).parents[3] / "docs" / "forecasts.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", DOC, re.DOTALL)


# Readers guess a column's type from all of it, so ids that all look like numbers are a case of their own.
@pytest.fixture(params=[("0012", "012", "1E5"), ("0012", "NA", "네이비", 'a,"b"')])
def record(request, tmp_path, monkeypatch):
    panel = make_panel(skus=len(request.param), names=request.param)
    forecast = forecast_table(panel)
    forecast.loc[:23, "patchtsdd"] = np.nan
    record = make_record(panel, forecast=forecast)
    monkeypatch.chdir(tmp_path)
    destination = Destination(open_store("forecasts"))
    run = Publication(record.run_id, "2024-04-22", "2024-04-15", "hemcast", "1", "", "", "", searched=True)
    with destination.locked(0):
        checksums = destination.write_run(run.run_id, run_files(record, [], {}))
        destination.switch(Pointer(run.run_id, checksums, (run,)))
    return record


def test_the_examples_read_the_published_figures_with_every_id_intact(record):
    needed = record.forecast.groupby("sku")["forecast"].sum().to_dict()
    styles = record.totals.query("level == 'style' and period == 'all'").set_index("group")["p90"].to_dict()

    names = {}
    exec("\n".join(blocks("python")), names)
    assert names["needed"].to_dict() == pytest.approx(needed)
    pd.testing.assert_frame_equal(names["from_csv"], record.forecast)
    assert names["styles"].set_index("group")["p90"].to_dict() == pytest.approx(styles)

    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        by_sku, by_style = (connection.execute(query).fetchall() for query in blocks("sql"))
    assert dict(by_sku) == pytest.approx(needed)
    assert {row[0]: row[-1] for row in by_style} == pytest.approx(styles)

    assert [path.name for path in Path("forecasts").rglob("[!.]*.*") if f"{path.name}`" not in DOC] == []
