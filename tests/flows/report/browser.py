"""The report in headless Chromium, from a file, with everything that it complains of or asks for written down."""

import json
import shutil
from contextlib import contextmanager

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
DESKTOP = {"width": 1366, "height": 768}
PHONE = {"width": 360, "height": 740}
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
        page = browser.new_page(viewport=DESKTOP, offline=True)
        page.set_default_timeout(60_000)
        yield page
        browser.close()


class Report:
    def __init__(self, page, path):
        self.problems, self.requests = [], []
        self.page, self.path = page, path
        self._listeners = {
            "console": lambda line: line.type in ("error", "warning") and self.problems.append(line.text),
            "pageerror": lambda error: self.problems.append(str(error)),
            "request": lambda request: request.url.split("#")[0] != path.as_uri() and self.requests.append(request.url),
        }
        for event, listener in self._listeners.items():
            page.on(event, listener)
        self.go("#search")  # a page that is already open is not loaded again, and this clears its view
        self.go("#week")

    def close(self):
        for event, listener in self._listeners.items():
            self.page.remove_listener(event, listener)

    def go(self, address):
        self.page.goto(self.path.as_uri() + address)
        return self.shown()

    def shown(self):
        """Waits until the view of the page's address is drawn, and gives its title."""
        address = self.page.evaluate("location.hash")
        self.page.locator(f"body[data-shown={json.dumps(address)}]").wait_for()
        return self.page.title().rpartition(" · ")[0]

    def follow(self, name, inside="main"):
        self.page.locator(inside).get_by_role("link", name=name, exact=True).first.click()
        return self.shown()

    def type(self, query):
        self.page.fill("#search", query)
        return self.shown()

    def find(self, query):
        self.type(query)
        self.page.press("#search", "Enter")
        return self.shown()

    def rows(self, table=".view:not([hidden]) .rows table"):
        """The first such table's rows as {heading: text}, without its total."""
        heads, *rows = self.page.locator(table).first.evaluate(
            "table => [...table.tHead.rows, ...table.tBodies[0].rows].map(r => [...r.cells].map(c => c.textContent))"
        )
        return [dict(zip(heads, row, strict=True)) for row in rows]

    def column(self, heading):
        return [row[heading] for row in self.rows()]

    def download(self):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name="Download").first.click()
        return started.value.path().read_bytes()

    @contextmanager
    def on_paper(self):
        """The page as the browser lays it out to print it."""
        self.page.evaluate("dispatchEvent(new Event('beforeprint'))")
        self.page.emulate_media(media="print")
        try:
            yield
        finally:
            self.page.emulate_media(media="null")
            self.page.evaluate("dispatchEvent(new Event('afterprint'))")

    def fits(self):
        return self.page.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def lines(self, chart="forecast-chart"):
        """What the chart library was given to draw: each line's values by their place on the x axis."""
        traces = self.page.evaluate("id => document.getElementById(id).data.map(t => [t.name, t.x, t.y])", chart)
        return {name: {at: value for at, value in zip(x, y, strict=True) if value is not None} for name, x, y in traces}
