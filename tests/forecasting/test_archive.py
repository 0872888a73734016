import io

import numpy as np
import pytest
import safetensors.numpy
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from forecasting import archive
from forecasting.archive import State, as_array, pack, pack_into, unpack
from forecasting.errors import HemcastError

any_array = arrays(st.sampled_from([np.float32, np.float64, np.int64, bool]), array_shapes(min_dims=0, min_side=0))


@given(any_array, st.dictionaries(st.text(), st.none() | st.text() | st.integers() | st.lists(st.booleans())))
def test_values_and_arrays_come_back_at_any_depth(array, values):
    state = State(values, {"x": array}, {"a": State(parts={"b": State(values, {"x": array.T})})})
    restored = unpack("test", pack("test", state))
    inner = restored.parts["a"].parts["b"]
    assert restored.values == inner.values == values
    np.testing.assert_array_equal(restored.arrays["x"], array, strict=True)
    np.testing.assert_array_equal(inner.arrays["x"], array.T, strict=True)


def test_bytes_travel_as_an_array():
    assert unpack("test", pack("test", State(arrays={"x": as_array(b"\0\xff")}))).arrays["x"].tobytes() == b"\0\xff"


def test_a_file_cut_anywhere_is_refused():
    data = pack("model", State(arrays={"x": np.arange(4)}))
    for length in range(len(data)):
        with pytest.raises(HemcastError, match="not a whole hemcast model"):
            unpack("model", data[:length])


def test_a_file_of_another_kind_or_program_is_refused():
    with pytest.raises(HemcastError, match="holds a panel, not a model"):
        unpack("model", pack("panel", State()))
    with pytest.raises(HemcastError, match="not a whole hemcast model"):
        unpack("model", safetensors.numpy.save({"x": np.arange(4)}))


def test_a_newer_format_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as newer:
        newer.setattr(archive, "FORMAT_VERSION", archive.FORMAT_VERSION + 1)
        data = pack("model", State())
    with pytest.raises(HemcastError, match="Upgrade hemcast"):
        unpack("model", data)


def test_labels_take_no_room_in_the_header_which_safetensors_limits():
    labels = {"colors": ["네이비"] * 10_000}
    data = pack("panel", State(labels))
    assert int.from_bytes(data[:8], "little") < 500
    assert unpack("panel", data).values == labels


def test_a_state_that_is_written_in_pieces_reads_as_a_packed_one():
    arrays = {
        "flags": np.array([[True, False, True]]),
        "none": np.zeros((0, 2)),
        "turned": np.arange(6.0).reshape(2, 3).T,
    }
    arrays |= {"halves": np.ones(3, np.float16), "keys": np.array([2**63], np.uint64), "codes": np.int32([-1])}
    file = io.BytesIO()
    pack_into(file, "panel", State({"name": "é"}, parts={"part": State(arrays=arrays)}))
    found = unpack("panel", file.getvalue())
    assert found.values == {"name": "é"}
    for name, array in arrays.items():
        np.testing.assert_array_equal(found.parts["part"].arrays[name], array, strict=True)
