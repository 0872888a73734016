from types import SimpleNamespace

from flows.cli import display


def test_progress_says_the_time_left_once_the_step_has_a_rate(monkeypatch, capsys):
    shown = display.Display(None)
    calls = [(0, 0, 0), (20, 4, 40), (40, 12, 40), (200, 13, 40), (220, 0, 0), (240, 1, 9)]
    for now, done, total in calls:
        monkeypatch.setattr(display, "time", SimpleNamespace(monotonic=lambda now=now: now, strftime=lambda _: ""))
        shown("backtest", done, total)
    assert [line.strip() for line in capsys.readouterr().err.splitlines()] == [
        "Backtest",
        "4 of 40 fits",
        "12 of 40 fits, about 70 s left",
        "13 of 40 fits, about 9 min left",
        "Backtest",
        "1 of 9 fits",
    ]
