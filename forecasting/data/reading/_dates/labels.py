"""What one date or week label says by itself. What it means can depend on the others: see `dates`."""

import re
from functools import lru_cache
from typing import NamedTuple

from forecasting.data.reading.columns.names import folded

_MONTH_NAMES = (
    "january jan januar janner janvier janv enero ene gennaio gen janeiro januari ocak oca",
    "february feb februar fevrier fevr fev febrero febbraio fevereiro februari subat sub",
    "march mar marz maerz mrz mars marzo marco maart mrt mart",
    "april apr avril avr abril abr aprile nisan nis",
    "may mai mayo maggio mag maio mei mayis",
    "june jun juni juin junio giugno giu junho haziran haz",
    "july jul juli juillet juil julio luglio lug julho temmuz tem",
    "august aug aout agosto ago augustus agustos agu",
    "september sep sept septembre septiembre settembre set setembro eylul eyl",
    "october oct oktober okt octobre octubre ottobre ott outubro out ekim eki",
    "november nov novembre noviembre novembro kasim kas",
    "december dec dezember dez decembre diciembre dic dicembre dezembro aralik ara",
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, 1) for name in names.split()}
_WEEK_WORD = re.compile("w|wk|weeks?|cw|kw|fw|woche|s|sem|semaine|semana|settimana|d|t|period|주|주차|째주|周|週|hafta")
_FILLER = re.compile(
    "st|nd|rd|th|of|er|de|del|du|fy|wm|第|일|日|units|qty|sales|montag|lundi|lunes|[월화수목금토일]요일"
    "|(mon|tues?|wed|wednes|thu|thurs?|fri|sat|satur|sun)(day)?"
)
_ORDINALS = {
    word: str(number)
    for number, names in enumerate(("first 첫째", "second 둘째", "third 셋째", "fourth 넷째", "fifth 다섯째"), 1)
    for word in names.split()
}
_LEAD_IN = re.compile(r"^(?:(?:week|wk)[ _]*(?:of|commencing|starting|beginning|ending|ended|end|start)|w[/.]?[ce])\b")
_WEEK_OF_PERIOD = re.compile(r"(?:fy)?\W?(\d\d|\d{4})\W*p(\d\d?)\W*wk?\W?([1-6])")
TIME = r"(?: at |[Tt ])\s*(?:오전|오후|午前|午後|上午|下午)?\s*\d{1,2}(?::\d\d|[時时시] ?\d).*$"

# A shape lists a label's tokens: Y a year, M a month's name, W a word for week, n a number of one or two digits.
# Each gives a kind, and the order in which the numbers make its parts.
_SHAPES: dict[str, tuple[str, tuple[int, ...]]] = {
    **dict.fromkeys(("Ynn", "YMn", "WYnn", "YnnYnn"), ("day", (0, 1, 2))),
    **dict.fromkeys(("nMY", "nMn"), ("day", (2, 1, 0))),
    **dict.fromkeys(("MnY", "Mnn"), ("day", (2, 0, 1))),
    **dict.fromkeys(("nnY", "nnn", "WnnY", "nnYnnY"), ("unordered", (0, 1, 2))),
    **dict.fromkeys(("YWn", "YnW", "WYn", "nWn"), ("week", (0, 1))),
    **dict.fromkeys(("WnY", "nWY"), ("week", (1, 0))),
    **dict.fromkeys(("nWMY", "WnMY", "nWMn"), ("nth", (2, 1, 0))),
    **dict.fromkeys(("YMnW", "YMWn", "YnWn"), ("nth", (0, 1, 2))),
    **dict.fromkeys(("MYWn", "MYnW"), ("nth", (1, 0, 2))),
    **dict.fromkeys(("MWnY", "MnWY"), ("nth", (2, 0, 1))),
    **dict.fromkeys(("Mn", "nn"), ("no year", (0, 1))),
    **dict.fromkeys(("MnW", "MWn"), ("nth, no year", (0, 1))),
    **dict.fromkeys(("nWM", "WnM"), ("nth, no year", (1, 0))),
    **dict.fromkeys(("Wn", "nW", "WY"), ("numbered", (0,))),
    "nM": ("no year", (1, 0)),
    "YWnn": ("weekday", (0, 1, 2)),
    "YM": ("month", (0, 1)),
    "MY": ("month", (1, 0)),
    "Yn": ("pair", (0, 1)),
    "nY": ("pair", (1, 0)),
}


class Label(NamedTuple):
    """By kind, the parts are:

    day: year, month, day              unordered: three numbers as written     weekday: ISO year, week, day
    week: ISO year, week               nth: year, month, week of the month     month: year, month
    pair: year, week or month          six: year, week or month, or yymmdd     serial: Excel's day number
    numbered, number: a count, with or without a word for week
    no year: month and day             nth, no year: month, week of the month
    """

    kind: str
    parts: tuple[int, ...]

    @property
    def bare(self) -> bool:
        """Whether the text could as well be a quantity or an id."""
        return self.kind in ("number", "serial", "six")


def full_year(year: int) -> int:
    return year if year > 99 else year + (2000 if year < 69 else 1900)


@lru_cache(maxsize=65536)
def read_label(text: str) -> Label | None:
    if len(text) > 80 or re.search(r'["|;\t]|^\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?$', text):
        return None
    text = _LEAD_IN.sub("", re.sub(TIME, "", folded(text))).strip()
    if found := _whole(text):
        return found
    # A range of days, or a week with its date in brackets: the first full date stands for it.
    pieces = [_whole(piece.strip()) for piece in re.split(r"[()~–]| - | to ", text)]
    dated = [piece for piece in pieces if piece and piece.kind in ("day", "unordered")]
    return dated[0] if dated and pieces[0] else pieces[0]


def is_date(text: str) -> bool:
    """Whether the text is a day or a week with its year, and could be nothing else."""
    label = read_label(text)
    return label is not None and label.kind in ("day", "unordered", "week", "weekday", "nth")


def _whole(text: str) -> Label | None:
    if digits := re.fullmatch(r"([0-9]+)(\.0+)?|([0-9]{5})[.,][0-9]+", text):
        return _digits(digits[1] or digits[3])
    if re.fullmatch(r"[-+($€£]*[0-9]*[.,][0-9]*[-)%]?|-[0-9]+", text) and not re.fullmatch(
        r"[0-5]\d\.20\d\d|20\d\d\.[0-5]\d", text
    ):
        return None
    if fiscal := _WEEK_OF_PERIOD.fullmatch(text):
        year, period, week = map(int, fiscal.groups())
        return Label("nth", (full_year(year), period, week))
    text = re.sub(r"^x(?=\d{4})", "", text)  # as R names a column
    text = re.sub("|".join(_ORDINALS), lambda word: f" {_ORDINALS[word[0]]} ", text)
    shape = ""
    numbers: list[int] = []
    for number, unit, word in re.findall(r"([0-9]+)\s*([년年월月](?!요))?|([^\W\d_]+)", text):
        if _WEEK_WORD.fullmatch(word):
            shape += "W"
        elif word in _MONTHS:
            shape = shape + "M"
            numbers = [*numbers, _MONTHS[word]]
        elif word and not _FILLER.fullmatch(word):
            return None
        elif number:
            if shape == "W" and len(number) in (6, 8):
                return _digits(number)
            letter = "M" if unit in ("월", "月") else "Y" if unit or len(number) > 2 else "n"
            shape = shape + letter
            numbers = [*numbers, int(number)]
    if shape not in _SHAPES or max(numbers) > 9999:
        return None
    kind, order = _SHAPES[shape]
    if kind != "numbered" and re.search(r"(?<!\d)\d{3}(?!\d)", text):
        return None  # a group of thousands
    parts = [numbers[position] for position in order]
    if kind in ("day", "week", "nth", "month"):
        parts[0] = full_year(parts[0])
    return Label(kind, tuple(parts))


def _digits(text: str) -> Label | None:
    if re.fullmatch(r"20\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d[0-5]\d", text):
        text = text[:8]  # a day and its time
    number = int(text)
    if len(text) == 8:
        if text[4:6] in ("19", "20"):
            return Label("unordered", (int(text[:2]), int(text[2:4]), number % 10_000))
        plausible = 1900 <= number // 10_000 < 3000 and int(text[4:6]) <= 12
        return Label("day", (number // 10_000, number // 100 % 100, number % 100)) if plausible else None
    if len(text) == 6:
        return Label("six", divmod(number, 100))
    if len(text) == 5 and 20_000 <= number < 80_000:
        return Label("serial", (number,))
    return Label("number", (number,)) if len(text) <= 4 else None
