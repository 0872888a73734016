"""The user's files, fetched, read and validated."""
