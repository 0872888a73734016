"""A table's columns: their text, their numbers, and what their names mean."""
