"""DILATE: its interface, the CPU and GPU kernels, and the anti-diagonal tensor form."""

from forecasting.losses.interface import dilate, dilate_each

__all__ = ["dilate", "dilate_each"]
