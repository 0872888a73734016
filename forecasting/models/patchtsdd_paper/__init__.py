"""PatchTSDD as published in 2024, with a switch for each part."""
