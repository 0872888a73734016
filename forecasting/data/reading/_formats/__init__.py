"""From files, archives and frames to tables of text."""
