"""Many small matrix products on a CPU. The batch is the innermost axis, which the compiler vectorises."""

from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from forecasting.losses.kernel import compiled


@compiled
def _add_products(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    for row in range(left.shape[0]):
        for column in range(right.shape[1]):
            for inner in range(left.shape[1]):
                for lane in range(left.shape[2]):
                    out[row, column, lane] += left[row, inner, lane] * right[inner, column, lane]


def _product(left: Tensor, right: Tensor) -> Tensor:
    out = left.new_zeros(left.shape[0], *right.shape[1:])
    _add_products(left.detach().contiguous().numpy(), right.detach().contiguous().numpy(), out.numpy())
    return out


class Product(torch.autograd.Function):
    """(row, inner, batch) times (inner, column, batch)."""

    @staticmethod
    def forward(context: Any, left: Tensor, right: Tensor) -> Tensor:
        context.save_for_backward(left, right)
        return _product(left, right)

    @staticmethod
    @once_differentiable
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor]:
        left, right = context.saved_tensors
        return _product(gradient, right.transpose(0, 1)), _product(left.transpose(0, 1), gradient)
