"""A destination's layout, and the order of writes that keeps it whole through any crash."""
