"""The currency that an amount or a header names."""

import re
import unicodedata

# A sign, and the codes that it can stand for.
_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD TWD MXN BRL ARS CLP COP",
    "€": "EUR",
    "£": "GBP",
    "¥": "JPY CNY RMB",
    "円": "JPY",
    "元": "CNY RMB TWD",
    "₩": "KRW",
    "원": "KRW",
    "₹": "INR",
    "₺": "TRY",
}
_OTHER_CODES = "CHF SEK NOK DKK PLN CZK HUF RON RUB UAH ZAR AED SAR ILS THB VND IDR MYR PHP"
_CODES = "|".join(dict.fromkeys(" ".join([*_SIGNS.values(), _OTHER_CODES]).split()))
CODE = rf"(?i)\s*({_CODES})\s*"
_NAMED = re.compile(rf"(?i)(?<![a-z])({_CODES})(?![a-z])|[$€£¥₩₹₺]|(?<=[\d( ])[원円元](?!\w)")


def currency_in(text: str) -> str:
    """A code or a sign, or nothing."""
    found = _NAMED.search(unicodedata.normalize("NFKC", text))
    return found[0].upper() if found else ""


def without_currency(header: str) -> str:
    return _NAMED.sub(" ", header)


def may_be_the_same(one: str, other: str) -> bool:
    return bool(set(_SIGNS.get(one, one).split()) & set(_SIGNS.get(other, other).split()))
