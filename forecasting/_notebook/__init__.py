"""The weekly run in this process, with no server and no file: frames go in, and frames come out."""
