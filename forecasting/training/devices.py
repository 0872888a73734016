"""Where tensors live."""

import torch

from forecasting.errors import UsageError


def resolve_device(name: str = "auto") -> torch.device:
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() else "cpu")
    if name.startswith("cuda") and not torch.cuda.is_available():
        raise UsageError(
            f"--device {name} was asked for, but torch {torch.__version__} finds no CUDA device here. "
            "Use --device auto or cpu, or install a CUDA build of torch on a machine with a GPU."
        )
    return torch.device(name)
