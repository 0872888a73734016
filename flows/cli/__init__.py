"""The `hemcast` command. Whatever takes time to import is imported by the command that needs it."""

import gc
import os
import signal
import sys
import traceback

import typer

from flows._home.home import silence_telemetry
from flows.cli import looking, operating, replay, running
from flows.cli._deferring import defer_import
from flows.errors import redact
from forecasting.errors import HemcastError

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 1_000_000  # the default spends a fifth of each heavy import on freeing nothing

app = typer.Typer(
    help="Turn a weekly sales export into a published forecast for every SKU, with the evidence for it.",
    epilog="Exit status: 0 done, 1 failed, 2 wrong usage, 3 data refused. "
    "Flags override HEMCAST_* variables, which override hemcast.toml.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    running.demo,
    running.run,
    looking.check,
    looking.backtest,
    replay.replay,
    looking.models,
    operating.up,
    operating.deploy,
    operating.status,
    operating.doctor,
    operating.rollback,
    operating.repair,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hemcast {version('hemcast')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None: ...


def main() -> None:
    silence_telemetry()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    defer_import("altair")  # a fifth of the time that Great Expectations takes to import
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that locks are released and workers stopped
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="hemcast")
    except HemcastError as error:
        print(redact(str(error)), file=sys.stderr)
        sys.exit(error.exit_status)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except OSError as error:
        if error.errno is None:
            raise
        print(f"{error.filename or 'hemcast'}: {os.strerror(error.errno)}.", file=sys.stderr)
        sys.exit(1)
    except Exception:
        print(redact(traceback.format_exc()), end="", file=sys.stderr)
        sys.exit(1)
    finally:
        gc.freeze()  # spares the last collection, which takes a second with torch and Prefect loaded
