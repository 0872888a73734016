import pytest

from flows.compute._partitions import StoredPartitions, with_partition
from flows.storage import open_store
from forecasting.data.sample import make_sample
from forecasting.models.jobs import Job
from forecasting.models.recipe import Recipe

PANEL = make_sample(skus=2500, weeks=104)
JOBS = [Job(Recipe(name), PANEL) for name in ("lightgbm", "gp-ensemble")]


@pytest.fixture
def store(tmp_path):
    return open_store(tmp_path / "exchange")


def test_a_partition_is_stored_once_and_no_job_carries_it(store):
    partitions = StoredPartitions(store)
    for job in JOBS:
        message, address = partitions.message(job)
        assert len(message) < len(job.to_bytes()) / 100
        assert Job.from_bytes(with_partition(message, address)).key == job.key
    assert len(store.list()) == 1
    partitions.discard()
    assert not store.list()


def test_a_partition_that_was_changed_in_storage_is_not_used(store):
    message, address = StoredPartitions(store).message(JOBS[0])
    data = bytearray(store.read(address.key))
    data[len(data) // 2] ^= 1
    store.write(address.key, bytes(data))
    assert with_partition(message, address) is None


def test_a_job_carries_its_partition_if_the_exchange_cannot_be_written(store, caplog):
    store.root.write_text("a file where the folder should be")
    assert StoredPartitions(store).message(JOBS[0]) == (JOBS[0].to_bytes(), None)
    assert "Set `exchange`" in caplog.text
