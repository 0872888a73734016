import errno
import io
import json
import math
import os
from types import SimpleNamespace

import pytest

from flows.errors import ConflictError, TransientError
from flows.publishing.destination import COPIES, Destination
from flows.publishing.pointer import Pointer
from flows.registry.names import group_model_name
from flows.storage import base, local, open_store
from forecasting.errors import HemcastError
from tests.flows.publications import pointer_to, publication


def prepare(destination, run_id):
    checksums = destination.write_run(run_id, dict.fromkeys(COPIES, run_id.encode()))
    return (destination.pointer or Pointer("", {}, ())).advanced(publication(run_id), checksums)


def seen(folder):
    copies = {(folder / "latest" / name).read_text() for name in COPIES}
    return copies | {json.loads((folder / "latest.json").read_text())["run_id"]}


@pytest.fixture
def destination(tmp_path):
    destination = Destination(open_store(tmp_path))
    with destination.locked(0):
        destination.switch(prepare(destination, "old"))
        yield destination


def test_the_pointer_is_written_last(destination, tmp_path, monkeypatch):
    written, write = [], destination.store.write
    monkeypatch.setattr(destination.store, "write", lambda key, data: (written.append(key), write(key, data)))
    destination.switch(prepare(destination, "new"))
    assert written[-3:] == ["latest/forecast.parquet", "latest/forecast.csv", "latest.json"]
    assert seen(tmp_path) == {"new"}


@pytest.mark.parametrize("writes_that_fit", range(3))
def test_a_disk_that_fills_at_any_write_leaves_the_old_forecast(destination, tmp_path, monkeypatch, writes_that_fit):
    pointer, replace, left = prepare(destination, "new"), os.replace, [writes_that_fit]

    def replace_until_full(*paths):
        left[0] -= 1
        if left[0] < 0:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        replace(*paths)

    with monkeypatch.context() as full:
        full.setattr(os, "replace", replace_until_full)
        with pytest.raises(HemcastError, match="No space left"):
            destination.switch(pointer)
    assert "old" in seen(tmp_path) <= {"old", "new"}
    assert not list(tmp_path.rglob("*.partial"))
    destination.mend_copies()
    assert seen(tmp_path) == {"old"}


def test_a_writer_that_was_overtaken_changes_nothing(destination, tmp_path):
    late = prepare(destination, "late")
    open_store(tmp_path).write("latest.json", destination.pointer.to_bytes() + b" ")
    with pytest.raises(ConflictError, match="published nothing"):
        destination.switch(late)
    assert seen(tmp_path) == {"old"}


def test_a_run_whose_files_were_altered_is_not_published(destination, tmp_path):
    pointer = prepare(destination, "new")
    (tmp_path / "runs/new/forecast.csv").write_text("edited")
    with pytest.raises(HemcastError, match="not as hemcast wrote it"):
        destination.switch(pointer)
    assert seen(tmp_path) == {"old"}


@pytest.mark.parametrize(
    ("text", "says"), [("{", "not as"), ('{"format_version": 1}', "not as"), ('{"format_version": 2}', "Upgrade")]
)
def test_a_pointer_that_cannot_be_understood_is_never_taken_for_none(tmp_path, text, says):
    (tmp_path / "latest.json").write_text(text)
    with pytest.raises(HemcastError, match=says):
        Destination(open_store(tmp_path)).refresh()


def test_rolling_back_bars_later_recipes_and_rolling_forward_clears_them():
    a, b, c = publication("a"), publication("b", recipe="a"), publication("c")
    back = pointer_to(a, b, c).moved(a, {})
    assert (back.run_id, back.barred, back.previous) == ("a", ("c",), None)
    assert Pointer.from_bytes(back.to_bytes(), "latest.json") == back
    assert back.advanced(publication("d"), {}).previous == a
    forward = back.moved(back.history[2], {})
    assert (forward.current, forward.barred) == (c, ())


def test_names_that_differ_give_distinct_plain_model_names():
    groups = ["Black/White", "Black-White", "black white", "BLACK", "black", "네이비", "블랙", "", "x" * 300, "a@b:c"]
    names = {group_model_name("hemcast", "색상", group).lower() for group in groups}
    assert len(names) == len(groups)
    assert all(name.replace("-", "").replace(".", "").isalnum() and name.isascii() and len(name) < 99 for name in names)


def prepare_with(destination, name):
    checksums = destination.write_run("planned", dict.fromkeys((*COPIES, name), b"planned"))
    return destination.pointer.advanced(publication("planned"), checksums)


@pytest.mark.parametrize(
    "name",
    ["orders.csv", "purchase_orders.csv", "money.csv", "markdowns.csv", "transfers.csv", "location_forecast.parquet"],
)
def test_a_copy_leaves_with_a_run_that_lacks_it_and_returns_with_a_rollback(destination, tmp_path, name):
    destination.switch(planned := prepare_with(destination, name))
    assert (tmp_path / "latest" / name).read_text() == "planned"
    destination.switch(prepare(destination, "new"))
    assert not (tmp_path / "latest" / name).exists()
    destination.switch(destination.pointer.moved(planned.current, planned.checksums))
    assert (tmp_path / "latest" / name).read_text() == "planned"


@pytest.fixture
def excel(monkeypatch):
    """Holds orders.csv open as Windows does, for as many tries to replace it as `tries` says."""
    held, replace = SimpleNamespace(tries=0), os.replace

    def replace_unless_open(source, target):
        if target.match("latest/orders.csv") and held.tries:
            held.tries -= 1
            raise PermissionError(errno.EACCES, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", replace_unless_open)
    monkeypatch.setattr(local.time, "sleep", lambda seconds: None)
    return held


def test_a_file_that_is_open_for_a_moment_is_waited_for(destination, tmp_path, excel):
    excel.tries = 2
    destination.switch(prepare_with(destination, "orders.csv"))
    assert seen(tmp_path) == {"planned"}


def test_a_file_that_stays_open_is_named_and_the_old_forecast_stays(destination, tmp_path, excel):
    excel.tries = math.inf
    pointer = prepare_with(destination, "orders.csv")
    with pytest.raises(TransientError, match=r"orders\.csv: Access is denied.*Excel.*close it"):
        destination.switch(pointer)
    assert seen(tmp_path) == {"old"}
    excel.tries = 0
    destination.switch(pointer)
    assert seen(tmp_path) == {"planned"}


def test_a_large_file_is_published_without_being_held(destination, tmp_path, monkeypatch):
    monkeypatch.setattr(base, "MOST_BYTES_HELD", 2)
    checksums = {name: destination.write_run_file("new", name, io.BytesIO(b"new")) for name in COPIES}
    read = destination.store.read
    monkeypatch.setattr(destination.store, "read", lambda key: read(key) if key == "latest.json" else pytest.fail(key))
    destination.switch(destination.pointer.advanced(publication("new"), checksums))
    assert seen(tmp_path) == {"new"}
