"""The commands that train and publish."""

import os
import shlex
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.cli.flags import CONFIG, INPUTS, PLACES, POLICY, RACE, READING, AsJson, Source, with_flags
from flows.cli.output import SYNTHETIC, against_average, print_facts, print_json, winner

if TYPE_CHECKING:
    from flows._results.outcome import Outcome
    from flows.settings import Settings

_DEMO = "hemcast-demo"
_CHAIN_DEMO = "hemcast-demo-shops"  # its sales are not the other's next week, so it has a place of its own
_FILES_NAMED = {
    "Purchases": "purchase_orders.csv",
    "Markdowns": "markdowns.csv",
    "Transfers": "transfers.csv",
    "Money": "money.csv",
}


@with_flags(RACE, INPUTS)
def demo(
    to: Annotated[str | None, typer.Option(metavar="DEST", help="Default: the folder forecasts in --home.")] = None,
    home: Annotated[str | None, typer.Option(metavar="DIR", help=f"For its files. Default: ./{_DEMO}.")] = None,
    shops: Annotated[bool, typer.Option("--shops", help="Make a small chain: shops and a warehouse.")] = False,
    **flags: Any,
) -> None:
    """Make synthetic leggings sales, stock and plans, and run on them. It ignores your settings and your servers."""
    from flows._home.home import Home
    from flows.settings import checked_settings
    from flows.storage import open_store

    for variable in [name for name in os.environ if name.startswith(("PREFECT_", "MLFLOW_"))]:
        del os.environ[variable]
    home = home or (_CHAIN_DEMO if shops else _DEMO)
    place = Home.at(home)
    given = {name: value for name, value in flags.items() if value is not None}
    given = {"to": to or f"{home}/forecasts", "effort": "quick", "home": home, "synthetic": True} | given
    settings = checked_settings(**given)
    place.reserve(synthetic=True)

    from forecasting.data import chain_demo
    from forecasting.data import demo as shop_demo

    write, own = (
        (chain_demo.write_chain_demo, chain_demo.SETTINGS) if shops else (shop_demo.write_demo, shop_demo.SETTINGS)
    )
    with tempfile.TemporaryDirectory() as drafts:
        names = write(Path(drafts), settings.seed, settings.horizon)
        for name in names.values():  # each whole, as another demo may be reading it
            open_store(place.root).write(name, Path(drafts, name).read_bytes())
    files = {setting: f"{home}/{name}" for setting, name in names.items()}
    _summarise(_run(checked_settings(**own | files | given)))
    print(f"\nSee the run in Prefect and MLflow:  hemcast up --home {shlex.quote(home)}")
    print("Run on your own sales:              hemcast run sales.csv")


@with_flags(PLACES, RACE, POLICY, INPUTS, CONFIG, READING)
def run(source: Source = None, as_json: AsJson = False, **flags: Any) -> None:
    """The weekly run: read, validate, tune, race, register and publish."""
    from flows.settings import load_settings

    outcome = _run(load_settings(source=source, **flags))
    if as_json:
        state = "skipped" if outcome.skipped else "published"
        about = {"state": state, "reason": outcome.skipped, "destination": outcome.destination}
        print_json(about | {"run_id": outcome.run_id, "manifest": outcome.manifest})
    else:
        _summarise(outcome)


def _run(settings: "Settings") -> "Outcome":
    from flows.cli.display import showing_progress
    from flows.launch import run_weekly

    with showing_progress() as display:
        return run_weekly(settings, display)


def _summarise(outcome: "Outcome") -> None:
    manifest = outcome.manifest
    files = f"{outcome.destination}/runs/{outcome.run_id}"
    sales, selection, verdict, model = (manifest[part] for part in ("input", "selection", "verdict", "model"))
    if manifest["synthetic"]:
        print(SYNTHETIC)
    for alarm in outcome.alarms:
        print(f"ALARM: {alarm}")
    if outcome.skipped:
        print(f"Skipped. {outcome.skipped}")
    else:
        weeks = manifest["settings"]["horizon"]
        print(
            f"Published {weeks} weeks for {sales['skus']:,} SKUs, from the sales to the week of {sales['last_week']}."
        )
    print_facts(
        {
            "Winner": winner(selection, manifest["settings"]["effort"]),
            "By week": against_average(selection),
            "In total": against_average(selection, "total_wape"),
            "Verdict": None if outcome.skipped else f"{verdict['outcome']}. {verdict['reason']}",
            "Forecast": f"{outcome.destination}/latest/forecast.csv",
            "Orders": _orders(manifest.get("orders"), outcome.destination),
            **{
                label: f"{outcome.destination}/latest/{name}"
                for label, name in _FILES_NAMED.items()
                if name in manifest["checksums"]
            },
            "Report": f"{files}/report.html",
            "Workbook": f"{files}/forecast.xlsx",
            "Model": f"models:/{model['name']}@champion (version {model['version']}) at {model['tracking_uri']}",
        }
    )


def _orders(counts: dict[str, int] | None, destination: str) -> str | None:
    if counts is None:
        return None
    skus = "1 SKU" if counts["skus"] == 1 else f"{counts['skus']:,} SKUs"
    return f"{destination}/latest/orders.csv ({counts['units']:,} units of {skus})"
