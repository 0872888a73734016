"""What several models learn from a panel in the same way: the response to price, and launch curves."""
