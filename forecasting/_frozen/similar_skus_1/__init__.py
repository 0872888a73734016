"""`similar-skus` of releases 0.1 and 0.2, and the `borrow` with which their blends forecast new SKUs."""

from forecasting._frozen.similar_skus_1.model import SimilarSkus as Stored

__all__ = ["Stored"]
