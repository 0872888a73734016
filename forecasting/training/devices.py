"""Where tensors live."""

import shutil
from functools import cache

import torch

from forecasting.errors import UsageError

_PROBE_WIDTH = 8


def resolve_device(name: str = "auto") -> torch.device:
    """`auto` is the GPU if a kernel runs on it, and else the CPU."""
    if name == "auto":
        return torch.device("cuda" if torch.cuda.is_available() and not _kernel_failure("cuda") else "cpu")
    if name.startswith("cuda") and not torch.cuda.is_available():
        raise UsageError(
            f"--device {name} was asked for, but torch {torch.__version__} finds no CUDA device here. "
            "Use --device auto or cpu, or install a CUDA build of torch on a machine with a GPU."
        )
    if failure := _kernel_failure(name):
        raise UsageError(f"--device {name} was asked for, but {failure}")
    return torch.device(name)


def unused_gpu_reason() -> str | None:
    """Why `auto` trains on the CPU though this machine has an NVIDIA GPU. None if it has none, or uses it."""
    if torch.cuda.is_available():
        failure = _kernel_failure("cuda")
        return failure and f"The networks train on the CPU, because {failure}"
    if not shutil.which("nvidia-smi"):
        return None
    if torch.version.cuda is None:
        return f"The networks train on the CPU, because torch {torch.__version__} has no CUDA. Install a CUDA build."
    return (
        f"The networks train on the CPU, because torch finds no GPU. It needs a driver for CUDA {torch.version.cuda}: "
        "see which one `nvidia-smi` shows."
    )


def describe_device(device: torch.device) -> str:
    return f"{device} ({torch.cuda.get_device_name(device)})" if device.type == "cuda" else "the CPU"


@cache
def _kernel_failure(name: str) -> str | None:
    """torch lists a GPU even if it has no kernels for it."""
    try:
        ones = torch.ones(_PROBE_WIDTH, _PROBE_WIDTH, device=name)
        (ones @ ones).sum().item()
    except RuntimeError as error:
        cause = str(error).partition("\n")[0]
        return f"torch {torch.__version__} runs no kernel on {name} ({cause}). Install a build for this GPU."
    return None
