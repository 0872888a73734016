"""Replay the last weeks of a sales file as weekly runs, and print each one's verdict, live scores and seconds.

    python benchmarks/replay.py SALES [--weeks 8] [--keep FOLDER] [any flags of `hemcast run`]

Each run is `hemcast run SALES --as-of DAY` in a new process, with its own Prefect server, as a cron job would be.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path
from typing import Any

_HEADER = """\
| Sales to | Verdict | Search | Fits trained / reused | Selection WAPE | Live WAPE | Live bias | Below p10 | Above p90 \
| Moved | Seconds |
|---|---|---|---:|---:|---:|---:|---:|---:|---:|---:|"""


def hemcast(*arguments: str) -> dict[str, Any]:
    own = {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_API", "MLFLOW_TRACKING"))}
    done = subprocess.run(
        [sys.executable, "-m", "flows.cli", *arguments, "--json"], capture_output=True, text=True, env=own
    )
    if done.returncode:
        sys.exit(f"{done.stderr[-2000:]}\nhemcast {arguments[0]} exited {done.returncode}")
    return json.loads(done.stdout)


def row(manifest: dict[str, Any], seconds: float) -> str:
    live = [manifest["live"].get(name) for name in ("wape", "bias", "below_p10", "above_p90")]
    percents = [manifest["selection"].get("wape"), *live, manifest["movement"].get("absolute")]
    cells = [
        manifest["input"]["last_week"],
        manifest["verdict"]["outcome"],
        "yes" if manifest["tuning"]["searched"] else "no",
        "{trained} / {reused}".format(**manifest["fits"]),
        *("-" if value is None else f"{value:.1f} %" for value in percents),
        f"{seconds:.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("sales")
    parser.add_argument("--weeks", type=int, default=8)
    parser.add_argument("--keep", type=Path, help="a new folder in which to leave the forecasts and the home")
    arguments, flags = parser.parse_known_args()

    last_day = date.fromisoformat(hemcast("check", arguments.sales)["last"]) + timedelta(days=6)
    reasons = []
    print(_HEADER)
    with tempfile.TemporaryDirectory() as temporary:
        folder = arguments.keep or Path(temporary)
        places = ["--to", str(folder / "forecasts"), "--home", str(folder / "home")]
        for back in reversed(range(arguments.weeks)):
            day, started = last_day - timedelta(weeks=back), time.monotonic()
            outcome = hemcast("run", arguments.sales, "--as-of", str(day), *places, *flags)
            if outcome["state"] != "published":
                sys.exit(f"The run as of {day} published nothing: {outcome['reason']}")
            manifest = outcome["manifest"]
            print(row(manifest, time.monotonic() - started), flush=True)
            searched = f" Searched, because {manifest['tuning']['reason']}." if manifest["tuning"]["searched"] else ""
            reasons.append(f"- {manifest['input']['last_week']}: {manifest['verdict']['reason']}{searched}")
    print("\nLive scores pool every earlier publication's weeks that had been sold by then.\n", *reasons, sep="\n")


if __name__ == "__main__":
    main()
