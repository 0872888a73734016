"""Numbers, dates and names as a planner reads them."""

import math
import re
from collections.abc import Iterable
from datetime import date

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_TOKEN = re.compile(r"\d?x*[sl]\b|\d+(?:\.\d+)?|[^\W\d_]+")
_SIZE = re.compile(r"(\d?)(x*)([sl])")
_SIZE_WORDS = {"small": -1, "m": 0, "med": 0, "medium": 0, "large": 1}
MISSING = "–"


def amount(value: float) -> str:
    """Whole units, but decimals for slow sellers and words for the largest sums. `amount` in charts.js agrees."""
    if not math.isfinite(value):
        return MISSING
    if abs(value) >= 1e10:
        return f"{value / 1e9:,.1f} billion"
    if abs(value) >= 1e7:
        return f"{value / 1e6:,.1f} million"
    if abs(value) >= 10:
        return f"{value:,.0f}"
    return f"{round(value, 1 if abs(value) >= 1 else 2) + 0.0:g}"


def percent(value: float | None, digits: int = 0, signed: bool = False) -> str:
    if value is None or not math.isfinite(value):
        return MISSING
    sign = "+" if signed and round(value, digits) else ""
    return f"{round(value, digits) + 0.0:{sign},.{digits}f}%".replace("-", "−")


def against(value: float, base: float) -> str:
    """Such as "8% more than", to stand before the base."""
    if base <= 0:
        return "up from" if value > 0 else "the same as"
    change = 100 * (value / base - 1)
    if abs(change) < 0.5:
        return "about the same as"
    if change >= 200:
        return f"{amount(value / base)} times"
    return f"{percent(abs(change))} {'more' if change > 0 else 'less'} than"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def day(when: date) -> str:
    """The same in every locale."""
    return f"{when.day} {_MONTHS[when.month - 1]} {when.year}"


def shorten(text: str, most: int = 60) -> str:
    """Cut in the middle, since long ids tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"


def natural_order(names: Iterable[str]) -> list[str]:
    """2 before 10, and XS, S, M, L, XL, 2XL where most of the names are such sizes."""
    tokens = {name: _TOKEN.findall(name.casefold()) for name in names}
    sizes = 2 * sum(any(_size(token) is not None for token in parts) for parts in tokens.values()) > len(tokens)

    def place(token: str) -> tuple[int, float, str]:
        if sizes and (rank := _size(token)) is not None:
            return 0, rank, ""
        if number := re.match(r"\d+(?:\.\d+)?", token):
            return 1, float(number[0]), token
        return 2, 0, token

    return sorted(tokens, key=lambda name: ([place(token) for token in tokens[name]], name))


def _size(token: str) -> int | None:
    match = _SIZE.fullmatch(token)
    if not match or (match[1] and not match[2]):  # 2L is a bottle
        return _SIZE_WORDS.get(token)
    return (1 + int(match[1] or len(match[2]))) * (1 if match[3] == "l" else -1)
