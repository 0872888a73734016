"""report.html: one file that needs no network, and that its own policy forbids to use one."""

import base64
import hashlib
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

import jinja2

from flows._results.record import RunRecord
from flows.report import evidence, wording
from flows.report._actions import exceptions, find_actions
from flows.report._locations import Locations
from flows.report._money import money_lists
from flows.report._packing import to_json
from flows.report.exceptions import find_exceptions, ranked
from flows.report.grid import Grid
from flows.report.headline import SYNTHETIC, attention, cards
from flows.report.series import pack_series

_WITH_A_VIEW = 300  # SKUs at the top of each list, which get their lines before the best sellers do
_OF_EACH_EXCEPTION = 50
# In order: a file may use those before it.
_SCRIPTS = (
    *("words", "packed", "address", "matching", "zip", "spreadsheet", "rows", "table", "list", "paper", "series"),
    *("charts", "planned", "weekly", "explorer", "search", "money", "evidence", "tabs", "views"),
)


def render_report(record: RunRecord) -> str:
    grid = Grid(record)
    findings = find_exceptions(grid)
    actions = [*find_actions(grid), exceptions(findings)]
    locations = None if record.location_forecast is None else Locations(grid)
    listings = [
        *(action.listing for action in actions),
        *money_lists(grid),
        *(locations.listings() if locations else ()),
    ]
    listed = [sku for action in actions for sku in action.listing.table.head(_WITH_A_VIEW).get("sku", ())]
    listed += [flag.sku for flag in ranked(findings, _OF_EACH_EXCEPTION)]
    series = pack_series(grid, listed, locations)
    charts = evidence.chart_data(grid)
    data = {
        "series": series.data,
        "charts": charts,
        "lists": {listing.key: listing.pack(grid) for listing in listings},
        "currency": record.planning.products.currency if record.planning else "",
        "created": wording.day(record.created),
        "synthetic": SYNTHETIC if record.synthetic else "",
    }
    script = "\n".join(_asset(f"{name}.js") for name in _SCRIPTS)
    library = _chart_library()
    page = _templates().get_template("page.html")
    return page.render(
        record=record,
        weeks=grid.weeks,
        actions=actions,
        value_added=record.value_added.to_dict("records"),
        synthetic=SYNTHETIC,
        cards=cards(grid),
        notices=attention(grid, findings),
        findings=findings,
        omissions=series.omissions,
        account=record.planning.account() if record.planning else {"files": [], "stock": None},
        leaderboard=evidence.leaderboard(record),
        live_groups=evidence.live_groups(record),
        charts=charts,
        data=to_json(data),
        style="\n".join(map(_asset, ("page.css", "list.css", "paper.css"))),
        script=script,
        library=library,
        policy=_policy([library, script]),
    )


def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for word in (wording.amount, wording.exactly, wording.percent, wording.count, wording.day, wording.shorten):
        templates.filters[word.__name__] = word
    return templates


def _asset(name: str) -> str:
    return (files("flows.report") / "assets" / name).read_text(encoding="utf-8")


def _chart_library() -> str:
    """plotly.js with its licence header, from the Python package, which is slow to import and not otherwise used."""
    path = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(path)).read_text(encoding="utf-8")


def _policy(scripts: list[str]) -> str:
    """Only these very scripts may run, and nothing may be fetched. Plotly sets its styles inline."""
    hashes = " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(s.encode()).digest()).decode()}'" for s in scripts)
    return (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
