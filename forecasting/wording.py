"""Users' text and counts, as they appear in messages."""

import re
from collections.abc import Iterable, Sequence

EMAIL = r"[\w.+-]@[\w-]+\.[A-Za-z]{2}"


def quoted(text: object) -> str:
    """In quotes, on one line, short, and with no character that a terminal would act on. Never an e-mail address."""
    whole = str(text)
    if re.search(EMAIL, whole[:200]):
        return "(text with an e-mail address)"
    shown = whole if len(whole) <= 60 else whole[:57] + "..."
    return '"' + "".join(mark if mark.isprintable() else repr(mark)[1:-1] for mark in shown) + '"'


def listed(items: Sequence[str], most: int = 5, total: int | None = None) -> str:
    """`total` counts the items where only the first were passed."""
    rest = (len(items) if total is None else total) - len(items[:most])
    return ", ".join(items[:most]) + (f" and {rest:,} more" if rest else "")


def named(texts: Iterable[object], most: int = 5) -> str:
    every = list(texts)
    return listed([quoted(text) for text in every[:most]], most, len(every))


def counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
