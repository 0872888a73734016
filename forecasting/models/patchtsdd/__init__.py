"""PatchTSDD: a denoising autoencoder, time stamps and a patch transformer, trained with DILATE."""

from forecasting.models._pretrained.weights import check_weights

__all__ = ["check_weights"]
