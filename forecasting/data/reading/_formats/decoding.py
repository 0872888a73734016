"""From the bytes of a text file to UTF-8. A code page is taken only where the result looks like a language."""

import codecs
import re
import unicodedata
from collections.abc import Callable

from forecasting.data.reading.columns.names import role
from forecasting.data.reading.columns.personal_names import about_customers
from forecasting.errors import DataError
from forecasting.wording import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TABLES = (
    b"%PDF",
    b"\x89PNG",
    b"\xff\xd8\xff",
    b"BZh9",
    b"\xfd7zXZ",
    b"\x28\xb5\x2f\xfd",
    b"7z\xbc\xaf",
    b"ARROW1",
)
_CODE_PAGES = ("cp949", "cp1252", "cp932", "gb18030", "cp950", "cp1254", "cp1251", "cp1250")  # the first wins a tie
_HEADER_BYTES = 4096
_BETWEEN_CELLS = r'[,;|\t\r\n"]'
# Other scripts, seen through cp1252, give long runs of accents, or signs in the middle of words.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[¤¦¨¬¯¸¶ƒ†‡ˆ‰˜]|[A-Za-zÀ-ÿ][¡-¬±-³¹¼-¿][A-Za-zÀ-ÿ]|[¡-¿][¡-ÿ]{2}")
# No tense consonant, no rare vowel, and no final consonant but the seven usual ones.
_SIMPLE_SYLLABLE = "[^\u1101\u1104\u1108\u110a\u110d][^\u1164\u116b\u1170][\u11a8\u11ab\u11af\u11b7\u11b8\u11ba\u11bc]?"
_LEAST_EVERYDAY = 0.9  # of the letters of Korean text
_LEAST_SIMPLE = 0.6  # of those


def to_utf8(source: str, data: bytes, encoding: str | None, notes: list[str]) -> tuple[bytes, str]:
    """The text without its byte-order mark, and the name of the encoding that it had."""
    if data.startswith(_NOT_TABLES):
        raise DataError(f"{source} is not CSV, Parquet or Excel, plain or in gzip or zip.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _unmarked_utf16(data)
    if encoding is None and data.isascii():
        encoding = "utf-8"
    else:
        encoding = codecs.lookup(encoding or _guess(source, data, notes)).name
        try:
            data = data.decode(encoding).encode().removeprefix(codecs.BOM_UTF8)
        except UnicodeError as error:
            raise _undecodable(source, data, getattr(error, "start", 0), encoding) from None
    if (nul := data.find(b"\0")) >= 0:
        raise DataError(f"{source}, line {_line(data, nul)}: a NUL byte. The file is damaged, or is not text.")
    return data, encoding


def _unmarked_utf16(data: bytes) -> str | None:
    even = data[0:4096:2].count(0)
    odd = data[1:4096:2].count(0)
    if max(even, odd) > len(data[:4096]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _guess(source: str, data: bytes, notes: list[str]) -> str:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        start = error.start
    else:
        return "utf-8"
    sample = data[max(0, data.rfind(b"\n", 0, start)) : start + 2**18]
    if len(sample) > 2**18:
        sample = sample[: sample.rfind(b"\n")]
    beyond_ascii = "".join(re.findall(r"[^\x00-\x7f]+", sample.decode(errors="replace")))
    damaged_utf8 = not data[: max(0, start - 64)].isascii() or beyond_ascii.count("\ufffd") < len(beyond_ascii) / 4
    guesses: list[tuple[str, Callable[[str], bool]]] = [("cp949", _korean), ("cp1252", _western)]
    if by_header := _by_header(data):
        guesses.insert(0, (by_header, bool))
    for encoding, plausible in [] if damaged_utf8 else guesses:
        try:
            text = sample.decode(encoding)
        except UnicodeDecodeError:
            continue
        if plausible(text):
            example = _example(data, text, encoding)
            notes.append(f"The text is not UTF-8 and was read as {encoding}. If {example} is wrong, give --encoding.")
            return encoding
    raise _undecodable(source, data, start, "utf-8" if damaged_utf8 else "UTF-8, cp949 or cp1252")


def _example(data: bytes, text: str, encoding: str) -> str:
    """A cell that shows whether the code page is right. In a table of orders, only a header is safe to show."""
    top = re.split(_BETWEEN_CELLS, data[:_HEADER_BYTES].decode(encoding, errors="replace"))
    if header := next((cell for cell in top if not cell.isascii() and role(cell)), None):
        return quoted(header)
    if about_customers(top):
        return "any name"
    return quoted(next(cell for cell in re.split(_BETWEEN_CELLS, text) if not cell.isascii()))


def _by_header(data: bytes) -> str | None:
    """The code page in which more of the first cells are known column names than in any other."""
    top = data[: data.rfind(b"\n", 0, _HEADER_BYTES) + 1]

    def known(encoding: str) -> int:
        cells = set(re.split(_BETWEEN_CELLS, top.decode(encoding, errors="replace")))
        return sum(not cell.isascii() and "\ufffd" not in cell and role(cell) != "" for cell in cells)

    counts = {encoding: known(encoding) for encoding in _CODE_PAGES}
    best = max(counts, key=lambda encoding: counts[encoding])
    return best if best not in ("cp949", "cp1252") else None


def _korean(text: str) -> bool:
    # The 2,350 everyday syllables take two bytes in EUC-KR. Accented Latin letters turn into the rare ones.
    letters = [letter for letter in re.findall(r"[^\x00-\x7f]", text) if letter.isalpha()]
    everyday = [letter for letter in letters if "가" <= letter <= "힣" and len(letter.encode("euc-kr")) == 2]
    # Chinese turns into everyday syllables too, but evenly, where Korean keeps to the simple ones.
    simple = sum(re.fullmatch(_SIMPLE_SYLLABLE, unicodedata.normalize("NFD", each)) is not None for each in everyday)
    return len(everyday) >= max(1, _LEAST_EVERYDAY * len(letters)) and simple >= _LEAST_SIMPLE * len(everyday)


def _western(text: str) -> bool:
    return _NOT_WESTERN.search(text) is None


def _undecodable(source: str, data: bytes, start: int, encoding: str) -> DataError:
    return DataError(
        f"{source}, line {_line(data, start)}: the text is not valid {encoding}. "
        "Name its encoding with --encoding, or save the file as UTF-8."
    )


def _line(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1
