"""The quickest arithmetic for each use: bfloat16 for training where the processor has it, and float32 for forecasts."""

from contextlib import AbstractContextManager, nullcontext

import torch
from torch import Tensor, nn


def has_fast_bfloat16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return device.type == "cpu" and bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def mixed_precision(device: torch.device) -> AbstractContextManager:
    return torch.autocast(device.type, torch.bfloat16) if has_fast_bfloat16(device) else nullcontext()


class Linear(nn.Linear):
    """Forecasts through oneDNN. torch gives float32 to MKL, which takes twice as long on an AMD processor."""

    def forward(self, values: Tensor) -> Tensor:
        is_forecast = not torch.is_grad_enabled() and not torch.is_autocast_enabled("cpu")
        if is_forecast and values.is_cpu and torch.backends.mkldnn.is_available():
            return torch.ops.mkldnn._linear_pointwise(values, self.weight, self.bias, "none", [], "")
        return super().forward(values)
