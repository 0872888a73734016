"""The time and memory of whole runs, each `hemcast run` in a new process with its own Prefect server.

    python benchmarks/runs.py weeks SALES.csv       a first run, the next week's, and the same data again
    python benchmarks/runs.py tenth SALES.csv       a tenth of the SKUs of a clean long table, then all of them
    python benchmarks/runs.py synthetic 50000       that many SKUs over 156 weeks
    python benchmarks/runs.py once SALES.csv

Other flags go to `hemcast run`. Memory is the peak sum over all the run's processes, shared pages counted once,
and the peak of the flow's own process.
"""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import pandas as pd
import psutil

from forecasting import read_sales
from forecasting.data.sample import write_sample


def memory(process: psutil.Process) -> list[int]:
    sizes = [0]
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            with suppress(psutil.Error):
                found = each.memory_full_info()
                sizes.append(getattr(found, "pss", found.uss))
    return sizes


def own_peak(process: psutil.Process) -> int:
    """Linux keeps each process's peak, so none is missed between samples."""
    with suppress(OSError, psutil.Error):
        status = Path(f"/proc/{process.pid}/status")
        found = re.search(r"VmHWM:\s*(\d+)", status.read_text()) if status.exists() else None
        return 1024 * int(found[1]) if found else process.memory_info().rss
    return 0


def measure(name: str, sales: Path, folder: Path, *flags: str) -> tuple[float, float]:
    """Seconds, and gigabytes."""
    places = ["--to", str(folder / "forecasts"), "--home", str(folder / "home")]
    command = [sys.executable, "-m", "flows.cli", "run", str(sales), *places, "--json", *flags]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        started, run, samples = time.monotonic(), psutil.Popen(command, stdout=out, stderr=log), []
        while run.poll() is None:
            samples.append((sum(memory(run)), own_peak(run)))
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                run.wait(2)
        seconds = time.monotonic() - started
        out.seek(0), log.seek(0)
        if not (printed := out.read()):
            sys.exit(log.read()[-2000:])
    outcome = json.loads(printed)
    whole, own = (max(each) / 1e9 for each in zip(*samples, strict=True))
    print(f"{name}: {outcome['state']} in {seconds:.0f} s, {whole:.2f} GB, of which the flow's process {own:.2f} GB")
    if outcome["state"] == "published":
        steps = ", ".join(f"{step} {taken:.1f}" for step, taken in outcome["manifest"]["seconds"].items())
        first_week = pd.read_parquet(
            folder / "forecasts/latest/forecast.parquet", columns=["method"], filters=[("horizon", "=", 1)]
        )
        methods = first_week["method"].value_counts()
        print(f"  fits: {outcome['manifest']['fits']}\n  SKUs: {methods.to_dict()}\n  seconds: {steps}", flush=True)
    return seconds, whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("question", choices=["weeks", "tenth", "synthetic", "once"])
    parser.add_argument("input")
    arguments, flags = parser.parse_known_args()
    sales = Path(arguments.input)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if arguments.question == "weeks":
            week_before = (read_sales(sales).dates[-1] - pd.Timedelta(days=1)).date().isoformat()
            first, _ = measure("first run", sales, folder, "--as-of", week_before, *flags)
            following, _ = measure("next week", sales, folder, *flags)
            measure("the same data again", sales, folder, *flags)
            print(f"The next week takes {following / first:.2f} of the first run's time")
        elif arguments.question == "tenth":
            table = pd.read_csv(sales, dtype=str, keep_default_na=False)
            table[table.sku.isin(table.sku.unique()[::10])].to_csv(folder / "tenth.csv", index=False)
            small = measure("a tenth", folder / "tenth.csv", folder / "tenth", *flags)
            large = measure("all", sales, folder / "all", *flags)
            print(f"{large[0] / small[0]:.2f} times the time, {large[1] / small[1]:.2f} times the memory")
        elif arguments.question == "synthetic":
            sales = write_sample(folder / "synthetic.csv", skus=int(arguments.input), weeks=156)
            measure(f"{arguments.input} synthetic SKUs", sales, folder, *flags)
        else:
            measure(sales.name, sales, folder, *flags)


if __name__ == "__main__":
    main()
