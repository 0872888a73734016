"""Where fits run."""

import re
from dataclasses import dataclass

from forecasting.errors import UsageError


@dataclass(frozen=True)
class ComputeOptions:
    device: str = "auto"  # auto, cpu, cuda or cuda:N, on whichever machine trains the networks
    cores: int | None = None  # fits at once on this machine; None is every core that this process may use
    gpu_pool: str | None = None  # the Prefect work pool that trains the networks; None trains them in place
    gpu_runs: int = 1  # flow runs over which each set of networks is spread: as many as the pool has GPUs
    gpu_wait_seconds: float = 600  # for a worker of that pool to start a run, or to show a sign of life
    gpu_fallback: bool = True  # train in place when the pool does not; False fails the run
    dask_scheduler: str | None = None  # such as tcp://scheduler:8786
    dask_wait_seconds: float = 600  # for that scheduler to answer, and to have a worker

    def __post_init__(self) -> None:
        if not re.fullmatch(r"auto|cpu|cuda(:\d+)?", self.device):
            raise UsageError(f"device is {self.device!r}. Choose auto, cpu or cuda.")
        for name in ("cores", "gpu_runs", "gpu_wait_seconds", "dask_wait_seconds"):
            if (value := getattr(self, name)) is not None and not value > 0:
                raise UsageError(f"{name} is {value}, but it must be above 0.")
