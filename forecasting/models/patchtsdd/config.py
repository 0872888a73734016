"""The settings of the tuned PatchTSDD."""

from dataclasses import dataclass

from forecasting.errors import UsageError

DEPTHS = ("last", "head", "all")  # the last layer; all that follows the transformer; every weight


@dataclass(frozen=True)
class Config:
    # Always searched. Alpha and delta start at the paper's values.
    patch: int = 13
    alpha: float = 0.7  # DILATE's share of shape, against time
    delta: float = 0.1  # the autoencoder's noise, as a share of the window's mean

    gamma: float = 0.05
    dilate_weight: float = 0.1
    width: int = 32
    heads: int = 2
    layers: int = 1
    dropout: float = 0.1
    restraint: float = 2.0  # the cost of treating one window unlike the others

    members: int = 3  # networks from different seeds, averaged
    steps: int = 300
    batch: int = 64
    learning_rate: float = 5e-3
    windows: int = 12_000
    volume_power: float = 0.75  # a window's weight is its level to this power
    half_life: float = 2.0  # years after which a window counts half

    # Parts that can be switched off, to measure what each is worth.
    autoencoder: bool = True
    time_stamps: bool = True
    encoder: bool = True
    curves: bool = True  # the range's and the groups' curves
    last_year: bool = True

    # None: pretrained, unless a setting is given that only a network trained from nothing has.
    pretrained: bool | None = None
    retraining: float = 1.0  # the furthest that the pretrained weights may move toward the table, from 0 to 1
    depth: str = "head"  # which of them move: one of DEPTHS

    def __post_init__(self) -> None:
        for name in ("patch", "width", "heads", "layers", "members", "steps", "batch", "windows"):
            if getattr(self, name) < 1:
                raise UsageError(f"patchtsdd's setting {name} must be at least 1, not {getattr(self, name)}.")
        if not 0 <= self.retraining <= 1:
            raise UsageError(f"patchtsdd's setting retraining must be from 0 to 1, not {self.retraining}.")
        if self.depth not in DEPTHS:
            raise UsageError(f"patchtsdd's setting depth must be one of {', '.join(DEPTHS)}, not {self.depth!r}.")
        if self.width % self.heads:
            raise UsageError(f"patchtsdd's width, {self.width}, must be a multiple of its heads, {self.heads}.")
