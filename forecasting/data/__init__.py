"""Sales as arrays: the panel, its calendar, the readers and the synthetic sample."""
