"""Results on stdout. Users' text is never read as markup, and no line is wrapped, so that a path can be copied."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.cells import cell_len

SYNTHETIC = "SYNTHETIC DATA: these sales were generated, and say nothing of any real business."


def print_json(values: Any) -> None:
    print(json.dumps(values, indent=2, allow_nan=False, default=str))


def print_facts(facts: Mapping[str, str | None]) -> None:
    width = max(map(len, facts))
    for name, text in facts.items():
        if text:
            print(f"  {name:<{width}}  {text}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], digits: int = 1) -> None:
    """Text to the left, numbers to the right."""
    values = list(rows)
    numeric = [any(isinstance(row[column], int | float) for row in values) for column in range(len(header))]
    lines = [list(header), *([_cell(value, digits) for value in row] for row in values)]
    widths = [max(cell_len(line[column]) for line in lines) for column in range(len(header))]
    for line in lines:
        gaps = [" " * (width - cell_len(text)) for text, width in zip(line, widths, strict=True)]
        cells = [gap + text if right else text + gap for text, gap, right in zip(line, gaps, numeric, strict=True)]
        print("  " + "  ".join(cells).rstrip())


def print_account(account: Mapping[str, Any]) -> None:
    """The reconciliation and a few series of `Reading.account`."""
    print()
    print_table(["Units", ""], [(entry["label"], _plain(entry["units"])) for entry in account["reconciliation"]], 2)
    print()
    sample = account["sample"]
    rows = [[_printable(series["sku"]), *map(_plain, series["units"])] for series in sample["series"]]
    print_table(["SKU", *sample["dates"]], rows, 2)
    print()


def _plain(units: float | None) -> float | None:
    return int(units) if units is not None and units == int(units) else units


def _printable(text: str) -> str:
    return "".join(mark if mark.isprintable() else "?" for mark in text)


def winner(selection: Mapping[str, Any], effort: str | None = None) -> str:
    if effort == "instant":
        return "none: an instant run has no backtest, and publishes the shipped weights' forecast"
    members = [
        "{model}{by} ({weight:.0%})".format(by=f" by {row['grouping']}" if row["grouping"] != "all" else "", **row)
        for row in selection.get("members", ())
    ]
    if not members:
        return "none: the history is too short for a backtest, so the default blend is published"
    return members[0] if len(members) == 1 else f"a blend of {', '.join(members)}"


def against_average(selection: Mapping[str, Any], measure: str = "wape") -> str | None:
    ours = selection.get(measure)
    average = selection.get(f"average_{measure}")
    if ours is None or average is None:
        return None
    text = f"WAPE {ours:.1f} % against the 13-week average's {average:.1f} %"
    if average > 0:
        gain = 100 * (1 - ours / average)
        text += f": {abs(gain):.1f} % {'less' if gain >= 0 else 'more'} error"
    return f"{text} (a selection score)"


def _cell(value: Any, digits: int) -> str:
    if value is None or value != value:
        return "-"
    return (
        f"{value:,.{digits}f}" if isinstance(value, float) else f"{value:,}" if isinstance(value, int) else str(value)
    )
