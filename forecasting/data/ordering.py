"""The order in which people expect names and sizes."""

import re
from collections.abc import Iterable

_TOKEN = re.compile(r"\d?x*[sl]\b|\d+(?:\.\d+)?|[^\W\d_]+")
_SIZE = re.compile(r"(\d?)(x*)([sl])")
_SIZE_WORDS = {"small": -1, "m": 0, "med": 0, "medium": 0, "large": 1}


def natural_order(names: Iterable[str], are_sizes: bool = False) -> list[str]:
    """2 before 10, and XS, S, M, L, XL, 2XL where the names are said to be sizes or most look it."""
    tokens = {name: _TOKEN.findall(name.casefold()) for name in names}
    lettered = sum(any(_size(token) is not None for token in parts) for parts in tokens.values())
    sizes = are_sizes or 2 * lettered > len(tokens)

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
