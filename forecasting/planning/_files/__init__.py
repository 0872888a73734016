"""The stock and the product files, read against the sales."""
