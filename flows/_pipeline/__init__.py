"""The steps of the weekly run, and the rules on when each is needed."""
