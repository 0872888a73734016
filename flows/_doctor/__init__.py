"""`hemcast doctor`: try all that a run will need, and leave nothing behind."""
