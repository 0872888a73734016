"""Numbers, dates and names as a planner reads them."""

import math
from datetime import date

from forecasting.data.ordering import natural_order as natural_order

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MISSING = "–"
_METHODS = {
    "blend": "The forecast comes from its own past sales, the season, and the sales of related SKUs.",
    "new: like": "It has not sold yet, so it follows the product that your plan likens it to.",
    "new: similar-skus": "It has not sold yet, so it follows earlier launches and similar SKUs.",
    "fallback: like": "It has only just started to sell, so it also follows the product that your plan likens it to.",
    "fallback: similar-skus": "It has only just started to sell, so it also follows earlier launches and similar SKUs.",
    "fallback: recent sales": "No model could forecast it, so the average of its recent sales stands in.",
    "zero: never sold": "It is forecast at zero, because it has been on sale and has never sold.",
    "zero: stopped selling": "It is forecast at zero, because it has not sold for over a year.",
    "zero: ended": "It is forecast at zero, because its end date has passed.",
    "zero: not launched": "It is forecast at zero, because it is launched after the last week of this forecast.",
}


def amount(value: float) -> str:
    """Whole units, but decimals for slow sellers and words for the largest sums. `amount` in words.js agrees."""
    if not math.isfinite(value):
        return MISSING
    if abs(value) >= 1e10:
        return f"{value / 1e9:,.1f} billion"
    if abs(value) >= 1e7:
        return f"{value / 1e6:,.1f} million"
    if abs(value) >= 10:
        return f"{value:,.0f}"
    return f"{round(value, 1 if abs(value) >= 1 else 2) + 0.0:g}"


def exactly(value: float | None) -> str:
    """For figures that are to be checked against a user's own."""
    return MISSING if value is None else f"{value + 0.0:,.2f}".removesuffix(".00").replace("-", "−")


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


def method_in_words(method: str) -> str:
    """What a value of the published `method` column means. An older model's may be unknown."""
    return _METHODS.get(method, f"It is forecast by the method “{method}”.")


def shorten(text: str, most: int = 60) -> str:
    """Cut in the middle, since long ids tend to differ at their ends."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"
