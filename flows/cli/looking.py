"""The commands that write nothing and need no server."""

import json
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flows.cli.flags import CONFIG, INPUTS, PLACES, RACE, READING, SALES_INPUTS, AsJson, Source, flag, with_flags
from flows.cli.output import print_account, print_json, print_table
from flows.errors import redact
from forecasting.errors import DataError, HemcastError
from forecasting.models.names import MODELS

if TYPE_CHECKING:
    from expectations import Validation
    from flows._inputs.intake import Intake
    from flows.settings import Settings

_STORED = {"weights": "saved as weights", "recipe": "saved as recipe, seed and data", "backtest only": "backtests only"}
_COLUMNS = {
    "model": "Model",
    "grouping": "Grouping",
    "score": "Score",
    "wape": "WAPE %",
    "mean_sku_wape": "Mean SKU WAPE %",
    "total_wape": "WAPE of totals %",
    "mae": "MAE",
    "bias": "Bias %",
}


@with_flags({"to": PLACES["to"], "horizon": RACE["horizon"]}, INPUTS, CONFIG, READING)
def check(source: Source = None, as_json: AsJson = False, **flags: Any) -> None:
    """Read and validate only, and say how the file was understood."""
    from flows._inputs.intake import Intake
    from flows.settings import load_settings

    settings = load_settings(source=source, **flags)
    with tempfile.TemporaryDirectory() as folder:
        intake = Intake(settings, Path(folder), settings.to.rstrip("/"))
        try:
            _ = intake.sales
        except DataError as error:
            if as_json:
                print_json({"passed": False, "refusals": [str(error)], "warnings": []})
            raise
    validation, run_id, comparison = _validated(intake, settings)
    if as_json:
        verdict = {"passed": validation.passed, "refusals": validation.refusals, "warnings": validation.warnings}
        planning = {"planning": intake.planning.summary(), "planning_files": intake.planning.account()}
        print_json(intake.reading.summary() | planning | {"compared_with": run_id, "comparison": comparison} | verdict)
    else:
        print(*intake.reading.describe(), *intake.planning.describe(), sep="\n")
        print_account(intake.reading.account())
        print(*(f"Warning: {line}" for line in validation.warnings), comparison, sep="\n", flush=True)
    validation.raise_if_refused()
    if not as_json:
        print(f"The sales pass every {'' if run_id else 'other '}check that can refuse them.")


def _validated(intake: "Intake", settings: "Settings") -> tuple["Validation", str | None, str]:
    """The verdict, the published run that the sales were compared with, and a sentence that says so."""
    from flows._pipeline.comparison import validate_against
    from flows.publishing.destination import Destination
    from flows.storage import open_store

    try:
        destination = Destination(open_store(settings.to))
        pointer = destination.refresh()
        if pointer is None:
            reason = f"Nothing is published at {settings.to}."
        elif pointer.synthetic != settings.synthetic or intake.sales.frequency != "week":
            reason = f"The run at {settings.to} is of another kind of sales."
        else:
            validation = validate_against(intake, destination)
            return validation, pointer.run_id, f"Compared with run {pointer.run_id} at {settings.to}."
    except HemcastError as error:
        reason = redact(str(error))
    unchecked = "Not checked: missing SKUs, changed history and staleness since the last run."
    return intake.validate(), None, f"{unchecked} {reason}"


@with_flags(
    {"models": flag(str, "The models to compare. Default: the weekly race.", "A,B")},
    RACE,
    SALES_INPUTS,
    CONFIG,
    READING,
)
def backtest(source: Source = None, as_json: AsJson = False, **flags: Any) -> None:
    """Compare models on past weeks and print a leaderboard. It needs no server."""
    from flows._inputs.intake import Intake
    from flows.cli.display import showing_progress
    from flows.compute import open_runner
    from flows.settings import load_settings

    # The setting `models` adds to the weekly race, and the flag replaces it.
    compared = load_settings(flags["config"], models=flags["models"]).models if flags["models"] else ()
    flags["models"] = () if compared else None
    settings = load_settings(source=source, **flags)
    with showing_progress() as display, tempfile.TemporaryDirectory() as folder:
        display("read sales", 0, 0)
        intake = Intake(settings, Path(folder))
        sales = intake.history

        def on_progress(_: str, done: int, total: int) -> None:
            display("backtest", done, total)

        with open_runner(settings.compute_options(), cache=Path(folder) / "fits", on_progress=on_progress) as runner:
            validation = intake.validate()
            validation.raise_if_refused()
            display("backtest", 0, 0)

            from forecasting.selection.race import compare

            evidence = compare(sales, settings.race_options(), compared, runner)

    for line in (*validation.warnings, *evidence.notes):
        print(f"Note: {line}", file=sys.stderr)
    if evidence.leaderboard.empty:
        raise DataError(f"{sales.periods} periods of sales are too few to backtest {settings.horizon} ahead.")
    if as_json:
        print_json(json.loads(evidence.leaderboard.to_json(orient="records")))
        return
    starts = ", ".join(str(origin.date()) for origin in evidence.origins)
    print(f"Lowest score first, over {settings.horizon} {sales.frequency.value}s from {starts}.")
    print_table(list(_COLUMNS.values()), evidence.leaderboard[list(_COLUMNS)].astype(object).to_numpy().tolist(), 2)
    print("The score is the geometric mean of WAPE and the WAPE of totals.")
    print("These are selection scores: whichever you pick by them will look a little better here than it is.")


def models() -> None:
    """The models' names, a line each."""
    width = max(map(len, MODELS))
    for name, entry in MODELS.items():
        extra = f"; needs the extra '{entry.extra}'" if entry.extra else ""
        print(f"{name:<{width}}  {entry.summary} ({_STORED[entry.stored]}{extra})")
