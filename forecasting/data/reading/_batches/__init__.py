"""Large weekly tables, read a batch at a time into little more memory than the panel takes."""
