"""What people read after a run: the report, the workbook and the summary in Prefect."""

from flows.report.markdown import escape_markdown, summary_markdown
from flows.report.page import render_report
from flows.report.workbook import render_workbook

__all__ = ["escape_markdown", "render_report", "render_workbook", "summary_markdown"]
