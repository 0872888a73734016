"""From labels and time stamps to days, and from days to a grid of periods."""
