"""Makes the manual's pictures of the report, from runs of the demo.

hemcast demo && hemcast demo --shops
python -m benchmarks.report_pictures DEMO_REPORT.html [CHAIN_REPORT.html]
"""

import argparse
import io
from pathlib import Path

from PIL import Image

from tests.flows.report.browser import CHROMIUM, Report, open_tab

IMAGES = Path(__file__).parents[1] / "docs" / "images"
SCREEN = {"width": 1200, "height": 800}
MARGIN = 12  # pixels
COLORS = 128
# A picture's name, its view's address, and the elements at its top and at its bottom.
OF_THE_DEMO = [
    ("report", "#week", "header", "#panel tbody tr:nth-child(7)"),
    ("sku", "#sku?id=SYN-003", "#series-view h2", "#stock"),
    ("size-curve", "#group?by=style&name=A", "#sizes", "#sizes"),
    ("markdowns", "#markdowns", "#panel", "#panel"),
    ("money", "#money", "#money-view", "#money-lists .list"),
]
OF_THE_CHAIN = [("transfers", "#transfers?from=Warehouse", ".tabs", "#panel")]


def take(report: Report, name: str, address: str, first: str, last: str) -> None:
    report.go(address)
    top, bottom = (report.page.locator(selector).first.bounding_box() for selector in (first, last))
    y = max(top["y"] - MARGIN, 0)
    clip = {"x": 0, "y": y, "width": SCREEN["width"], "height": bottom["y"] + bottom["height"] + 2 - y}
    picture = Image.open(io.BytesIO(report.page.screenshot(full_page=True, clip=clip))).convert("RGB")
    picture.quantize(COLORS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        IMAGES / f"{name}.png", optimize=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("demo", type=Path)
    parser.add_argument("chain", type=Path, nargs="?")
    arguments = parser.parse_args()
    if CHROMIUM is None:
        parser.error("chromium is not on PATH")
    with open_tab() as page:
        page.set_viewport_size(SCREEN)
        for path, pictures in ((arguments.demo, OF_THE_DEMO), (arguments.chain, OF_THE_CHAIN)):
            if path is not None:
                report = Report(page, path.resolve())
                for picture in pictures:
                    take(report, *picture)


if __name__ == "__main__":
    main()
