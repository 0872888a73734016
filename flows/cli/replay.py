"""`hemcast replay`: what hemcast's orders would have earned in the last weeks."""

import json
import sys
import tempfile
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.flags import CONFIG, INPUTS, RACE, READING, AsJson, Source, with_flags
from flows.cli.output import print_json, print_table
from flows.errors import redact

if TYPE_CHECKING:
    from flows._inputs.intake import Intake
    from flows.settings import Settings

_RACE = ("effort", "horizon", "seed", "group_by", "origins", "trials", "steps")
_TERMS = ("lead_time_weeks", "review_weeks", "service_level", "min_order", "pack")
_INPUTS = ("products", "stock", "country", *_TERMS, "objective", "holding_percent", "salvage_percent")
_HEADER = ("Policy", "Profit", "Fill rate %", "Units left", "Left, at cost")


@with_flags({name: RACE[name] for name in _RACE}, {name: INPUTS[name] for name in _INPUTS}, CONFIG, READING)
def replay(
    source: Source = None,
    weeks: Annotated[int, typer.Option(metavar="N", help="How many of the last weeks to replay.")] = 26,
    cover: Annotated[str, typer.Option(metavar="WEEKS", help="The weeks-of-cover rules to compare with.")] = "4,8,12",
    chart: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the chart.")] = Path("replay.html"),
    as_json: AsJson = False,
    **flags: Any,
) -> None:
    """Replay the last weeks with hemcast's orders and with simple rules, and count the money. It needs no server."""
    import forecasting
    from flows._inputs.intake import Intake
    from flows.settings import load_settings

    settings = load_settings(source=source, **flags)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.showwarning = _print_warning
        intake = Intake(settings, Path(folder))
        sales = intake.export.path
        table = forecasting.replay(sales, weeks, cover=cover, chart=chart, **_keywords(intake, settings))

    if as_json:
        print(table.attrs["note"], file=sys.stderr)
        print_json(json.loads(table.to_json(orient="records")))
        return
    rows = [
        (row.policy, round(row.profit), row.fill_rate, round(row.left), round(row.left_cost))
        for row in table.itertuples()
    ]
    print(f"The last {weeks} weeks, replayed. hemcast ordered for {settings.objective}.")
    print_table(_HEADER, rows)
    print(table.attrs["note"])
    print(f"Chart: {chart.resolve().as_uri()}")


def _keywords(intake: "Intake", settings: "Settings") -> dict[str, Any]:
    given = intake.planner_arguments()
    for part in ("terms", "settings", "options"):
        given |= asdict(given.pop(part))
    race = settings.race_options()
    return given | {name: getattr(race, name) for name in _RACE} | {"country": settings.country}


def _print_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {redact(str(message))}", file=sys.stderr)
