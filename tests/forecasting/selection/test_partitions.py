from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from forecasting.data import partitions as _partitions
from forecasting.data.partitions import partitions, sample
from forecasting.models.jobs import Fit, Job
from forecasting.models.saving import pack_model, unpack_model
from forecasting.selection import blend as blends
from forecasting.selection.race import race, refit, select
from forecasting.selection.results import Tuning
from tests.forecasting.panels import TINY, error, sold
from tests.forecasting.tables import table

LEVELS = np.geomspace(10, 200, 90)[:, None]
PANEL = table(sold(LEVELS * np.ones(30)), style=np.arange(90) // 3)


def test_every_sku_is_in_one_partition_with_the_rest_of_its_style():
    parts = partitions(PANEL, 30)
    assert len(parts) == 3
    assert sorted(np.concatenate(parts)) == list(range(90))
    assert sum(PANEL.take(rows).attributes["style"].nunique() for rows in parts) == 30


def test_a_style_keeps_its_partition_when_others_come_and_go():
    later = PANEL.take(np.arange(6, 90))
    assert set(sample(later, 30).skus) == set(sample(PANEL, 30).skus) & set(later.skus)


def test_styles_too_large_to_keep_whole_are_split():
    assert max(map(len, partitions(table(style=["one"] * 900), 300))) < 400


def test_a_small_panel_is_its_own_sample():
    assert sample(PANEL) is PANEL


def test_a_new_product_changes_no_fit():
    with_new = table(np.vstack([PANEL.units, np.full(30, np.nan)]), style=np.arange(91) // 3)
    assert sample(with_new).fingerprint == PANEL.fingerprint


@pytest.fixture
def small_partitions(monkeypatch):
    monkeypatch.setattr(_partitions.sample, "__defaults__", (30,))
    monkeypatch.setattr(blends, "PARTITION_SIZE", 30)


def test_workers_see_one_partition_each_and_the_saved_blend_gives_their_forecast(small_partitions):
    sizes = []

    def run_elsewhere(jobs):
        sizes.extend(len(job.panel.skus) for job in jobs if not job.is_zero_shot)
        return [Fit.from_bytes(Job.from_bytes(job.to_bytes()).run().to_bytes()) for job in jobs]

    selection = select(race(PANEL, replace(TINY, group_by=(), origins=1), Tuning({}), run_elsewhere))
    blend = refit(PANEL, selection, run_elsewhere)
    published = blend.outlook(PANEL).forecast
    assert max(sizes) < 50
    assert any("of 90 SKUs" in note for note in selection.evidence.notes)
    assert error(blend.predict(PANEL).mean, LEVELS * np.ones(8)) < 0.08
    pd.testing.assert_frame_equal(unpack_model(pack_model(blend)).outlook(PANEL).forecast, published)
