"""DILATE (Le Guen and Thome, 2019): a soft time-warping distance, plus a penalty on how far it had to warp."""

import math
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from forecasting.losses import diagonals


def dilate(prediction: Tensor, target: Tensor, alpha: float = 0.7, gamma: float = 0.05) -> Tensor:
    """The mean of `alpha * shape + (1 - alpha) * temporal` over two (batch, horizon) tensors.

    Give it scaled values: on raw units the soft minimum saturates. The loss can be negative.

    Args:
        prediction: (batch, horizon).
        target: The same shape.
        alpha: The weight of shape against time, from 0 to 1.
        gamma: How soft the minimum over warping paths is.

    Example:
        >>> early = torch.tensor([[0.0, 1, 0, 0]])
        >>> bool(dilate(early.roll(1), early) < dilate(torch.zeros(1, 4), early))
        True
    """
    return dilate_each(prediction, target, alpha, gamma).mean()


def dilate_each(prediction: Tensor, target: Tensor, alpha: float = 0.7, gamma: float = 0.05) -> Tensor:
    """Each row's loss, (batch,), differentiable once in both tensors. A NaN spoils its own row and no other.

    It is worked out in float64 if either tensor is, and otherwise in float32.
    """
    if prediction.ndim != 2 or prediction.shape != target.shape or prediction.shape[1] == 0:
        raise ValueError(
            "DILATE takes two tensors of one shape, (batch, horizon), with a horizon of at least 1. "
            f"The prediction is {tuple(prediction.shape)} and the target {tuple(target.shape)}."
        )
    if prediction.device != target.device:
        raise ValueError(f"The prediction is on {prediction.device} and the target on {target.device}.")
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha must be from 0 to 1, not {alpha}.")
    if not 0 < gamma < math.inf:
        raise ValueError(f"gamma must be finite and above 0, not {gamma}.")
    dtype = torch.float64 if torch.float64 in (prediction.dtype, target.dtype) else torch.float32
    prediction = prediction.to(dtype)
    target = target.to(dtype)
    if torch.is_grad_enabled() and (prediction.requires_grad or target.requires_grad):
        return _Dilate.apply(prediction, target, alpha, gamma)
    return _sweep(prediction, target, alpha, gamma, with_gradients=False)[0]


def gpu_kernel_problem(device: torch.device) -> str | None:
    """Run the GPU's kernel on a few rows, and say why it failed or differs from the CPU. None if all is well."""
    from forecasting.losses import _cuda

    return _cuda.problem_on(device)


def _sweep(
    prediction: Tensor, target: Tensor, alpha: float, gamma: float, with_gradients: bool
) -> tuple[Tensor, Tensor]:
    if prediction.is_cuda and prediction.dtype == torch.float32 and len(prediction):
        from forecasting.losses import _cuda

        if _cuda.works_on(prediction.device):
            return _cuda.sweep(prediction, target, alpha, gamma)
    if prediction.device.type != "cpu" or prediction.dtype != torch.float32:
        return diagonals.sweep(prediction, target, alpha, gamma, with_gradients)

    from forecasting.losses import kernel  # Numba is slow to import

    arrays = prediction.contiguous().numpy(force=True), target.contiguous().numpy(force=True)
    losses, gradients = kernel.sweep(*arrays, alpha, gamma, with_gradients, torch.get_num_threads())
    return torch.from_numpy(losses), torch.from_numpy(gradients)


class _Dilate(torch.autograd.Function):
    """Both sweeps run in `forward`, while the lattice is in the processor's cache. Only the gradients are kept."""

    @staticmethod
    def forward(context: Any, prediction: Tensor, target: Tensor, alpha: float, gamma: float) -> Tensor:
        losses, gradients = _sweep(prediction, target, alpha, gamma, with_gradients=True)
        context.save_for_backward(gradients)  # (batch, 2, horizon): by the prediction, then by the target
        return losses

    @staticmethod
    @once_differentiable
    def backward(context: Any, outer: Tensor) -> tuple[Tensor, Tensor, None, None]:
        by_prediction, by_target = (context.saved_tensors[0] * outer.view(-1, 1, 1)).unbind(1)
        return by_prediction, by_target, None, None
