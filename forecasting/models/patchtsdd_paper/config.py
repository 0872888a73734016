"""The paper's settings. Where it gives no value, PatchTST's own for weekly data stands in."""

from dataclasses import dataclass
from typing import Literal

from forecasting.errors import UsageError
from forecasting.training.loop import Schedule


@dataclass(frozen=True)
class PaperSettings:
    lookback: int = 24
    delta: float = 0.1  # the autoencoder's noise, as a share of the window's mean
    alpha: float = 0.7
    gamma: float = 0.05
    learning_rate: float = 1e-3
    batch_size: int = 128
    epochs: int = 500
    validation: float = 0.15  # the latest windows, which choose the weights to keep
    steps: int | None = None  # a cap on each stage's training steps
    repeats: int = 1  # networks whose forecasts are averaged. The paper's five repeats average scores: vary the seed

    # The paper leaves these open.
    patch: int = 8
    stride: int = 4
    width: int = 16
    heads: int = 4
    layers: int = 3
    feed_forward: int = 128
    dropout: float = 0.3
    hidden: int = 64  # the autoencoder's; its bottleneck is half the lookback

    # Its ablations.
    autoencoder: bool = True
    revin: bool = True
    time_stamps: bool = True
    patches: bool = True
    encoder: bool = True
    loss: Literal["dilate", "mse"] = "dilate"

    def __post_init__(self) -> None:
        sizes = ("repeats", "patch", "stride", "width", "heads", "layers", "feed_forward", "hidden")
        rules = {f"{name} must be at least 1": getattr(self, name) >= 1 for name in sizes} | {
            "lookback must be at least 2": self.lookback >= 2,
            "patch must be no longer than lookback": not self.patches or self.patch <= self.lookback,
            "width must be a multiple of heads": self.width % max(self.heads, 1) == 0,
            "alpha must be from 0 to 1": 0 <= self.alpha <= 1,
            "gamma must be above 0": self.gamma > 0,
            "dropout must be at least 0 and below 1": 0 <= self.dropout < 1,
            "validation must be at least 0 and below 1": 0 <= self.validation < 1,
            "loss must be 'dilate' or 'mse'": self.loss in ("dilate", "mse"),
        }
        if broken := [rule for rule, holds in rules.items() if not holds]:
            raise UsageError(f"In the settings of patchtsdd-paper, {broken[0]}.")

    @property
    def schedule(self) -> Schedule:
        return Schedule(self.epochs, self.batch_size, self.learning_rate, self.steps)
