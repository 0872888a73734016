"""What surrounds a run: its workspace, its checks of the machine, and how it tells people."""
