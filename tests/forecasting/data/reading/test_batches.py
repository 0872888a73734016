"""A table that is read in batches gives what it gives when it is read whole."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from forecasting.data.memory import reserving
from forecasting.data.reading import ReadOptions, export, limits, read_export
from forecasting.data.reading._batches.reading import read_in_batches
from forecasting.data.reading._series import tally
from forecasting.errors import DataError
from tests.forecasting.data.reading.examples import weeks


def random_sales(seed):
    """With a gap, absent rows, returns, blanks, and a price that first changes late in the file."""
    random = np.random.default_rng(seed)
    days = [str(day) for at, day in enumerate(weeks(36)) if at != 20]
    skus = [f"{number:03}" for number in random.permutation(12)]
    rows = pd.MultiIndex.from_product([skus, ["N", "S"], days], names=["sku", "store", "week"]).to_frame(index=False)
    rows["units"] = random.choice([np.nan, -1, 0, 1, 2, 30.5], len(rows), p=[0.03, 0.02, 0.35, 0.3, 0.2, 0.1])
    rows["size"] = np.where(rows.sku < "005", "S", "M")
    rows["price"] = np.where((rows.sku == skus[-1]) & (rows.week > days[30]), 19.5, 20 + (rows.store == "N"))
    rows["in_stock"] = random.choice(["yes", "no"], len(rows), p=[0.9, 0.1])
    return rows[random.random(len(rows)) < 0.95]


def both_ways(source, **options):
    """The reading of the whole, that of batches, and whether batches were enough."""
    options = ReadOptions(**options)
    with pytest.MonkeyPatch.context() as patch:
        whole = read_export(source, options)
        patch.setattr(limits, "BATCH_BYTES", 4000 if options.layout != "wide" else 900)
        patch.setattr(limits, "BATCH_VALUES", 1000)
        patch.setattr(tally, "_BLOCK_CELLS", 200)
        batched = read_in_batches(source, options)
        patch.setattr(export, "read_in_batches", lambda *_: batched)
        return whole, read_export(source, options), batched is not None


def assert_alike(whole, batched):
    assert batched.panel.fingerprint == whole.panel.fingerprint
    assert (batched.account(), batched.notes, batched.units) == (whole.account(), whole.notes, whole.units)
    assert batched.findings.keys() == whole.findings.keys()
    pd.testing.assert_frame_equal(batched.counts, whole.counts)
    if whole.locations is not None:
        assert batched.locations.panel.fingerprint == whole.locations.panel.fingerprint


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.sampled_from(["csv", "parquet", "frame"]), st.sampled_from([None, "store"]))
def test_a_long_table_in_any_order_reads_the_same(tmp_path_factory, seed, form, location):
    rows = random_sales(seed)
    rows = [rows, rows.sort_values("week"), rows.sample(frac=1, random_state=seed)][seed % 3].reset_index(drop=True)
    path = tmp_path_factory.mktemp("sales") / f"sales.{form}"
    if form != "frame":
        getattr(rows, f"to_{form}")(path, index=False)
    whole, batched, is_batched = both_ways(rows if form == "frame" else path, location_column=location)
    assert is_batched
    assert_alike(whole, batched)


def wide_lines(seed=0):
    wide = random_sales(seed).pivot(index=["sku", "store", "size"], columns="week", values="units")
    wide = pd.concat([wide, wide.rename(lambda sku: f"B{sku}", level="sku")])
    return ["Weekly sales", *wide.assign(Total=wide.sum(axis=1)).to_csv(sep=";", decimal=",").splitlines()]


def test_a_wide_table_reads_the_same(save):
    whole, batched, is_batched = both_ways(save(wide_lines()), layout="wide")
    assert is_batched
    assert_alike(whole, batched)


@pytest.mark.parametrize(
    "last",
    ["Total;;" + ";500" * 36, "Printed on Monday;;" + ";" * 36, wide_lines()[1], wide_lines()[2]],
    ids=["a total", "a remark", "the header again", "a duplicate"],
)
def test_a_table_with_rows_to_leave_out_is_read_whole(save, last):
    whole, batched, is_batched = both_ways(save([*wide_lines(), last]), layout="wide")
    assert not is_batched
    assert_alike(whole, batched)


def test_sales_that_the_later_work_has_no_room_for_are_refused_unread(save, monkeypatch):
    monkeypatch.setattr(limits, "BATCH_BYTES", 900)
    with reserving(2**50), pytest.raises(DataError, match=r"series of sales\.csv needs over"):
        read_export(save(wide_lines()))


def test_a_fault_in_a_late_batch_is_refused_by_its_row(save, monkeypatch):
    monkeypatch.setattr(limits, "BATCH_BYTES", 4000)
    lines = random_sales(0).to_csv(index=False).splitlines()
    with pytest.raises(DataError, match=f'row {len(lines) + 1}: units is "2 pcs"'):
        read_export(save([*lines, "X,N,2024-01-01,2 pcs,M,20,yes"]))
