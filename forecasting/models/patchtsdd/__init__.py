"""The tuned PatchTSDD."""
