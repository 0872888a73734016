"""The cells of the fields that hold for a SKU, read and checked alike in plans, product files and stock files."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from forecasting.data.calendar import NO_DAY
from forecasting.data.reading.columns.names import phrase, word_pattern
from forecasting.data.reading.columns.numbers import read_numbers
from forecasting.data.reading.planner.matching import loosely
from forecasting.data.reading.planner.sheet import Sheet
from forecasting.data.reading.planner.vocabulary import DAYS, WEEKS, names_unit
from forecasting.wording import quoted

LEAST = {"lead_time_weeks": 0, "review_weeks": 1, "min_order": 0, "pack": 1}
SERVICE_ADVICE = "a percentage from 1 to under 100, such as 90"
MONEY = ("price", "list_price", "cost", "salvage", "supplier_min_value")

_STOPPED = word_pattern(
    r"archiv\w+ discontinued inactive obsolete retired delisted deleted eol end.of.life phased?.?out not.active",
    r"do.not.(re)?order inaktiv ausgelistet auslauf\w* eingestellt arrete inacti[fv]o? descatalogado descontinuado",
    r"fuori.produzione gearchiveerd",
    "단종 판매.?중지 판매.?종료 廃番 廃盤 販売終了 停产 停售 下架",
)
_SELLING = word_pattern(
    r"activ[eo]? aktiv actif attivo ativo actief live new draft core current published unlisted ongoing seasonal",
    r"carry.?over nos basic planned enabled on.sale",
    "판매중 정상 신상 販売中 在售",
)

Cells = tuple[np.ndarray, np.ndarray]  # (row,) the values, and whether each is given


def readers(sheet: Sheet, period_days: float) -> Iterator[tuple[str, str, Callable[[], Cells]]]:
    """For each column that the sheet has: the field that it fills, the column's own name, and how to read it."""
    for name in sheet.fields:
        if name in MONEY:
            yield name, name, partial(_money, sheet, name)
        elif name in ("min_order", "pack", "style_min_order", "display_min"):
            yield name, name, partial(_count, sheet, name)
        elif name in ("supplier", "like"):
            yield name, name, partial(_text, sheet, name)
        elif name in ("service_level", "like_percent"):
            yield name, name, partial(_percentage, sheet, name)
        elif name in ("launch_date", "end_date"):
            yield name, name, partial(_day, sheet, name)
    # Where a row has two of these, the later wins.
    for name in ("lead_time_days", "lead_time_weeks", "review_days", "review_weeks"):
        if name in sheet.fields:
            yield name.replace("_days", "_weeks"), name, partial(_duration, sheet, name, period_days)
    if statuses := [name for name in ("status", "archived", "active") if name in sheet.fields]:
        yield "is_orderable", statuses[0], partial(_is_orderable, sheet)


def _given(values: np.ndarray) -> Cells:
    return values, ~np.isnan(values)


def _money(sheet: Sheet, name: str) -> Cells:
    values = sheet.amounts(name)
    sheet.refuse(values < 0, "but it cannot be negative. Correct it.", name)
    return _given(values)


def _count(sheet: Sheet, name: str) -> Cells:
    values = sheet.numbers(name)
    least = LEAST.get(name, 0)
    sheet.refuse((values < least) | (values % 1 > 0), f"but it must be a whole number of at least {least}.", name)
    return _given(values)


def _text(sheet: Sheet, name: str) -> Cells:
    """A supplier that is spelt in two cases is one supplier."""
    column = sheet.checked(name)
    first: dict[str, str] = {}
    texts = [first.setdefault(loosely(text), text) for text in column.texts] if name == "supplier" else column.texts
    return np.array(texts, dtype=object)[column.codes], ~column.blank


def _percentage(sheet: Sheet, name: str) -> Cells:
    values = sheet.numbers(name, percent=True)
    if name == "service_level":
        # A bare 1 is 100 % in a file of shares.
        is_wrong = (values < 1) | (values >= 100) | ((values == 1) & ~sheet.has_percent_sign(name))
        sheet.refuse(is_wrong, f"but it must be {SERVICE_ADVICE}.", name)
    return _given(values)


def _day(sheet: Sheet, name: str) -> Cells:
    launch, end = sheet.days("launch_date", "end_date", last="end_date")
    days = launch if name == "launch_date" else end
    return days, days != NO_DAY


def _duration(sheet: Sheet, name: str, period_days: float) -> Cells:
    """In periods, and rounded up where it is given in days. A unit in a cell wins over that of the header."""
    column = sheet.checked(name)
    values = sheet.numbers(name, unit=rf"(?i)\s*({DAYS}|{WEEKS})\.?$")
    says_days, says_weeks = (column.matches(rf"(?i)\d\s*({unit})\.?$")[column.codes] for unit in (DAYS, WEEKS))
    in_days = says_days | (name.endswith("_days") & ~says_weeks)
    has_no_unit = name.endswith("_weeks") and not names_unit(column.name, WEEKS) and "week" not in column.name.lower()
    if has_no_unit and (~column.blank & ~says_days & ~says_weeks).any():
        sheet.notes.append(
            f"{sheet.table.source}: {quoted(column.name)} is read as weeks, not days. Name it {name} if it is, "
            f"or else {name.replace('_weeks', '_days')}."
        )
    values = np.where(in_days & (values > 0), np.ceil(values / period_days), values)
    least = LEAST[name.replace("_days", "_weeks")]
    sheet.refuse((values < least) | (values % 1 > 0), f"but it must be a whole number of at least {least}.", name)
    return _given(values)


def _is_orderable(sheet: Sheet) -> Cells:
    status = sheet.checked("status")
    is_stopped = np.array([bool(_STOPPED.search(phrase(text))) for text in status.texts])[status.codes]
    is_selling = np.array([bool(_SELLING.search(phrase(text))) for text in status.texts])[status.codes]
    advice = "which has no effect. To stop a product's orders, write archived or discontinued."
    sheet.warn(~status.blank & ~is_stopped & ~is_selling, advice, status)
    for name, stopping in (("archived", 1), ("active", 0)):
        column = sheet.checked(name)
        flags = read_numbers(column, lenient=True).values
        flags[[bool(_STOPPED.search(phrase(text))) for text in column.texts]] = stopping
        sheet.refuse(~column.blank & ~np.isin(flags, (0, 1))[column.codes], "but it must be yes or no.", column)
        is_stopped |= flags[column.codes] == stopping
    return ~is_stopped, is_stopped | is_selling | sheet.has_any("archived", "active")
