"""What a user can say about a sales file. Every field overrides a guess, and each is a flag of the same name."""

from __future__ import annotations

import codecs
from dataclasses import dataclass
from datetime import date, datetime

from forecasting.errors import UsageError

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|"}
_CHOICES = {
    "layout": ("long", "wide", "columns"),
    "frequency": ("day", "week", "month"),
    "week_start": WEEKDAYS,
    "duplicates": ("refuse", "sum"),
    "blank": ("zero", "unknown"),
    "decimal": (".", ","),
    "discount_unit": ("share", "percent", "amount"),
}
_SHEETS = ("sheet", "stock_sheet", "products_sheet", "plan_sheet", "events_sheet", "overrides_sheet", "budget_sheet")
_SYNONYMS = {"point": ".", "dot": ".", "comma": ",", "daily": "day", "weekly": "week", "monthly": "month"}
_SYNONYMS |= {name[:3]: name for name in WEEKDAYS}


@dataclass(frozen=True)
class ReadOptions:
    """What a user says of a sales file, under the names of the flags in docs/settings.md.

    None, or an empty tuple, leaves a choice to the reader. Dates may be given as ISO text.

    Raises:
        UsageError: A value is not one that its flag takes.

    Example:
        >>> ReadOptions(units_column="Qty", week_start="sun").week_start
        'sunday'
    """

    sku_columns: tuple[str, ...] = ()  # together they form the id
    week_column: str | None = None
    year_column: str | None = None  # where the week column holds only a number
    units_column: str | None = None
    in_stock_column: str | None = None
    style_column: str | None = None
    color_column: str | None = None
    size_column: str | None = None
    ignore_columns: tuple[str, ...] = ()
    layout: str | None = None  # long, wide (a column per week) or columns (a column per SKU)
    sheet: str | None = None  # a name, or a number from 1
    header_row: int | None = None  # from 1; 0 for a table with no header
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    day_first: bool | None = None
    first_week: date | None = None  # dates the first period of a table whose labels do not
    week_start: str | None = None  # for daily rows and numbered weeks; Monday unless given
    week_ending: bool | None = None  # whether a weekly date is the week's last day
    timezone: str | None = None  # in which time stamps with an offset become days
    frequency: str | None = None  # day, week or month; week unless given
    duplicates: str | None = None  # refuse or sum
    keep_totals: bool = False  # read rows and columns that look like totals as SKUs
    as_of: date | None = None
    where: tuple[str, ...] = ()  # COLUMN=VALUE or COLUMN!=VALUE
    blank: str | None = None  # zero or unknown: what an empty cell means after a SKU's launch
    fiscal_year_start: date | None = None  # the first day of any one fiscal year, for retail weeks
    price_column: str | None = None  # paid for a unit
    list_price_column: str | None = None
    discount_column: str | None = None
    discount_unit: str | None = None  # share, percent or amount
    cost_column: str | None = None  # of a unit
    location_column: str | None = None  # the shop or channel, in the sales and the stock
    stock_column: str | None = None  # the count in the stock file
    stock_sheet: str | None = None  # of each planner's file: a name, or a number from 1
    products_sheet: str | None = None
    plan_sheet: str | None = None
    events_sheet: str | None = None
    overrides_sheet: str | None = None
    budget_sheet: str | None = None

    def __post_init__(self) -> None:
        for name in ("sku_columns", "ignore_columns", "where"):
            given = getattr(self, name) or ()
            self._set(name, (given,) if isinstance(given, str) else tuple(given))
        for name in ("first_week", "as_of", "fiscal_year_start"):
            self._set(name, _day(name, getattr(self, name)))
        for name, choices in _CHOICES.items():
            if (given := getattr(self, name)) is not None:
                word = str(given).strip().lower()
                self._set(name, _SYNONYMS.get(word, word))
                if getattr(self, name) not in choices:
                    raise UsageError(f"{flag(name)} is {given!r}. Use one of: {' '.join(choices)}")
        for name in _SHEETS:
            if (given := getattr(self, name)) is not None:
                self._set(name, str(given))
        if self.header_row is not None and self.header_row < 0:
            raise UsageError("--header-row counts from 1, and is 0 for a table with no header.")
        for condition in self.where:
            if "=" not in condition or not condition.partition("=")[0].strip("! "):
                raise UsageError(f"--where is {condition!r}. Write COLUMN=VALUE or COLUMN!=VALUE.")
        self._check_delimiter()
        self._check_names()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_delimiter(self) -> None:
        if self.delimiter is None:
            return
        mark = {**DELIMITERS, "\\t": "\t"}.get(self.delimiter.lower(), self.delimiter)
        if len(mark) != 1 or not mark.isascii() or mark in '"\r\n\0':
            raise UsageError(f"--delimiter is {self.delimiter!r}. Use one character, or {', '.join(DELIMITERS)}.")
        self._set("delimiter", mark)

    def _check_names(self) -> None:
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise UsageError(f"--encoding {self.encoding!r} is unknown. Try utf-8, cp949 or cp1252.") from None
        if self.timezone is not None:
            from zoneinfo import ZoneInfo

            try:
                ZoneInfo(self.timezone)
            except (KeyError, ValueError, OSError):
                raise UsageError(f"--timezone {self.timezone!r} is unknown. Use a name like Asia/Seoul.") from None


def flag(field: str) -> str:
    """The command line's name for a field."""
    return "--" + field.replace("_columns", "_column").replace("_", "-")


def _day(name: str, given: object) -> date | None:
    if isinstance(given, datetime):
        return given.date()
    if given is None or isinstance(given, date):
        return given
    try:
        return date.fromisoformat(str(given).strip())
    except ValueError:
        raise UsageError(f"{flag(name)} is {given!r}. Write a date like 2024-01-29.") from None
