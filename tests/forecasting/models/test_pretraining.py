import numpy as np
import pytest
import torch
from safetensors.numpy import load_file, save_file

from forecasting.errors import HemcastError, UsageError
from forecasting.models._pretrained import weights
from forecasting.models.patchtsdd import pretraining
from forecasting.models.patchtsdd.pretraining import Schedule, pretrain

SHORT = Schedule(rounds=3, shops=4, steps=1)
CPU = torch.device("cpu")


def test_an_interrupted_pretraining_ends_with_the_weights_of_an_unbroken_one(tmp_path, monkeypatch):
    pretrain(SHORT, tmp_path / "whole", tmp_path / "first.checkpoint", CPU)
    train_round = pretraining._train_round

    def stop_in_the_last(*arguments):
        if arguments[-1] == 2:
            raise KeyboardInterrupt
        return train_round(*arguments)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(pretraining, "_train_round", stop_in_the_last)
        pretrain(SHORT, tmp_path / "resumed", tmp_path / "second.checkpoint", CPU)
    assert not (tmp_path / "resumed").exists()
    pretrain(SHORT, tmp_path / "resumed", tmp_path / "second.checkpoint", CPU)

    whole = weights.read_weights(tmp_path / "whole")
    for name, values in weights.read_weights(tmp_path / "resumed").items():
        np.testing.assert_array_equal(values, whole[name])
    with pytest.raises(UsageError, match="another schedule"):
        pretrain(Schedule(rounds=3), tmp_path / "other", tmp_path / "second.checkpoint", CPU)


def test_a_pretraining_can_go_on_from_weights_that_were_made_before(tmp_path):
    schedule = Schedule(rounds=1, shops=4, steps=1, start=str(weights.SHIPPED), pace=0.01)
    pretrain(schedule, tmp_path / "weights", tmp_path / "checkpoint", CPU)
    moved = weights.read_weights(tmp_path / "weights")["weigh.weight"] - weights.shipped_weights()["weigh.weight"]
    assert 0 < np.abs(moved).max() < 0.01


def test_the_shipped_weights_are_whole_and_small():
    weights.check_weights()
    assert weights.SHIPPED.stat().st_size + weights.COMPANION.stat().st_size < 8e6


def test_the_check_of_the_weights_covers_the_companion(tmp_path, monkeypatch):
    monkeypatch.setattr(weights, "COMPANION", tmp_path / "absent")
    with pytest.raises(HemcastError, match="missing"):
        weights.check_weights()


def truncate(path):
    path.write_bytes(path.read_bytes()[:-100])


def flip_a_bit(path):
    data = bytearray(path.read_bytes())
    data[-10] ^= 1
    path.write_bytes(data)


def make_newer(path):
    save_file(load_file(path), path, {"format_version": "99"})


@pytest.mark.parametrize(
    ("damage", "told"),
    [(lambda path: path.unlink(), "missing"), (truncate, "damaged"), (flip_a_bit, "checksum"), (make_newer, "99")],
)
def test_weights_that_cannot_be_trusted_are_refused_with_a_remedy(tmp_path, damage, told):
    path = tmp_path / "weights.safetensors"
    path.write_bytes(weights.SHIPPED.read_bytes())
    damage(path)
    with pytest.raises(HemcastError, match=f"{told}.*Install hemcast again"):
        weights.read_weights(path)
