import numpy as np
import pandas as pd
import pytest

from forecasting import read_sales
from forecasting.data.sample import make_sample, write_sample
from forecasting.errors import UsageError


def test_the_sample_has_the_size_of_the_papers_table():
    panel = make_sample()
    assert panel.units.shape == (83, 221)
    assert panel.attributes.nunique().to_dict() == {"style": 3, "color": 6, "size": 15}
    assert panel.skus.str.startswith("SYN-").all()


def test_it_has_summer_peaks_sudden_jumps_and_late_launches():
    panel = make_sample()
    total, month = panel.units.sum(axis=0), panel.dates.month
    assert total[month.isin([6, 7])].mean() > 1.5 * total[month.isin([1, 2])].mean()
    assert (total[1:] / total[:-1]).max() > 1.4
    assert 5 <= (panel.launch > 13).sum() <= 25


def test_the_seed_alone_decides_the_sales():
    assert make_sample(1).fingerprint == make_sample(1).fingerprint != make_sample(2).fingerprint


@pytest.mark.parametrize("skus", [1, 2, 5, 12, 13, 40, 180, 2000])
def test_any_number_of_skus_are_distinct_and_sorted(skus):
    panel = make_sample(skus=skus, weeks=3)
    assert len(panel.skus) == skus and panel.skus.is_unique and panel.skus.is_monotonic_increasing
    assert not panel.attributes.duplicated().any()


def test_the_file_has_the_papers_headers_and_reads_back_equal(tmp_path):
    path = write_sample(tmp_path / "new" / "sales.csv")
    assert list(pd.read_csv(path, nrows=0))[:5] == ["Code (DPCI)", "Style", "Color", "Size", "1st week Feb 2020"]
    read, made = read_sales(path), make_sample()
    assert np.array_equal(read.units, made.units) and read.dates.equals(made.dates)
    assert read.attributes.equals(made.attributes)


def test_an_empty_sample_is_refused():
    with pytest.raises(UsageError, match="at least one SKU"):
        make_sample(skus=0)
