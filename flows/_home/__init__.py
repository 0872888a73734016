"""The local state under --home."""
