"""Read and validate large synthetic exports, against pandas.read_csv alone on the same files.

    python benchmarks/reading.py [--rows 5000000] [--cells 2000000] [--repeats 3] [--only speed|layouts]
    python benchmarks/reading.py --only batches [--skus 500000]

The first table has files of --rows rows. The second has the same sales in each layout, at --cells cells and at a
quarter of that. Each reading has a fresh process. Seconds are CPU seconds of all threads, after the imports.
"batches" compares the memory of reading --skus series of 156 weeks with that of their panel.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

WEEKS = 250
SKUS_IN_ORDERS = 20_000
CUSTOMERS = 500_000
OPENS_AN_ORDER = 0.5  # of the lines
CANCELLED = 0.03  # of the orders
FEW_WEEKS = 20  # so that a column per SKU gives up to 100,000 columns
LARGE_WEEKS = 156
FIRST_WEEK = "2020-01-06"


def labels(pattern: str, codes: np.ndarray) -> pa.Array:
    return pa.array([pattern.format(code) for code in range(codes.max() + 1)]).take(codes)


def weekly_rows(rows: int) -> dict[str, object]:
    random = np.random.default_rng(0)
    skus = rows // WEEKS
    sku, week = np.divmod(np.arange(skus * WEEKS), WEEKS)
    return {
        "sku": labels("SKU-{:06}", sku),
        "week": pa.array(pd.date_range(FIRST_WEEK, periods=WEEKS, freq="7D").date).take(week),
        "units": random.poisson(random.gamma(1, 20, skus)[sku]),
        "style": labels("Style {}", sku // 60),
        "color": labels("Colour {}", sku // 10 % 6),
        "size": labels("Size {}", sku % 10),
        "price": random.integers(999, 9999, len(sku)) / 100,
    }


def order_lines(rows: int, shopify: bool = False) -> dict[str, object]:
    random = np.random.default_rng(0)
    order = np.cumsum(random.random(rows) < OPENS_AN_ORDER)
    orders = order[-1] + 1
    seconds = np.sort(random.integers(0, WEEKS * 7 * 86_400, orders))
    stamps = pa.array(np.datetime64(FIRST_WEEK, "s") + seconds).cast("string").take(order)
    sku = random.integers(0, SKUS_IN_ORDERS, rows)
    units = 1 + random.poisson(0.3, rows)
    price = 9.5 + sku % 80
    status = pa.array(["paid", "voided"]).take((random.random(orders) < CANCELLED).astype(int)[order])
    email = labels("customer{}@example.com", random.integers(0, CUSTOMERS, orders)[order])
    if not shopify:
        of_order = {"Order ID": order + 1001, "Order Date": stamps, "Status": status, "Email": email}
        return of_order | {"SKU": labels("SKU-{:06}", sku), "Quantity": units, "Unit Price": price}
    opens = np.diff(order, prepend=-1) > 0
    return {
        "Name": pc.binary_join_element_wise("#", pa.array(order + 1001).cast("string"), ""),
        "Email": email,
        "Financial Status": pc.if_else(opens, status, ""),
        "Paid at": pc.if_else(opens, stamps, ""),
        "Discount Amount": pc.if_else(opens, "0.00", ""),
        "Created at": pc.binary_join_element_wise(stamps, "-0500", " "),
        "Lineitem quantity": units,
        "Lineitem name": labels("Style {} - Navy / M", sku),
        "Lineitem price": price,
        "Lineitem sku": labels("SKU-{:06}", sku),
    }


def bare_order_lines(rows: int) -> dict[str, object]:
    """The hardest case for the ratio: pandas reads numbers and repeated text quickly."""
    lines = order_lines(rows)
    lines["Order Date"] = pc.utf8_slice_codeunits(lines["Order Date"], 0, len(FIRST_WEEK))
    return {name: cells for name, cells in lines.items() if name not in ("Status", "Email")}


FILES: dict[str, Callable[[int], dict[str, object]]] = {
    "Weekly rows, 7 columns": weekly_rows,
    "Order lines, 5 columns": bare_order_lines,
    "Order lines, 7 columns": order_lines,
    "Shopify orders, 10 columns": lambda rows: order_lines(rows, shopify=True),
}
LAYOUTS: dict[str, Callable[[pd.DataFrame], pd.DataFrame | pd.Series]] = {
    "A row per SKU and week": lambda sales: sales.stack().rename("units"),
    "A column per week": lambda sales: sales,
    "A column per SKU": lambda sales: sales.T,
}


def weekly_sales(cells: int) -> pd.DataFrame:
    skus = pd.Index([f"SKU-{number:06}" for number in range(cells // FEW_WEEKS - 1)], name="sku")
    weeks = pd.Index(pd.date_range(FIRST_WEEK, periods=FEW_WEEKS, freq="7D").date, name="week")
    return pd.DataFrame(np.random.default_rng(0).poisson(8, (len(skus), FEW_WEEKS)), skus, weeks)


def measure(side: str, path: str) -> dict[str, float]:
    if side != "pandas":
        from forecasting.data.reading import read_export
    if side == "validating":
        from expectations import validate_sales
    before = peak_bytes()
    started = time.process_time()
    if side == "pandas":
        pd.read_csv(path)
    elif side == "validating":
        validate_sales(read_export(path)).raise_if_refused()
    else:
        read_export(path)
    return {"seconds": time.process_time() - started, "bytes": peak_bytes() - before}


def peak_bytes() -> int:
    status = Path("/proc/self/status")
    if not status.exists():
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    # On Linux, getrusage would count the peak of the parent too.
    return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])


def in_fresh_process(side: str, path: Path) -> dict[str, float]:
    done = subprocess.run([sys.executable, __file__, "--measure", side, str(path)], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def medians(sides: list[str], path: Path, repeats: int) -> list[pd.Series]:
    """The sides take turns, so that other work on the machine slows them alike."""
    runs = [[in_fresh_process(side, path) for side in sides] for _ in range(repeats)]
    return [pd.DataFrame(side).median() for side in zip(*runs, strict=True)]


def print_speed(path: Path, rows: int, repeats: int) -> None:
    print("| File | pandas.read_csv | Read and validate | Ratio | Memory |\n|---|--:|--:|--:|--:|")
    for name, columns in FILES.items():
        pyarrow.csv.write_csv(pa.table(columns(rows)), path, pyarrow.csv.WriteOptions(quoting_style="none"))
        theirs, ours = medians(["pandas", "validating"], path, repeats)
        print(
            f"| {name}, {path.stat().st_size / 1e6:.0f} MB | {theirs.seconds:.1f} s | {ours.seconds:.1f} s "
            f"| {ours.seconds / theirs.seconds:.1f} | {ours.bytes / 1e9:.1f} GB |",
            flush=True,
        )


def print_layouts(path: Path, cells: int, repeats: int) -> None:
    sizes = (cells // 4, cells)
    print(f"| Layout | {sizes[0]:,} cells | {sizes[1]:,} cells |\n|---|--:|--:|")
    for name, laid_out in LAYOUTS.items():
        costs = []
        for size in sizes:
            laid_out(weekly_sales(size)).to_csv(path)
            (ours,) = medians(["reading"], path, repeats)
            costs.append(f"{ours.seconds:.1f} s, {ours.bytes / 1e6:.0f} MB")
        print(f"| {name} | {' | '.join(costs)} |", flush=True)


def write_large(folder: Path, skus: int) -> tuple[dict[str, Path], int]:
    """The files by their form, and the bytes of the panel's arrays and text."""
    from forecasting.data.sample import make_sample, write_wide

    panel = make_sample(0, skus, LARGE_WEEKS)
    described = pa.table(panel.attributes.reset_index())
    weeks = pa.array(panel.dates.date)

    def long(sku: np.ndarray, week: np.ndarray) -> pa.Table:
        units = pa.array(panel.units[sku, week].astype(np.int32))
        return described.take(sku).append_column("week", weeks.take(week)).append_column("units", units)

    def by_sku() -> Iterator[pa.Table]:
        for start in range(0, skus, 5000):
            yield long(*np.divmod(np.arange(start * LARGE_WEEKS, min(skus, start + 5000) * LARGE_WEEKS), LARGE_WEEKS))

    by_week = (long(np.arange(skus), np.full(skus, week)) for week in range(LARGE_WEEKS))
    files = {"Wide CSV": write_wide(panel, folder / "wide.csv")}
    for name, writer, tables in (
        ("Long CSV", pyarrow.csv.CSVWriter, by_sku()),
        ("Long Parquet", pyarrow.parquet.ParquetWriter, by_sku()),
        ("Long Parquet, sorted by week", pyarrow.parquet.ParquetWriter, by_week),
    ):
        files[name] = folder / name
        with writer(files[name], long(np.zeros(1, int), np.zeros(1, int)).schema) as file:
            for table in tables:
                file.write_table(table)
    return files, panel.units.nbytes + panel.observed.nbytes + int(panel.skus.memory_usage(deep=True))


def print_batches(folder: Path, skus: int, repeats: int) -> None:
    files, panel_bytes = write_large(folder, skus)
    print(f"The panel takes {panel_bytes / 1e6:.0f} MB.\n\n| File | Seconds | Memory |\n|---|--:|--:|")
    for name, path in files.items():
        (ours,) = medians(["reading"], path, repeats)
        print(
            f"| {name}, {path.stat().st_size / 1e6:.0f} MB | {ours.seconds:.1f} | {ours.bytes / 1e6:.0f} MB |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=5_000_000)
    parser.add_argument("--cells", type=int, default=2_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--only", choices=["speed", "layouts", "batches"])
    parser.add_argument("--skus", type=int, default=500_000)
    parser.add_argument("--measure", nargs=2, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.measure:
        print(json.dumps(measure(*args.measure)))
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "sales.csv")
        if args.only == "batches":
            print_batches(Path(folder), args.skus, args.repeats)
            return
        if args.only != "layouts":
            print_speed(path, args.rows, args.repeats)
        if args.only != "speed":
            print_layouts(path, args.cells, args.repeats)


if __name__ == "__main__":
    main()
