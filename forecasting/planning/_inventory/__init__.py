"""Stock, and what to order."""
