"""Simulated shops, from which PatchTSDD learns retail before it meets a real one."""

from forecasting.simulation._shop import simulate_shop

__all__ = ["simulate_shop"]
