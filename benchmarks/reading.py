"""Read and validate a long synthetic CSV, against pandas.read_csv alone on the same file.

    python benchmarks/reading.py [--rows 5000000] [--repeats 3]

Each side runs in a fresh process, in turn. Seconds are CPU seconds of all threads, after the imports.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

WEEKS = 250
COLUMNS = {"three columns": 3, "seven columns": 7}


def write_sales(path: Path, rows: int, columns: int) -> None:
    random = np.random.default_rng(0)
    skus = rows // WEEKS
    sku, week = np.divmod(np.arange(skus * WEEKS), WEEKS)

    def labels(pattern: str, codes: np.ndarray) -> pa.Array:
        return pa.array([pattern.format(code) for code in range(codes.max() + 1)]).take(codes)

    table = {
        "sku": labels("SKU-{:06}", sku),
        "week": pa.array(pd.date_range("2020-01-06", periods=WEEKS, freq="7D").date).take(week),
        "units": random.poisson(random.gamma(1, 20, skus)[sku]),
        "style": labels("Style {}", sku // 60),
        "color": labels("Colour {}", sku // 10 % 6),
        "size": labels("Size {}", sku % 10),
        "price": random.integers(999, 9999, len(sku)) / 100,
    }
    options = pyarrow.csv.WriteOptions(quoting_style="none")
    pyarrow.csv.write_csv(pa.table(dict(list(table.items())[:columns])), path, options)


def measure(side: str, path: str) -> dict[str, float]:
    if side == "hemcast":
        from expectations import validate_sales
        from forecasting.data.reading import read_export
    started = time.process_time()
    if side == "hemcast":
        validate_sales(read_export(path)).raise_if_refused()
    else:
        pd.read_csv(path)
    return {"start_up": started, "seconds": time.process_time() - started, "gigabytes": peak_bytes() / 1e9}


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would count the peak of the parent too.
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])


def in_fresh_process(side: str, path: Path) -> dict[str, float]:
    done = subprocess.run([sys.executable, __file__, "--measure", side, str(path)], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(*args.measure)))
        return
    print("| File | pandas.read_csv | Read and validate | Ratio | Start-up | Peak memory |\n|---|---|---|---|---|---|")
    for name, columns in COLUMNS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "sales.csv")
            write_sales(path, args.rows, columns)
            runs = [[in_fresh_process(side, path) for side in ("pandas", "hemcast")] for _ in range(args.repeats)]
            theirs, ours = (pd.DataFrame(side).median() for side in zip(*runs, strict=True))
            print(
                f"| {name}, {path.stat().st_size / 1e6:.0f} MB | {theirs.seconds:.2f} s | {ours.seconds:.2f} s "
                f"| {ours.seconds / theirs.seconds:.1f} | {ours.start_up:.1f} s | {ours.gigabytes:.2f} GB |"
            )


if __name__ == "__main__":
    main()
