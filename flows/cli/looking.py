"""The commands that write nothing and need no server."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from flows.cli.flags import _SALES_INPUTS, CONFIG, INPUTS, RACE, READING, AsJson, Source, flag, with_flags
from flows.cli.output import print_json, print_table
from forecasting.errors import DataError
from forecasting.models.names import MODELS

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


@with_flags(INPUTS, CONFIG, READING)
def check(source: Source = None, as_json: AsJson = False, **flags: Any) -> None:
    """Read and validate only, and say how the file was understood."""
    from flows.intake import Intake
    from flows.settings import load_settings

    with tempfile.TemporaryDirectory() as folder:
        intake = Intake(load_settings(source=source, **flags), Path(folder))
        try:
            _ = intake.sales
        except DataError as error:
            if as_json:
                print_json({"passed": False, "refusals": [str(error)], "warnings": []})
            raise
    validation = intake.validate()
    if as_json:
        verdict = {"passed": validation.passed, "refusals": validation.refusals, "warnings": validation.warnings}
        print_json(intake.reading.summary() | verdict)
    else:
        print(*intake.reading.describe(), *(f"Warning: {line}" for line in validation.warnings), sep="\n", flush=True)
    validation.raise_if_refused()
    if not as_json:
        print("The sales pass every check that can refuse them.")


@with_flags(
    {"models": flag(str, "The models to compare. Default: the weekly race.", "A,B")},
    RACE,
    _SALES_INPUTS,
    CONFIG,
    READING,
)
def backtest(source: Source = None, as_json: AsJson = False, **flags: Any) -> None:
    """Compare models on past weeks and print a leaderboard. It needs no server."""
    from flows.cli.display import showing_progress
    from flows.compute import open_runner
    from flows.intake import Intake
    from flows.settings import load_settings

    # The setting `models` adds to the weekly race, and the flag replaces it.
    compared = load_settings(flags["config"], models=flags["models"]).models if flags["models"] else ()
    flags["models"] = () if compared else None
    settings = load_settings(source=source, **flags)
    with showing_progress() as display, tempfile.TemporaryDirectory() as folder:
        display("read sales", 0, 0)
        intake = Intake(settings, Path(folder))
        sales = intake.sales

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
