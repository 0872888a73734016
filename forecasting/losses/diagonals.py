"""DILATE as plain tensor operations, for any device: the cells of one anti-diagonal do not depend on each other.

Cell (i, j) pairs target i with prediction j, both from 1, and is stored at [i + j, i], so that a diagonal and the
predecessors of its cells are slices. `kernel` has the same recurrences, cell by cell.
"""

import torch
from torch import Tensor


def _predecessors(lattice: Tensor, diagonal: int, rows: slice) -> tuple[Tensor, Tensor, Tensor]:
    """Views of the cells (i - 1, j - 1), (i - 1, j) and (i, j - 1)."""
    above = slice(rows.start - 1, rows.stop - 1)
    return lattice[diagonal - 2, above], lattice[diagonal - 1, above], lattice[diagonal - 1, rows]


@torch.no_grad()
def sweep(
    prediction: Tensor, target: Tensor, alpha: float, gamma: float, with_gradients: bool
) -> tuple[Tensor, Tensor]:
    """Losses (batch,) and their gradients (batch, 2, horizon), which are 0 unless asked for."""
    batch, horizon = prediction.shape
    steps = torch.arange(1, horizon + 1, device=prediction.device)
    cells = steps[:, None] + steps, steps[:, None].expand(horizon, horizon)  # where each (i, j) is stored
    errors = prediction.T[None] - target.T[:, None]  # (i, j, batch)

    cost = prediction.new_full((2 * horizon + 1, horizon + 1, batch), torch.inf)
    cost[0, 0] = 0
    cost[cells] = errors.square()
    warp = torch.zeros_like(cost)
    warp[cells] = (steps[:, None] - steps).square().to(warp.dtype)[:, :, None]

    kept = []
    for diagonal in range(2, 2 * horizon + 1):
        rows = slice(max(1, diagonal - horizon), min(horizon, diagonal - 1) + 1)
        costs, warps = (torch.stack(_predecessors(lattice, diagonal, rows)) for lattice in (cost, warp))
        least = costs.amin(0)
        weights = ((least - costs) / gamma).exp()
        total = weights.sum(0)
        weights /= total
        inherited = (weights * warps).sum(0)
        cost[diagonal, rows] += least - gamma * total.log()
        warp[diagonal, rows] += inherited
        if with_gradients:
            kept.append((diagonal, rows, weights, (warps - inherited) / gamma))

    warp_weight = (1 - alpha) / horizon**2
    losses = alpha * cost[-1, -1] + warp_weight * warp[-1, -1]
    if not with_gradients:
        return losses, prediction.new_zeros(batch, 2, horizon)

    adjoints = cost.new_zeros(*cost.shape, 2)  # of the cost, and of the warp
    adjoints[-1, -1, :, 0] = alpha
    adjoints[-1, -1, :, 1] = warp_weight
    for diagonal, rows, weights, excess in reversed(kept):
        shares = weights[..., None] * adjoints[diagonal, rows]
        shares[..., 0] -= shares[..., 1] * excess
        for predecessor, share in zip(_predecessors(adjoints, diagonal, rows), shares, strict=True):
            predecessor += share

    pulls = 2 * errors * adjoints[cells][..., 0]
    return losses, torch.stack([pulls.sum(0).T, -pulls.sum(1).T], dim=1)
