"""Progress on stderr: bars on a terminal, and plain lines elsewhere."""

import logging
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from flows.errors import redact

_SECONDS_BETWEEN_LINES = 10
_MOST_SECONDS_SHOWN = 100
_NEVER_FULL = 0.01  # a step may send more fits, so its bar fills only when the next step starts


class Display(logging.Handler):
    """Shows steps, their fits, and hemcast's log lines."""

    def __init__(self, bars: Progress | None) -> None:
        super().__init__(logging.WARNING if bars else logging.INFO)
        self._bars = bars
        self._last_line = 0.0
        self._first_count: tuple[float, int] | None = None  # the time and the fits done, at the step's first count

    def __call__(self, step: str, done: int, total: int) -> None:
        left = self._time_left(done, total)
        if self._bars is not None:
            self._draw(self._bars, step, done, total, left)
        elif total == 0:
            self._line(step[0].upper() + step[1:])
        elif time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._line(f"{done} of {total} fits{left}")

    def _time_left(self, done: int, total: int) -> str:
        """At the step's rate so far. Empty until it has one."""
        now = time.monotonic()
        if total == 0 or self._first_count is None or done < self._first_count[1]:
            self._first_count = (now, done) if total else None
            return ""
        started, done_then = self._first_count
        if not done_then < done < total:
            return ""
        seconds = (now - started) / (done - done_then) * (total - done)
        in_minutes = seconds >= _MOST_SECONDS_SHOWN
        return f", about {seconds / 60:.0f} min left" if in_minutes else f", about {max(1, seconds):.0f} s left"

    def emit(self, record: logging.LogRecord) -> None:
        text = ("Warning: " if record.levelno >= logging.WARNING else "") + redact(record.getMessage())
        if self._bars is not None:
            self._bars.console.print(text, style="yellow", markup=False, highlight=False, emoji=False)
        else:
            self._line(text)

    def _line(self, text: str) -> None:
        self._last_line = time.monotonic()
        print(f"{time.strftime('%H:%M:%S')} {text}", file=sys.stderr, flush=True)

    def _draw(self, bars: Progress, step: str, done: int, total: int, left: str) -> None:
        if not bars.tasks or bars.tasks[-1].description != step:
            if bars.tasks:
                bars.update(bars.tasks[-1].id, total=1, completed=1, fits="")
            bars.add_task(step, total=None, fits="")
        if total:
            bars.update(bars.tasks[-1].id, total=total + _NEVER_FULL, completed=done, fits=f"{done}/{total} fits{left}")


@contextmanager
def showing_progress() -> Iterator[Display]:
    """Whatever a library prints meanwhile goes to stderr too, which leaves stdout to the result."""
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")  # it has a traceback for every error
    with ExitStack() as stack:
        stack.enter_context(redirect_stdout(sys.stderr))
        bars = None
        if sys.stderr.isatty():
            columns = (
                SpinnerColumn(finished_text="[green]✓"),
                TextColumn("{task.description}"),
                BarColumn(),
                TimeElapsedColumn(),
                TextColumn("{task.fields[fits]}"),
            )
            bars = Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5)
            stack.enter_context(bars)
        display = Display(bars)
        logger = logging.getLogger("flows")
        logger.setLevel(logging.INFO)
        logger.addHandler(display)
        stack.callback(logger.removeHandler, display)
        yield display
