"""The planner's own files, read against the sales."""
