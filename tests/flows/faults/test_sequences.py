"""The first few hundred of the sequences that benchmarks/fault_sequences.py plays."""

from collections import Counter

import pytest

from flows.publishing import commit, upkeep
from flows.publishing.destination import COPIES, POINTER, Destination
from flows.storage.s3 import S3Store
from tests.flows.faults.world import play, simulated

SEQUENCES = 200


def play_all(folder):
    with simulated():
        return sum((play(seed, folder / str(seed)) for seed in range(SEQUENCES)), Counter())


def test_no_sequence_of_faults_leaves_anything_torn_lost_or_wedged(tmp_path):
    counts = play_all(tmp_path)
    assert len(counts) == 12 and min(counts.values()) > 20  # every kind of fault, and both outcomes


def pointer_before_copies(self, pointer):
    self._version = self.store.write_if(POINTER, pointer.to_bytes(), self._version)
    self.pointer = pointer
    self._copy(pointer, COPIES)


def files_before_the_mark(destination, registry, keep):
    for run in destination.pointer.history[:-1]:
        upkeep._remove(destination, run.run_id)


def overwriting(self, key, data, version):
    return self._put(key, data)


@pytest.mark.parametrize(
    ("owner", "name", "broken", "finding"),
    [
        (Destination, "switch", pointer_before_copies, "torn"),
        (upkeep, "expire_runs", files_before_the_mark, "lost|torn"),
        (Destination, "amend", lambda self, pointer: None, "torn|lost"),
        (S3Store, "write_if", overwriting, "torn|lost|older"),
        (commit, "move_alias", lambda destination, registry: None, "alias"),
    ],
    ids=["pointer first", "removal first", "stalled runs not shut out", "no conditions", "alias left behind"],
)
def test_the_sequences_find_a_broken_order_of_writes(tmp_path, monkeypatch, owner, name, broken, finding):
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(AssertionError, match=finding):
        play_all(tmp_path)
