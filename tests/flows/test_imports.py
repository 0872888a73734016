import sys

import flows
from flows.cli._deferring import defer_import


def test_every_name_that_flows_exports_resolves_and_is_documented():
    assert all(getattr(flows, name).__doc__ for name in flows.__all__)


def test_a_deferred_library_loads_when_a_name_in_it_is_used(tmp_path, monkeypatch, capsys):
    (tmp_path / "unneeded.py").write_text("print('loaded')\nANSWER = 42\n")
    monkeypatch.syspath_prepend(tmp_path)
    defer_import("unneeded")
    import unneeded

    assert not hasattr(unneeded, "__file__") and capsys.readouterr().out == ""
    assert (unneeded.ANSWER, unneeded.ANSWER, capsys.readouterr().out) == (42, 42, "loaded\n")
    del sys.modules["unneeded"]
