"""A planner's values and headers, as the sales spell them."""

import unicodedata
from collections.abc import Iterable

import pandas as pd

from forecasting.data.panel import Panel
from forecasting.data.reading._series.extras import attribute_name, variant_columns
from forecasting.data.reading.columns.names import spelling
from forecasting.data.reading.columns.table import Column, Table
from forecasting.data.reading.options import ReadOptions
from forecasting.wording import quoted


def loosely(text: str) -> str:
    """The same for values that differ only in case, in the kind of space, or in how an accent is encoded."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


class Spellings:
    """The values that the sales have, to look others up in."""

    def __init__(self, known: Iterable[str]) -> None:
        self.exact = set(known)
        self._usual: dict[str, str | None] = {}

    def of(self, text: str) -> str:
        """The text as the sales spell it, where they have it in just one spelling."""
        if text in self.exact or not text:
            return text
        if not self._usual:
            for each in self.exact:
                key = loosely(each)
                self._usual[key] = None if key in self._usual else each
        bare = _unwrapped(text)
        return bare if bare in self.exact else self._usual.get(loosely(bare)) or bare


def respelt(texts: Iterable[str], known: Iterable[str]) -> list[str]:
    return list(map(Spellings(known).of, texts))


def _unwrapped(text: str) -> str:
    """An id that was saved as ="0012" or '0012 to keep its zeros."""
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if text.startswith("'") and text[1:].isdigit() else text


def lost_zeros(text: str, skus: pd.Index) -> str:
    """Advice for an unknown id that is a known one without its leading zeros; else nothing."""
    alike = skus[skus.str.lstrip("0") == text.lstrip("0")] if text.isdigit() else skus[:0]
    return f" The sales have {quoted(alike[0])}: a spreadsheet may have dropped the zeros." if len(alike) else ""


def known_names(table: Table, panel: Panel, options: ReadOptions) -> dict[Column, str]:
    """The name under which the sales have each column of the table."""
    known = {spelling(name): name for name in [*panel.attributes.columns, *panel.covariates]}
    variants = variant_columns(table, options)
    found = {}
    for column in table.columns:
        name = variants.get(column, column.name)
        spellings = (spelling(name), spelling(attribute_name(name)), spelling(column.name))
        if match := next(filter(None, map(known.get, spellings)), None):
            found[column] = match
    return found
