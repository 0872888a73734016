import errno
import os
from pathlib import Path

import numpy as np
import pytest

from flows.compute import prune_fits
from flows.compute.cache import FitCache
from forecasting.errors import HemcastError
from forecasting.models.base import Forecast
from forecasting.models.jobs import Fit

FIT = Fit(Forecast(np.arange(6.0).reshape(2, 3)), b"weights", 1.5)


def test_a_fit_comes_back_as_it_was_kept(tmp_path):
    cache = FitCache(tmp_path / "new")
    assert cache.get("a") is None
    cache.put("a", FIT)
    assert cache.get("a").to_bytes() == FIT.to_bytes()


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-50], lambda data: data.replace(b"weights", b"weighty")]
)
def test_a_damaged_entry_is_a_miss_and_can_be_replaced(tmp_path, damage):
    cache = FitCache(tmp_path)
    cache.put("a", FIT)
    (path,) = tmp_path.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.get("a") is None
    cache.put("a", FIT)
    assert cache.get("a").model == b"weights"


def test_a_full_disk_is_a_clear_error_that_leaves_no_half_written_file(tmp_path, monkeypatch):
    def fill(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.raises(HemcastError, match="No space left on device") as raised:
        FitCache(tmp_path).put("a", FIT)
    assert str(tmp_path) in str(raised.value)
    assert list(tmp_path.iterdir()) == []


def test_pruning_keeps_the_fits_used_last_and_writes_under_way(tmp_path):
    cache = FitCache(tmp_path)
    for age, key in enumerate("abc"):
        cache.put(key, FIT)
        os.utime(tmp_path / f"{key}.fit", (1000 - age, 1000 - age))
    for name in ("killed.partial", "writing.partial"):
        (tmp_path / name).touch()
    os.utime(tmp_path / "killed.partial", (0, 0))
    cache.get("c")
    assert prune_fits(tmp_path, keep=2) == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.fit", "c.fit", "writing.partial"]


def test_pruning_a_cache_that_was_never_written_does_nothing(tmp_path):
    assert prune_fits(tmp_path / "absent", keep=0) == 0
