"""The blend of releases 0.1 and 0.2, which combined its members' quantiles by rules."""

from forecasting._frozen.blend_1.model import Stored

__all__ = ["Stored"]
