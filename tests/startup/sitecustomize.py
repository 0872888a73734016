"""Run by every Python process that the tests start. Most do little but import, which the collector slows by a fifth."""

import gc

gc.set_threshold(100_000)
