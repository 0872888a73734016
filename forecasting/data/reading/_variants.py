"""A style, a colour and a size from the text that a platform gives for a variant."""

import re
from collections.abc import Callable
from dataclasses import replace

import pyarrow as pa

from forecasting.data.reading.names import is_size, role
from forecasting.data.reading.table import Column, Table


def parsed_variants(table: Table) -> dict[str, Column]:
    """By role. Only colours and sizes are taken from an option, since others may hold what a customer typed."""
    found = {}
    variant = table.first_listed("variant")
    if style := table.first_listed("style"):
        found["style"] = style
    elif title := table.first_listed("title"):
        found["style"] = _mapped(title, "style", lambda text: _split_title(text)[0])
        variant = variant or _mapped(title, "", lambda text: _split_title(text)[1])
    if variant is not None:
        found["color"] = _mapped(variant, "color", lambda text: _options(text).get("color", ""))
        found["size"] = _mapped(variant, "size", lambda text: _options(text).get("size", ""))
    return {name: replace(column, name=name) for name, column in found.items() if column.matches(".").any()}


def _mapped(column: Column, name: str, change: Callable[[str], str]) -> Column:
    return Column(name, column.codes, pa.array(map(change, column.texts), pa.string())).merged()


def _split_title(text: str) -> tuple[str, str]:
    style, dash, variant = text.rpartition(" - ")
    return (style, variant) if dash else (text, "")


def _options(text: str) -> dict[str, str]:
    parts = [part.strip() for part in re.split(r" / |[,|;]" if " / " in text else r"[/,|;]", text)]
    if re.search("[:=]", text):
        pairs = [re.split(r"\s*[:=]\s*", part, maxsplit=1) for part in parts]
        keyed = [(role(re.sub(r"(?i)^(primary |pa_)", "", pair[0])), pair[-1]) for pair in pairs if len(pair) == 2]
        return dict(reversed(keyed))
    sizes = [part for part in parts if is_size(part)]
    others = [part for part in parts if not is_size(part)]
    if len(sizes) != 1 or len(others) > 1:
        return {}
    return {"size": sizes[0], "color": "".join(others)}
