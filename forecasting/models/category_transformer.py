"""The category transformer of the LG Aimers slides: a SKU's categories are embedded and added to its series."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import torch
from torch import Tensor, nn

from forecasting.data.panel import Panel
from forecasting.errors import UsageError
from forecasting.models.windowed import Pass, WindowModel, WindowSettings, rescale, sinusoids
from forecasting.training.windows import Batch


@dataclass(frozen=True)
class CategorySettings(WindowSettings):
    batch_size: int = 64
    learning_rate: float = 1e-3
    heads: int = 2
    dropout: float = 0.1
    noise: float = 0.02  # its standard deviation, on series scaled to 0..1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.width % (2 * self.heads) or self.dropout >= 1:
            raise UsageError("category-transformer needs a width that is a multiple of 2 x heads, and dropout below 1.")


class _Network(nn.Module):
    positions: Tensor

    def __init__(self, lookback: int, horizon: int, counts: list[int], settings: CategorySettings) -> None:
        super().__init__()
        width = settings.width
        self.noise = settings.noise
        # Row 0 stands for a category that training never saw, and stays zero.
        self.categories = nn.ModuleList(nn.Embedding(count + 1, width, padding_idx=0) for count in counts)
        for weight in self.categories.parameters():
            weight.data *= 0.05  # at their usual size, a few embeddings would drown a series that lies in 0..1
        self.values = nn.Conv1d(1, width, 3, padding=1, padding_mode="replicate")
        self.register_buffer("positions", sinusoids(lookback, width), persistent=False)
        self.dropout = nn.Dropout(settings.dropout)
        self.encoder = nn.Sequential(
            *(
                nn.TransformerEncoderLayer(width, settings.heads, 4 * width, dropout=0.0, batch_first=True)
                for _ in range(settings.layers)
            )
        )
        self.head = nn.Linear(lookback * width, horizon)

    def forward(self, past: Tensor, codes: Tensor) -> Tensor:
        if self.training:
            past = past + self.noise * torch.randn_like(past)
        tokens = self.values(past[:, None]).transpose(1, 2) + self.positions  # (window, lookback, width)
        for column, embedding in enumerate(self.categories):
            tokens = tokens + embedding(codes[:, column, None])
        encoded = self.encoder(self.dropout(tokens)).flatten(1)
        # Adam moves every weight of the wide head at once; without this, one step would throw the output out of 0..1.
        return self.head(encoded / past.shape[1] ** 0.5)


class CategoryTransformer(WindowModel):
    settings_class = CategorySettings

    @classmethod
    def lay_out(cls, settings: CategorySettings, panel: Panel) -> dict[str, Any]:
        categories = [[name, sorted(column.unique())] for name, column in panel.attributes.items()]
        return super().lay_out(settings, panel) | {"categories": categories}

    def build(self, settings: CategorySettings) -> nn.Module:
        counts = [len(values) for _, values in self.layout["categories"]]
        return _Network(self.layout["lookback"], self.recipe.horizon, counts, settings)

    def connect(self, panel: Panel, device: torch.device) -> Pass:
        """Each series is scaled to 0..1 by its own least and greatest usable value."""
        numbers = np.zeros((len(panel.skus), len(self.layout["categories"])), dtype=np.int64)
        for column, (name, values) in enumerate(self.layout["categories"]):
            if name in panel.attributes:
                numbers[:, column] = pd.Index(values).get_indexer(panel.attributes[name]) + 1
        greatest = panel.units.max(axis=1, where=panel.usable, initial=0, keepdims=True)
        least = np.where(panel.usable, panel.units, greatest).min(axis=1, keepdims=True)
        codes, lows, ranges = (torch.as_tensor(array, device=device) for array in (numbers, least, greatest - least))

        def min_max(batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
            low = lows[batch.rows]
            size = ranges[batch.rows]
            return self.network(rescale(batch.past, low, size), codes[batch.rows]), low, size

        return min_max
