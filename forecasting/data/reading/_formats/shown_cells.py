"""The cells that a spreadsheet shows otherwise than Calamine reads them: errors, and numbers shown as percentages."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

PERCENTAGE = "%"
NO_SAVED_VALUE = "#FORMULA WITH NO SAVED VALUE!"
_BUILT_IN_PERCENTAGES = ("9", "10")  # the ids of the formats 0% and 0.00%
_LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')  # in a format; a % in these does not multiply by 100
_MOST_REPEATS = 2**20

Shown = tuple[int, int, str]  # the row and the column from 0, and an error's text or PERCENTAGE


def shown_cells(data: bytes, sheet: str) -> list[Shown] | None:
    """None for the binary formats .xls and .xlsb, which are not looked into."""
    if not data.startswith(b"PK"):
        return None
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" in archive.namelist():
            return list(_in_excel(archive, sheet))
        if "content.xml" in archive.namelist():
            return list(_in_open_document(archive, sheet))
    return None


def _bare(name: str) -> str:
    """Without its XML namespace."""
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_bare(name): value for name, value in element.items()}


def _in_excel(archive: zipfile.ZipFile, sheet: str) -> Iterator[Shown]:
    percentages = _percentage_styles(archive)
    xml = archive.read(_path_of(archive, sheet))
    if not percentages and not re.search(rb"""t=["']e["']|[<:]f[ >/]""", xml):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _bare(element.tag) != "row":
            continue
        row = int(element.get("r", row + 2)) - 1
        column = -1
        for cell in element:
            letters = cell.get("r", "").rstrip("0123456789")
            column = column_number(letters) - 1 if letters else column + 1
            parts = {_bare(part.tag): part.text for part in cell}
            if cell.get("t") == "e":
                yield row, column, parts.get("v") or "#N/A"
            elif "f" in parts and not parts.get("v") and not (cell.get("t") == "str" and "v" in parts):
                yield row, column, NO_SAVED_VALUE
            elif cell.get("s", "0") in percentages and parts.get("v"):
                yield row, column, PERCENTAGE
        element.clear()


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _path_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(_attributes(each)["id"] for each in sheets if each.get("name") == sheet)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(each.get("Target", "") for each in links if each.get("Id") == link)
    return str(PurePosixPath("xl", target)).lstrip("/")


def _percentage_styles(archive: zipfile.ZipFile) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = dict.fromkeys(_BUILT_IN_PERCENTAGES, PERCENTAGE)
    for each in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[each.get("numFmtId", "")] = _LITERAL.sub("", each.get("formatCode", ""))
    used = (codes.get(style.get("numFmtId", ""), "") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, code in enumerate(used) if PERCENTAGE in code}


def _in_open_document(archive: zipfile.ZipFile, sheet: str) -> Iterator[Shown]:
    tables = ElementTree.fromstring(archive.read("content.xml")).iterfind(".//{*}table")
    table = next(each for each in tables if _attributes(each).get("name") == sheet)
    row = 0
    for element in table.iterfind(".//{*}table-row"):
        rows = min(int(_attributes(element).get("number-rows-repeated", 1)), _MOST_REPEATS)
        column = 0
        for cell in element:
            columns = min(int(_attributes(cell).get("number-columns-repeated", 1)), _MOST_REPEATS)
            if shown := _open_document_cell(cell):
                yield from ((row + down, column + across, shown) for down in range(rows) for across in range(columns))
            column += columns
        row += rows


def _open_document_cell(cell: Element) -> str:
    kinds = {value for name, value in cell.items() if _bare(name) == "value-type"}
    text = "".join(cell.itertext())
    if "error" in kinds:
        return text or "#N/A"
    if "formula" in _attributes(cell) and not kinds and not len(cell):
        return NO_SAVED_VALUE
    return PERCENTAGE if "percentage" in kinds else ""
