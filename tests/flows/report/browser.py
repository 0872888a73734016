"""The report in headless Chromium, from a file, with everything that it complains of or asks for written down."""

import shutil
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextmanager
def open_tab():
    """Reports share one tab, since opening a window costs several times more than loading a report."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_FLAGS)
        page = browser.new_page(viewport={"width": 1366, "height": 768}, offline=True)
        page.set_default_timeout(60_000)
        yield page
        browser.close()


class Report:
    def __init__(self, page, path):
        self.problems, self.requests = [], []
        self.page = page
        self._listeners = {
            "console": lambda line: line.type in ("error", "warning") and self.problems.append(line.text),
            "pageerror": lambda error: self.problems.append(str(error)),
            "request": lambda request: request.url != path.as_uri() and self.requests.append(request.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        page.goto(path.as_uri())
        self.wait_for("All SKUs")

    def close(self):
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)

    def wait_for(self, title):
        self.page.locator("#shown").get_by_text(title, exact=True).wait_for()

    def wait_for_every_chart(self):
        self.page.locator(".chart:not(.js-plotly-plot)").first.wait_for(state="detached")

    def find(self, sku):
        self.page.fill("#search", sku)
        self.page.press("#search", "Enter")
        self.wait_for(f"SKU {sku}")

    def lines(self, chart="forecast-chart"):
        """What the chart library was given to draw: each line's values by their place on the x axis."""
        traces = self.page.evaluate("id => document.getElementById(id).data.map(t => [t.name, t.x, t.y])", chart)
        return {name: {at: value for at, value in zip(x, y, strict=True) if value is not None} for name, x, y in traces}
