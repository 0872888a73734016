"""A base for dataclasses whose fields are arrays of one length."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np


@dataclass(frozen=True, eq=False)
class Rows:
    def take(self, rows: np.ndarray | slice | int) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))
