"""The PatchTSDD that learns retail from simulated shops, and that each weekly run adapts to a real one."""
