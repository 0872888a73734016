"""A pretraining's state between rounds, so that it can be interrupted."""

from pathlib import Path

import torch
from safetensors import safe_open
from safetensors.torch import save_file
from torch import Tensor, nn

from forecasting.errors import UsageError

_VERSION = "2"


def save_checkpoint(
    path: Path, schedule: str, done: int, network: nn.Module, optimisers: list[torch.optim.Optimizer]
) -> None:
    tensors = {f"network/{name}": values for name, values in network.state_dict().items()}
    for number, optimiser in enumerate(optimisers):
        for index, state in optimiser.state_dict()["state"].items():
            tensors |= {f"{number}/{index}/{name}": values for name, values in state.items()}
    notes = {"format_version": _VERSION, "schedule": schedule, "rounds_done": str(done)}
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_suffix(".partial")
    save_file({name: values.cpu().contiguous() for name, values in tensors.items()}, unfinished, notes)
    unfinished.replace(path)


def resume(path: Path, schedule: str, network: nn.Module, optimisers: list[torch.optim.Optimizer]) -> int:
    """Load the checkpoint, and give the number of rounds that it has done."""
    with safe_open(path, "pt") as file:
        notes = file.metadata() or {}
        tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
    if (notes.get("format_version"), notes.get("schedule")) != (_VERSION, schedule):
        raise UsageError(f"{path} is from another schedule, {notes.get('schedule')}. Remove it, or give another path.")
    network.load_state_dict({name: tensors[f"network/{name}"] for name in network.state_dict()})
    for number, optimiser in enumerate(optimisers):
        state: dict[int, dict[str, Tensor]] = {}
        for key, values in tensors.items():
            if key.startswith(f"{number}/"):
                _, index, name = key.split("/")
                state.setdefault(int(index), {})[name] = values
        optimiser.load_state_dict({**optimiser.state_dict(), "state": state})
    return int(notes["rounds_done"])
