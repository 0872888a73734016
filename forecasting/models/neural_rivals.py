"""neuralforecast's networks, trained by hemcast's own loop.

Only the networks are borrowed. So they get the same windows, scaling and budget as the other rivals, no Lightning
trainer writes logs or checkpoints, and their weights are stored as plain arrays.
"""

import logging
import os
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from neuralforecast import models as library
from torch import Tensor, nn

from forecasting.errors import UsageError
from forecasting.models.windowed import WindowModel, WindowSettings

_HEADS = 4


def _architecture(name: str, width: int, layers: int) -> tuple[type[nn.Module], dict[str, Any]]:
    if name in ("informer", "autoformer", "patchtst") and width % _HEADS:
        raise UsageError(f"{name} has {_HEADS} heads, so its width must be a multiple of {_HEADS}, not {width}.")
    sequence = {"encoder_hidden_size": width, "decoder_hidden_size": width}
    attention = {"hidden_size": width, "encoder_layers": layers}
    encoder_decoder = attention | {"n_head": _HEADS, "conv_hidden_size": 2 * width}
    # The window arrives standardised, which is all that PatchTST's RevIN would do.
    patches = {"n_heads": _HEADS, "linear_hidden_size": 4 * width, "patch_len": 8, "stride": 4, "revin": False}
    architectures: dict[str, tuple[type[nn.Module], dict[str, Any]]] = {
        "lstm": (library.LSTM, sequence | {"encoder_n_layers": layers}),
        "gru": (library.GRU, sequence | {"encoder_n_layers": layers}),
        "tcn": (library.TCN, sequence | {"dilations": [1, 2, 4, 8, 16] * layers}),
        "informer": (library.Informer, encoder_decoder),
        "autoformer": (library.Autoformer, encoder_decoder),
        "dlinear": (library.DLinear, {}),
        "patchtst": (library.PatchTST, attention | patches),
    }
    return architectures[name]


@contextmanager
def _contained_seeding() -> Iterator[None]:
    """The library's constructors seed every global generator, set variables and announce it. Undo all that."""
    announcer = logging.getLogger("lightning_fabric.utilities.seed")
    was_disabled = announcer.disabled
    python_state = random.getstate()
    numpy_state = np.random.get_state()
    variables = {name: os.environ.get(name) for name in ("PL_GLOBAL_SEED", "PL_SEED_WORKERS")}
    announcer.disabled = True
    try:
        yield
    finally:
        announcer.disabled = was_disabled
        random.setstate(python_state)
        np.random.set_state(numpy_state)
        for name, value in variables.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


class _SalesOnly(nn.Module):
    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, past: Tensor) -> Tensor:
        inputs = {"insample_y": past[:, :, None], "futr_exog": None, "hist_exog": None, "stat_exog": None}
        return self.network(inputs)[:, :, 0]


class NeuralRival(WindowModel):
    def build(self, settings: WindowSettings) -> nn.Module:
        kind, sizes = _architecture(self.recipe.model, settings.width, settings.layers)
        shape = {"h": self.recipe.horizon, "input_size": self.layout["lookback"]}
        with _contained_seeding():
            return _SalesOnly(kind(**shape, **sizes, random_seed=self.recipe.seed % 2**32))
