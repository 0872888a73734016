"""The commands of whoever keeps it running."""

import os
from dataclasses import asdict
from typing import Annotated, Any

import typer

from flows.cli.flags import CONFIG, INPUTS, PLACES, POLICY, RACE, READING, AsJson, Source, flag, with_flags
from flows.cli.output import SYNTHETIC, against_average, print_facts, print_json, print_table, winner

_SCORES = {
    "units": "Units sold",
    "wape": "WAPE %",
    "bias": "Bias %",
    "below_p10": "Below p10 %",
    "above_p90": "Above p90 %",
}
_RUNS_SHOWN = 12
_NO_RETRIES = {"AWS_MAX_ATTEMPTS": "1", "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0", "MLFLOW_HTTP_REQUEST_TIMEOUT": "20"}
_Check = Annotated[bool, typer.Option("--check", help="Exit with 1 on an alarm, a fault, or if nothing is published.")]
_Send = Annotated[bool, typer.Option("--send", help="Send new alarms to `notify`, through PREFECT_API_URL.")]
_Port = Annotated[int, typer.Option(metavar="PORT", min=1, max=65535)]


@with_flags(PLACES, CONFIG)
def up(source: Source = None, prefect_port: _Port = 4200, mlflow_port: _Port = 5000, **flags: Any) -> None:
    """Start Prefect and MLflow with their UIs, a worker, and the weekly deployments. Ctrl-C stops them."""
    from flows import serving
    from flows.settings import load_settings

    settings = load_settings(source=source, **flags)
    serving.up(settings, prefect_port=prefect_port, mlflow_port=mlflow_port, say=lambda line: print(line, flush=True))


@with_flags(PLACES, CONFIG)
def deploy(source: Source = None, **flags: Any) -> None:
    """Register the work pools and the deployments on the server at PREFECT_API_URL."""
    from flows import serving
    from flows.settings import load_settings

    print(*serving.deploy(load_settings(source=source, **flags)), sep="\n")


@with_flags(PLACES, CONFIG)
def status(as_json: AsJson = False, check: _Check = False, send: _Send = False, **flags: Any) -> None:
    """What is published, which alarms stand, and how earlier forecasts have fared."""
    from flows.publishing.status import read_status
    from flows.settings import load_settings

    settings = load_settings(**flags)
    found = read_status(settings.to)
    if as_json:
        print_json(found)
    elif found["run_id"] is None and found["faults"]:
        print(f"FAULT: {found['faults'][0]}")
    elif found["run_id"] is None:
        print(f"Nothing is published at {found['destination']}. Name another place with --to, or use `hemcast run`.")
    else:
        for fault in found["faults"]:
            print(f"FAULT: {fault}\n")
        for alarm in found["alarms"]:
            print("ALARM: {title} (since {since}). {message}\n".format(**alarm))
        _print_publication(found)
        _print_history(found)
        _print_live(found["live"])
    if send:
        from flows.serving.watchdog import send_alarms

        send_alarms(settings)
    if check and (found["alarms"] or found["faults"] or found["run_id"] is None):
        raise typer.Exit(1)


@with_flags(PLACES, {"device": RACE["device"], "models": POLICY["models"]}, INPUTS, CONFIG, READING)
def doctor(source: Source = None, as_json: AsJson = False, **flags: Any) -> None:
    """Try all that a run will need, with the same settings, and say what is wrong. It leaves nothing behind."""
    from flows._doctor.checks import diagnose
    from flows.settings import load_settings

    for name, value in _NO_RETRIES.items():
        os.environ.setdefault(name, value)
    findings = []
    for finding in diagnose(load_settings(source=source, **flags)):
        findings.append(finding)
        if not as_json:
            state = finding.state.upper() if finding.state == "fault" else finding.state
            print(f"{state:<8}{finding.name:<13}{finding.detail}", flush=True)
    passed = all(finding.state != "fault" for finding in findings)
    if as_json:
        print_json({"passed": passed, "checks": [asdict(finding) for finding in findings]})
    if not passed:
        raise typer.Exit(1)


@with_flags(PLACES, CONFIG)
def repair(**flags: Any) -> None:
    """Make latest.json, latest/ and the alias agree on the newest whole run, and set a damaged database aside."""
    from flows.cli.display import showing_progress
    from flows.publishing.repair import repair as mend
    from flows.settings import load_settings

    with showing_progress():
        lines = mend(load_settings(**flags))
    print(*lines or ["Nothing needs repair."], sep="\n")


@with_flags(PLACES, {"force": flag(bool, "Go ahead even if the alias cannot be moved.", None, "--force")}, CONFIG)
def rollback(
    run_id: Annotated[str | None, typer.Argument(metavar="[RUN_ID]", help="Default: the previous run.")] = None,
    **flags: Any,
) -> None:
    """Publish an earlier run again: latest.json, the copies in latest/ and the alias move together."""
    from flows.cli.display import showing_progress
    from flows.publishing.rollback import roll_back
    from flows.settings import load_settings

    with showing_progress():
        done = roll_back(load_settings(**flags), run_id)
    now = done.published
    before = done.replaced
    if now.run_id == before.run_id:
        print(f"Run {now.run_id} was already published.")
    else:
        print(f"Run {now.run_id} (sales to {now.last_week}) is published in the place of {before.run_id}.")
    if done.alias_moved:
        print(f"models:/{now.model_name}@champion is version {now.model_version}.")
    else:
        print("The alias `champion` was not moved. The next run that reaches the registry moves it.")
    if done.barred:
        print(f"The recipe of {before.run_id} is barred from promotion.")
    if now.run_id != before.run_id:
        print(f"To undo this: hemcast rollback {before.run_id}")


def _print_publication(found: dict[str, Any]) -> None:
    sales = found["input"]
    verdict = found["verdict"]
    moved = found["movement"]
    if found["synthetic"]:
        print(SYNTHETIC)
    print(f"Run {found['run_id']} is published at {found['destination']}")
    print_facts(
        {
            "Sales": f"{sales['skus']:,} SKUs to the week of {sales['last_week']}, from {sales['source']}",
            "Winner": winner(found["selection"], found["effort"]),
            "Backtest": against_average(found["selection"]),
            "Verdict": f"{verdict['outcome']}. {verdict['reason']}",
            "Moved": moved
            and f"{moved['absolute']:.1f} % from the forecast before, and {moved['net']:+.1f} % in total",
            "Model": found["model"]["uri"],
            "Report": found["report"],
        }
    )


def _print_history(found: dict[str, Any]) -> None:
    scores = {row["key"]: row for row in found["live"] if row["view"] == "run"}
    rows = [
        [
            run["run_id"],
            run["last_week"],
            run["model_version"],
            *(scores.get(run["run_id"], {}).get(name) for name in ("wape", "bias")),
            "published" if run["run_id"] == found["run_id"] else "rolled back" if run["rolled_back"] else "",
        ]
        for run in reversed(found["history"])
    ]
    print("\nRuns, newest first")
    print_table(["Run", "Sales to", "Version", "Live WAPE %", "Bias %", ""], rows[:_RUNS_SHOWN])
    if len(rows) > _RUNS_SHOWN:
        print(f"  and {len(rows) - _RUNS_SHOWN} more, which --json lists")


def _print_live(scores: list[dict[str, Any]]) -> None:
    if not scores:
        print("\nLive accuracy: none yet. It appears once a run sees sales for weeks that were forecast.")
        return
    print(
        "\nLive accuracy: published forecasts against the sales since. About 10 % should lie on each side of the band."
    )
    rows = [
        [row["view"], row["key"], round(row["units"]), *(row[name] for name in list(_SCORES)[1:])]
        for row in scores
        if row["view"] != "run"
    ]
    print_table(["By", "", *_SCORES.values()], rows)
