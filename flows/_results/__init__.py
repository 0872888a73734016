"""What a run knows and tells: its record, its outcome and its alarms."""
