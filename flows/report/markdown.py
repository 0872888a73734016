"""The run in a few lines of Markdown, for Prefect's artifacts."""

import html
import re

from flows._results.record import RunRecord
from flows.report._actions import find_actions
from flows.report.exceptions import find_exceptions, ranked
from flows.report.grid import Grid
from flows.report.headline import SYNTHETIC, attention, cards
from flows.report.wording import MISSING, amount, count, day, shorten

_LISTED = 10
# Inline marks; what would become a link by itself; what would open a list or underline a heading.
_MARKS = re.compile(r"[\\`*_\[\]|~#$@]|:(?=//)|(?<=www)\.|^[-+=]", re.IGNORECASE)
_NUMBERED = re.compile(r"^(\d+)([.)])(?= |$)")


def escape_markdown(text: str) -> str:
    """One line that shows as the text itself, in a paragraph, a list or a table's cell."""
    line = _MARKS.sub(r"\\\g<0>", " ".join(text.split()))
    return html.escape(_NUMBERED.sub(r"\1\\\2", line), quote=False)


def summary_markdown(record: RunRecord) -> str:
    grid = Grid(record)
    findings = find_exceptions(grid)
    blocks = [f"# Forecast for {count(len(grid.sales.skus), 'SKU')} from {day(grid.weeks[0])}"]
    blocks += [f"**ALARM:** {escape_markdown(str(alarm))}" for alarm in record.alarms]
    if record.synthetic:
        blocks.append(f"*{SYNTHETIC}*")
    blocks += [f"**{action.title}:** {amount(action.figure)} {action.caption}." for action in find_actions(grid)]
    for card in cards(grid):
        figure = "" if card.figure == MISSING else f"{card.figure} "
        blocks.append(f"**{card.title}:** {escape_markdown(' '.join([f'{figure}{card.caption}.', *card.lines]))}")
    blocks.append(
        f"**Model version {escape_markdown(record.model_version)}** ({record.verdict.outcome}): "
        f"{escape_markdown(record.verdict.reason)}"
    )
    if notices := attention(grid, findings):
        blocks += ["## Needs attention", _bullets([notice.text for notice in notices])]
    if flags := ranked(findings, _LISTED)[:_LISTED]:
        # A list, since Prefect does not wrap the cells of a table.
        lines = [f"{shorten(flag.sku)} ({flag.kind}, {amount(flag.stake)} units): {flag.detail}" for flag in flags]
        blocks += ["## Largest exceptions", _bullets(lines)]
    if record.warnings:
        blocks += ["## Warnings", _bullets(list(record.warnings))]
    return "\n\n".join(blocks) + "\n"


def _bullets(lines: list[str]) -> str:
    return "\n".join(f"- {escape_markdown(line)}" for line in lines)
