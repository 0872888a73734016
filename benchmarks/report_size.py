"""The size of the report and the workbook, the time and memory to write them, and the time to open the report.

    python -m benchmarks.report_size 5000 50000

The sales and stock are synthetic, and the forecast is a recent average: only the shape of the tables matters here.
"""

import argparse
import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from flows._results.record import RunRecord
from flows.report import render_report, render_workbook
from forecasting.data.sample import make_sample
from forecasting.planning import OrderTerms, read_planning
from tests.flows.report.browser import CHROMIUM, Report, open_tab
from tests.flows.report.records import record_of
from tests.forecasting.planning.shops import Average

SUPPLIERS = 20
WEEKS_OF_STOCK = (2, 6, 9, 15, 45)


def make_run(skus: int, weeks: int) -> RunRecord:
    """With orders, costs, suppliers and 13 weeks of live scores."""
    sales = make_sample(skus=skus, weeks=weeks)
    cover = np.random.default_rng(0).choice(WEEKS_OF_STOCK, skus)
    stock = pd.DataFrame({"sku": sales.skus, "on_hand": (cover * sales.units[:, -8:].mean(axis=1)).round()})
    suppliers = [f"Mill {row % SUPPLIERS}" for row in range(skus)]
    products = pd.DataFrame({"sku": sales.skus, "list_price": 39, "cost": 9.4, "supplier": suppliers})
    planning = read_planning(sales, stock=stock, products=products, terms=OrderTerms(lead_time_weeks=6, review_weeks=4))
    return record_of(planning, planning.apply(Average(24)), live_weeks=13)  # type: ignore[arg-type]


def in_browser(path: Path) -> tuple[int, float, float]:
    """The SKUs that have a view, and the page's CPU seconds until it shows the orders, and then a SKU's charts."""
    with open_tab() as page:
        session = page.context.browser.new_browser_cdp_session()

        def seconds() -> float:
            processes = session.send("SystemInfo.getProcessInfo")["processInfo"]
            return max(process["cpuTime"] for process in processes if process["type"] == "renderer")

        report = Report(page, path)
        opened = seconds()
        searchable, last = page.evaluate("[SKUS.length, SKUS.at(-1).id]")
        report.find(last)
        return searchable, opened, seconds() - opened


def measure(record: RunRecord, folder: Path) -> str:
    path = folder / "report.html"
    start = time.process_time()
    path.write_text(render_report(record), encoding="utf-8")
    page_seconds = time.process_time() - start
    workbook = render_workbook(record)
    workbook_seconds = time.process_time() - start - page_seconds
    tracemalloc.start()
    render_report(replace(record))
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    searchable, opened, charted = in_browser(path)
    return (
        f"| {len(record.sales.skus):,} | {searchable:,} | {path.stat().st_size / 1e6:.1f} | {page_seconds:.1f} "
        f"| {memory / 1e6:.0f} | {opened:.1f} | {charted:.1f} | {len(workbook) / 1e6:.1f} | {workbook_seconds:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("skus", type=int, nargs="*", default=[5000])
    parser.add_argument("--weeks", type=int, default=260)
    arguments = parser.parse_args()
    if CHROMIUM is None:
        parser.error("chromium is not on PATH")
    report = "With a view | Report, MB | Writing it, s | Its memory, MB | Opening it, s | First SKU, s"
    print(f"| SKUs | {report} | Workbook, MB | Writing it, s |")
    print("|--:" * 9 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for skus in arguments.skus:
            print(measure(make_run(skus, arguments.weeks), Path(folder)), flush=True)


if __name__ == "__main__":
    main()
