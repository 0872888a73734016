"""Users' text as names that every MLflow store, URI and file system accepts."""

import hashlib
import re

_PLAIN = re.compile(r"[A-Za-z0-9]+")
_LONGEST = 40


def safe_name(text: str) -> str:
    """Lower-case ASCII stays as it is. Other text gains a hash, so `Black/White`, `black white` and `네이비` differ."""
    if re.fullmatch(r"[a-z0-9]+", text) and len(text) <= _LONGEST:
        return text
    return "-".join(filter(None, ["-".join(_PLAIN.findall(text))[:_LONGEST], digest(text)]))


def group_model_name(model: str, grouping: str, group: str) -> str:
    return f"{model}.{safe_name(grouping)}.{safe_name(group)}"


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:8]
