"""Markdown advice: the discount that earns most from each colourway's stock by its end date."""

from forecasting.planning._markdowns.checks import check_markdowns
from forecasting.planning._markdowns.table import markdown_table

__all__ = ["check_markdowns", "markdown_table"]
