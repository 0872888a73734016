"""report.html: one file that needs no network, and that its own policy forbids to use one."""

import base64
import hashlib
from importlib.metadata import distribution
from importlib.resources import files
from pathlib import Path

import jinja2

from flows._results.record import RunRecord
from flows.report import evidence, wording
from flows.report._actions import find_actions
from flows.report.exceptions import find_exceptions, ranked
from flows.report.grid import Grid
from flows.report.headline import SYNTHETIC, attention, cards
from flows.report.series import main_attributes, pack_series, to_json

_EXCEPTIONS = 50  # of each kind; the workbook has more
_SCRIPTS = ("charts.js", "series.js", "planned.js", "explorer.js", "exceptions.js", "evidence.js")


def render_report(record: RunRecord) -> str:
    grid = Grid(record)
    findings = find_exceptions(grid)
    flags = ranked(findings, _EXCEPTIONS)
    actions = find_actions(grid)
    listed = [*(flag.sku for flag in flags), *(item.sku for action in actions for item in action.items)]
    series = pack_series(grid, listed)
    described = grid.attributes[main_attributes(grid)].reindex(list(dict.fromkeys(listed)), fill_value="")
    charts = evidence.chart_data(grid)
    scripts = [_chart_library(), "\n".join(map(_asset, _SCRIPTS))]
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for word in (wording.amount, wording.exactly, wording.percent, wording.count, wording.day, wording.shorten):
        templates.filters[word.__name__] = word
    return templates.get_template("page.html").render(
        record=record,
        weeks=grid.weeks,
        attributes=list(described.columns),
        described=dict(zip(described.index, described.to_numpy().tolist(), strict=True)),
        actions=actions,
        value_added=record.value_added.to_dict("records"),
        synthetic=SYNTHETIC,
        cards=cards(grid),
        notices=attention(grid, findings),
        findings=findings,
        flags=flags,
        series=series,
        leaderboard=evidence.leaderboard(record),
        live_groups=evidence.live_groups(record),
        charts=charts,
        data=to_json({"series": series.data, "charts": charts}),
        style=_asset("page.css"),
        scripts=scripts,
        policy=_policy(scripts),
    )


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
