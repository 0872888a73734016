"""A style, a colour, a size and other options, from the text that an order export gives for a variant."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa

from forecasting.data.reading.columns.names import folded, is_size, phrase, role
from forecasting.data.reading.columns.personal_names import may_name_a_person, personal_in_orders
from forecasting.data.reading.columns.table import Column, Table

_NAMES_A_VARIANT = re.compile(
    folded(
        r"((product|item|line ?item) )?(variant|variation|option|variante|variacao|varyant)s?"
        r"( (id|name|title|details))?"
        r"|(상품 ?|주문 ?)?옵션 ?(명|정보)?|バリエーション|选项|(商品)?(规格|属性)"
    )
)
_COUNT_AND_SURCHARGE = re.compile(r"-\d+개( ?\(\+?-?[\d,]+원\))?$")  # as in "사이즈:M-2개 (+500원)"
_LINES_PER_CHOICE = 3  # an option with fewer is something that customers type


def names_a_variant(name: str) -> bool:
    return _NAMES_A_VARIANT.fullmatch(phrase(name)) is not None


def listed_variants(table: Table) -> dict[str, Column]:
    """By role, from the columns that the table's platform lists."""
    found = {}
    variant = table.first_listed("variant")
    if style := table.first_listed("style"):
        found["style"] = replace(style, name="style")
    elif title := table.first_listed("title"):
        halves = [text.rpartition(" - ") for text in title.texts]
        found["style"] = _mapped(title, "style", [before or after for before, _, after in halves])
        variant = variant or _mapped(title, "", [after if before else "" for before, _, after in halves])
    return found if variant is None else found | parsed_variant(variant)


def parsed_variant(variant: Column) -> dict[str, Column]:
    """Those of "color", "size" and "option" that it gives. The last is all its other choices, but no free text."""
    choices = [_choices(text) for text in variant.texts]
    others = _of_a_list(choices, np.bincount(variant.codes, minlength=len(choices))) - {"color", "size"}
    texts = {
        "color": [each.get("color", "") for each in choices],
        "size": [each.get("size", "") for each in choices],
        "option": [" ".join(value for key, value in each.items() if key in others) for each in choices],
    }
    return {name: _mapped(variant, name, values) for name, values in texts.items() if any(values)}


def _mapped(column: Column, name: str, values: Iterable[str]) -> Column:
    return Column(name, column.codes, pa.array(values, pa.string())).merged()


def _of_a_list(choices: list[dict[str, str]], lines: np.ndarray) -> set[str]:
    """The keys whose values customers choose, and do not type. `lines` counts those of each variant."""
    uses: dict[str, Counter[str]] = defaultdict(Counter)
    for each, count in zip(choices, lines.tolist(), strict=True):
        for key, value in each.items():
            uses[key][value] += count
    recurring = {key for key, values in uses.items() if values.total() >= _LINES_PER_CHOICE * len(values)}
    return {key for key in recurring if not personal_in_orders(key) and not may_name_a_person(key)}


def _choices(text: str) -> dict[str, str]:
    """By "color", "size", the option's own name, or "" where it has none."""
    text = _COUNT_AND_SURCHARGE.sub("", text.strip("[]")).replace("：", ":")
    parts = [part.strip() for part in re.split(r" / |[,|;^]" if " / " in text else r"[/,|;^]", text)]
    if re.search("[:=]", text):
        pairs = [re.split(r"\s*[:=]\s*", part, maxsplit=1) for part in parts]
        return {_key(pair[0]): pair[1] for pair in reversed(pairs) if len(pair) == 2}
    sizes = [part for part in parts if is_size(part)]
    others = [part for part in parts if not is_size(part)]
    if len(sizes) != 1 or len(others) > 1:
        return {"": text} if text else {}
    return {"size": sizes[0], "color": "".join(others)}


def _key(name: str) -> str:
    its_role = role(re.sub(r"(?i)^(primary |pa_)|分类$", "", name))
    return its_role if its_role in ("color", "size") else name
