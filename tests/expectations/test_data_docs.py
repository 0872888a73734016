from html.parser import HTMLParser

from expectations import unreadable, validate_sales, write_data_docs
from forecasting.data.reading import read_export
from forecasting.errors import DataError

MARKUP = "<img src=x onerror=alert(1)>{{7*7}}$column"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.addresses += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_shows_the_suites_needs_no_network_and_keeps_text_as_text(tmp_path, caplog):
    (tmp_path / "sales.csv").write_text(f"sku,2024-01-01,2024-01-08\nA,2.5,-1\n{MARKUP},,\n")
    validations = [validate_sales(read_export(tmp_path / "sales.csv")), unreadable(DataError("</li><script>네이비"))]
    page = Page(write_data_docs(validations, tmp_path / "docs"))
    assert MARKUP in page.text
    assert "</li><script>네이비" in page.text
    assert not page.tags & {"script", "img"}
    assert page.addresses == ["data:,"]
    assert "refused" in page.text
    assert "sum must be less than or equal to" in page.text
    assert "Exception" not in page.text + caplog.text
