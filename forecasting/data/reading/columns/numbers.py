"""Numbers as they are typed: decimal commas, thousands marks, accounting negatives and currency signs."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from forecasting.data.reading.columns.table import Column

CURRENCY_SIGNS = "$€£¥₩₹₺원円元"
_UNKNOWN = pa.array(["", "na", "n/a", "#n/a", "#nv", "nan", "null", "none", "<na>", "\\n"])
_DASHES = pa.array(["-", "–", "—"])  # how accounting formats show a zero
_TRUE = "^(true|t|yes|y|x|ja|j|oui|s[ií]|sim|wahr|vrai|예|있음|o)$"
_FALSE = "^(false|f|no|n|nein|nee|non|não|falsch|faux|아니오|없음)$"
_PLAIN = r"^-?\d{1,15}(\.(\d{1,2}|\d{4,20}))?$"  # cannot hold a thousands mark
_LARGEST = 1e15


@dataclass(frozen=True, eq=False)
class Numbers:
    """A column's distinct values as numbers."""

    values: np.ndarray  # NaN where blank or unreadable
    unreadable: np.ndarray
    decimal: str | None = None  # the mark, where the column itself shows it
    doubtful: str | None = None  # a value like 1.234 that nothing settles; it was read with a decimal point

    @property
    def mostly_readable(self) -> bool:
        return np.isfinite(self.values).sum() >= max(1, self.unreadable.sum())


def read_numbers(
    column: Column, decimal: str | None = None, delimiter: str | None = None, lenient: bool = False
) -> Numbers:
    """`lenient` also takes percentages, and yes and no as 1 and 0."""
    stored = np.zeros(len(column.values), bool) if column.numbers is None else ~np.isnan(column.numbers)
    plain = column.matches(_PLAIN if decimal != "," else r"^-?\d{1,15}$") & ~stored
    values = np.full(len(plain), np.nan) if column.numbers is None else column.numbers.copy()
    values[plain] = column.values.filter(plain).cast(pa.float64()).to_numpy()
    blank = np.zeros(len(plain), bool)
    fractions = plain & column.matches(r"\.")
    shown = "." if fractions.any() else None
    doubtful = None
    if (rest := ~plain & ~stored).any():
        text = pc.utf8_lower(pc.utf8_normalize(column.values.filter(rest), "NFKC"))
        blank[rest] = _among(text, _UNKNOWN)
        point, comma = _both_ways(text, lenient)
        if decimal is None:
            marks = _DecimalMarks(column.values.filter(rest), point, comma, values[plain & ~fractions], fractions.sum())
            shown, doubtful = marks.decimal(delimiter)
        values[rest] = comma if (decimal or shown) == "," else point
        if (decimal or shown) == ",":
            values[fractions] = np.nan
    values[np.abs(values) > _LARGEST] = np.nan
    return Numbers(values, np.isnan(values) & ~blank, shown, doubtful)


def read_amounts(
    column: Column, decimal: str | None = None, delimiter: str | None = None, lenient: bool = False
) -> Numbers:
    """Money. It has no three decimals, so a mark that nothing else settles is for thousands."""
    numbers = read_numbers(column, decimal, delimiter, lenient)
    if not numbers.mostly_readable:  # `decimal` is that of the quantities, which may have another
        numbers = read_numbers(column, None, delimiter, lenient)
    if numbers.doubtful:
        numbers = read_numbers(column, "," if "." in numbers.doubtful else ".", lenient=lenient)
    return numbers


def _among(text: pa.Array, wanted: pa.Array) -> np.ndarray:
    return pc.is_in(text, wanted).to_numpy(zero_copy_only=False)


def _holds(text: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)


def _both_ways(text: pa.Array, lenient: bool) -> tuple[np.ndarray, np.ndarray]:
    """The values with a decimal point, and with a decimal comma."""
    signs = rf"\s*[{CURRENCY_SIGNS}{'%' if lenient else ''}]\s*"
    text = pc.replace_substring_regex(text, signs, "")
    negative = r"^(?:[-−–△▲]\s*(.+)|(.*[^ ])\s*[-−]|\(\s*(.*[^ ])\s*\))$"
    sign = np.where(_holds(text, negative), -1.0, 1.0)
    digits = pc.utf8_ltrim(pc.replace_substring_regex(text, negative, r"\1\2\3"), "+")
    fixed = np.where(_among(text, _DASHES), 0.0, np.nan)
    if lenient:
        fixed[_holds(text, _TRUE)] = 1
        fixed[_holds(text, _FALSE)] = 0
    ways = []
    for mark, other in (".,", ",."):
        groups = rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
        valid = _holds(digits, rf"^(?:(?:\d+|{groups})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d{{1,2}})?$")
        bare = pc.replace_substring(pc.replace_substring_regex(digits.filter(valid), f"[{other} '’]", ""), mark, ".")
        values = fixed.copy()
        values[valid] = bare.cast(pa.float64()).to_numpy() * sign[valid]
        ways.append(values)
    return ways[0], ways[1]


@dataclass(frozen=True, eq=False)
class _DecimalMarks:
    """What a column shows about its decimal mark."""

    text: pa.Array  # the values that are not plain
    point: np.ndarray
    comma: np.ndarray
    whole: np.ndarray  # the plain whole numbers
    fractions: int  # how many plain values have a decimal point

    def decimal(self, delimiter: str | None) -> tuple[str | None, str | None]:
        """The mark, or else a value that could be read either way."""
        for_point = self.fractions + (~np.isnan(self.point) & np.isnan(self.comma)).sum()
        for_comma = (np.isnan(self.point) & ~np.isnan(self.comma)).sum()
        shown = None if not for_point + for_comma else "." if for_point >= for_comma else ","
        either = ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)
        if not either.any():
            return shown, None
        marked = self.text.filter(either)
        example = marked[0].as_py()
        mark, other = ",." if "," in example else ".,"
        # No writer of decimals gives both 488 and 1.200, and no writer of thousands gives 1200.
        bare = np.abs(self.whole[self.whole != 0])
        beside_whole = len(bare) > 0 and bare.max() < 1000
        grouped = beside_whole and _holds(marked, r"0\D*$").any()
        if shown:
            outvoted = shown == mark and grouped and max(for_point, for_comma) < len(bare)
            return (None, example) if outvoted else (shown, None)
        if delimiter == ",":
            return (None, example) if mark == "." and grouped else (".", None)
        return (other, None) if grouped or (beside_whole and len(marked) >= 8) else (None, example)
