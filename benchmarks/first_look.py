"""The time of a first look, as a whole process: `effort="instant"` against Chronos-2, which is already downloaded.

    python benchmarks/first_look.py SALES.csv

It needs the `chronos` extra, and a clean long table. Each program runs once untimed on a few SKUs.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

HEMCAST = """
import sys, forecasting
forecasting.forecast(sys.argv[1], effort="instant")
"""
CHRONOS = """
import sys, pandas
from chronos import Chronos2Pipeline
units = pandas.read_csv(sys.argv[1]).pivot(index="sku", columns="week", values="units").to_numpy("float32")
Chronos2Pipeline.from_pretrained("amazon/chronos-2").predict_quantiles(units[:, None], 24, [0.1, 0.5, 0.9])
"""
FEW_SKUS = 10


def seconds(program: str, sales: Path) -> float:
    started = time.monotonic()
    subprocess.run([sys.executable, "-W", "ignore", "-c", program, sales], check=True)
    return time.monotonic() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("path", type=Path, metavar="SALES")
    path = parser.parse_args().path
    sales = pd.read_csv(path, dtype={"sku": str})
    with tempfile.TemporaryDirectory() as folder:
        few = Path(folder, "few.csv")
        sales[sales["sku"].isin(sales["sku"].unique()[:FEW_SKUS])].to_csv(few, index=False)
        for program in (HEMCAST, CHRONOS):
            seconds(program, few)
    ours, theirs = (seconds(program, path) for program in (HEMCAST, CHRONOS))
    print(f"hemcast {ours:.1f} s, Chronos-2 {theirs:.1f} s: {ours / theirs:.2f} of its time")


if __name__ == "__main__":
    main()
