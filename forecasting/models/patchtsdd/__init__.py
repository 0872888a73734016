"""PatchTSDD: a denoising autoencoder, time stamps and a patch transformer, trained with DILATE."""

from forecasting.models._pretrained.weights import SHIPPED, check_weights
from forecasting.models._pretrained.windows import PATCHES, is_served

__all__ = ["PATCHES", "SHIPPED", "check_weights", "is_served"]
