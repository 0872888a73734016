"""One file or folder per model, behind the interface in `base` and the table in `names`."""
