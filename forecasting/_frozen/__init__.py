"""Code that only models stored by earlier releases, and programs written against them, still need.

Each folder is one design of one model, and gives the numbers that it always gave. Live code imports nothing from
here: `models/saving.py` finds a folder by its name, and `_moved.toml` serves the old import paths.
"""
