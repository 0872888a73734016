"""The size of the report and the workbook, the time to write them, and the time Chromium takes to open the report.

    python -m benchmarks.report_size 5000 50000

The sales are synthetic and the run is not trained: only the shape of its tables matters here.
"""

import argparse
import tempfile
import time
from pathlib import Path

from flows.report import render_report, render_workbook
from forecasting.data.sample import make_sample
from tests.flows.report.browser import CHROMIUM, Report, open_tab
from tests.flows.report.records import make_record


def measure(skus: int, weeks: int, folder: Path) -> str:
    record = make_record(make_sample(skus=skus, weeks=weeks), live_weeks=13)
    path = folder / "report.html"
    start = time.process_time()
    path.write_text(render_report(record), encoding="utf-8")
    page_seconds = time.process_time() - start
    workbook = render_workbook(record)
    workbook_seconds = time.process_time() - start - page_seconds
    with open_tab() as page:
        start = time.perf_counter()
        report = Report(page, path)
        opened = time.perf_counter() - start
        report.wait_for_every_chart()
        processes = page.context.browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
        drawn = max(process["cpuTime"] for process in processes if process["type"] == "renderer")
        searchable, last = page.evaluate("[SKUS.length, SKUS.at(-1).id]")
        report.find(last)
    return (
        f"| {skus:,} | {searchable:,} | {path.stat().st_size / 1e6:.1f} | {page_seconds:.1f} | {opened:.1f} "
        f"| {drawn:.1f} | {len(workbook) / 1e6:.1f} | {workbook_seconds:.1f} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("skus", type=int, nargs="*", default=[5000])
    parser.add_argument("--weeks", type=int, default=260)
    arguments = parser.parse_args()
    if CHROMIUM is None:
        parser.error("chromium is not on PATH")
    print("| SKUs | In the search | Report, MB | CPU s | First chart, s | All charts, CPU s | Workbook, MB | CPU s |")
    print("|--:" * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for skus in arguments.skus:
            print(measure(skus, arguments.weeks, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
