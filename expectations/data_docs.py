"""Data Docs: the verdict in plain words, over Great Expectations' own rendering of each suite.

Its stock page loads scripts from public servers, which a page of confidential sales must not do. So its tables are
set in a page that needs no network and may run no script.
"""

from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from great_expectations.core.expectation_validation_result import ExpectationSuiteValidationResultSchema
from great_expectations.render.renderer import ValidationResultsPageRenderer
from great_expectations.render.view import DefaultJinjaComponentView
from jinja2 import Environment
from markupsafe import Markup

from expectations.verdict import Validation


def write_data_docs(validations: Sequence[Validation], folder: str | Path) -> Path:
    """Write the verdicts, over Great Expectations' rendering of each suite, as one page that needs no network.

    Args:
        validations: What `validate_sales` and `validate_forecast` gave.
        folder: Where index.html goes. It is made if need be.

    Returns:
        The page's path.
    """
    template = Environment(autoescape=True).from_string(
        files(__package__).joinpath("data_docs.html").read_text("utf-8")
    )
    sections = [(each, {suite["suite_name"]: _tables(suite) for suite in each.suites}) for each in validations]
    page = Path(folder) / "index.html"
    page.parent.mkdir(parents=True, exist_ok=True)
    page.write_text(template.render(sections=sections), encoding="utf-8")
    return page


def _tables(suite: dict[str, Any]) -> list[Markup]:
    result = ExpectationSuiteValidationResultSchema().load(suite)
    document = ValidationResultsPageRenderer().render(result).to_json_dict()
    # The first section is the overview, which the verdict replaces.
    blocks = [block for section in document["sections"][1:] for block in section["content_blocks"]]
    view = DefaultJinjaComponentView()
    return [Markup(view.render({"content_block": block})) for block in blocks]
