"""Models run under torch's usual settings, whatever the calling program has set, and leave its random state alone."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np


@contextmanager
def isolated() -> Iterator[None]:
    with ExitStack() as restoring:
        restoring.callback(random.setstate, random.getstate())
        restoring.callback(np.random.set_state, np.random.get_state())
        if torch := sys.modules.get("torch"):  # a program that has not imported it has set nothing
            restoring.enter_context(torch.random.fork_rng(devices=[]))
            restoring.enter_context(torch.inference_mode(False))
            restoring.enter_context(torch.enable_grad())
            restoring.callback(torch.set_default_dtype, torch.get_default_dtype())
            torch.set_default_dtype(torch.float32)
        yield
