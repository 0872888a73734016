"""The chart of a replay: each policy's profit so far, and its stock."""

from collections.abc import Mapping
from itertools import cycle
from textwrap import wrap

import pandas as pd
from plotly import graph_objects, subplots

_OWN_LINE = {"color": "#1f6fb2", "width": 3.5}
_RULE_COLOURS = ("#c2571a", "#3d8b5f", "#8a63b8", "#6b6b6b")
_RULE_DASHES = ("dash", "dot", "dashdot")
_NOTE_WIDTH = 130  # characters


def draw(played: Mapping[str, pd.DataFrame], note: str) -> graph_objects.Figure:
    """`played` has each policy's weeks, hemcast's first."""
    titles = ("Profit so far, above or below hemcast's", "Stock at cost")
    figure = subplots.make_subplots(2, 1, shared_xaxes=True, subplot_titles=titles, vertical_spacing=0.12)
    rules = zip(cycle(_RULE_COLOURS), cycle(_RULE_DASHES), strict=False)
    own = next(iter(played.values()))
    for name, weeks in played.items():
        line = _OWN_LINE if weeks is own else dict(zip(("color", "dash"), next(rules), strict=True))
        shared = {"x": weeks.index, "legendgroup": name, "mode": "lines", "line": line}
        shared["name"] = f"{name}: profit {weeks['profit'].sum():,.0f}"
        figure.add_scatter(y=(weeks["profit"] - own["profit"]).cumsum(), row=1, col=1, **shared)
        figure.add_scatter(y=weeks["stock_cost"], row=2, col=1, showlegend=False, **shared)
    title = {"text": f"The last {len(own)} weeks, replayed", "subtitle": {"text": "<br>".join(wrap(note, _NOTE_WIDTH))}}
    figure.update_layout(title=title, template="plotly_white", hovermode="x unified", margin={"t": 150})
    return figure.update_yaxes(rangemode="tozero", hoverformat=",.0f")
