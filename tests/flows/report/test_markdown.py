import string

from hypothesis import example, given
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from flows.report import escape_markdown, summary_markdown
from tests.flows.report.records import MARKUP, forecast_table, make_panel, make_record

PARSER = MarkdownIt("commonmark").enable(["table", "strikethrough"])


def runs(markdown):
    """The kind and the text of each inline piece."""
    return [(piece.type, piece.content) for token in PARSER.parse(markdown) for piece in token.children or ()]


@given(st.text(string.punctuation + "a1 \n네", min_size=1).filter(str.strip))
@example("1. x")
@example("2)")
@example("---")
@example("![a](b) &amp; a\\|b")
def test_escaped_text_reads_back_as_itself_in_a_paragraph_and_in_a_cell(text):
    plain = [("text", " ".join(text.split()))]
    assert runs(escape_markdown(text)) == plain
    assert runs(f"| {escape_markdown(text)} |\n|---|") == plain


def test_addresses_are_broken_up_so_that_they_do_not_become_links():
    assert escape_markdown("https://a.invalid www.a.invalid a@b") == r"https\://a.invalid www\.a.invalid a\@b"


def test_the_summary_gives_the_headline_and_keeps_names_as_text():
    panel = make_panel(skus=len(MARKUP), names=MARKUP)
    forecast = forecast_table(panel, 24, [1000] * len(MARKUP)).assign(method="new: similar-skus")
    pieces = runs(summary_markdown(make_record(panel, forecast=forecast, warnings=("<b>x</b>",), synthetic=True)))
    texts = [text for kind, text in pieces if kind == "text"]
    assert "<b>x</b>" in texts
    assert {text.split(" (New")[0] for text in texts} >= set(MARKUP)
    assert {kind for kind, _ in pieces} == {"text", "strong_open", "strong_close", "em_open", "em_close"}
    assert all(any(part in text for text in texts) for part in ("144,000 units", "Synthetic data", "13-week average"))
