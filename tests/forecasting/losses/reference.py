"""DILATE straight from its definition, cell by cell, with float64 autograd finding the alignment."""

import torch


def plain_dilate(prediction, target, alpha, gamma):
    """Each row's loss."""
    batch, horizon = prediction.shape
    cost = (target.double()[:, :, None] - prediction.double()[:, None, :]).square().requires_grad_()
    cells = [row.unbind(1) for row in cost.unbind(1)]
    reach = {(-1, -1): cost.new_zeros(batch)}
    for i in range(horizon):
        for j in range(horizon):
            before = torch.stack([reach[cell] for cell in ((i - 1, j - 1), (i - 1, j), (i, j - 1)) if cell in reach])
            reach[i, j] = cells[i][j] - gamma * torch.logsumexp(-before / gamma, dim=0)
    shape = reach[horizon - 1, horizon - 1]
    (alignment,) = torch.autograd.grad(shape.sum(), cost, create_graph=True)
    steps = torch.arange(horizon)
    temporal = (alignment * (steps[:, None] - steps).square()).sum(dim=(1, 2)) / horizon**2
    return alpha * shape + (1 - alpha) * temporal
