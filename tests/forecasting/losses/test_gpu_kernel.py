"""No GPU is needed: Numba's simulator runs the kernel's own source, a Python thread for each CUDA thread."""

import os
import subprocess
import sys

COMPARISON = """
import torch
from forecasting.losses import _cuda, diagonals

torch.manual_seed(0)
for batch, horizon, alpha, gamma in [(1, 1, 0.7, 0.05), (35, 3, 0.0, 1.0), (1, 24, 0.7, 0.05), (3, 9, 1.0, 0.01)]:
    prediction, target = 2 * torch.rand(2, batch, horizon)
    found = _cuda.sweep(prediction, target, alpha, gamma)
    expected = diagonals.sweep(prediction.double(), target.double(), alpha, gamma, with_gradients=True)
    torch.testing.assert_close([each.double() for each in found], list(expected), rtol=2e-3, atol=2e-3)
assert _cuda.works_on(torch.device("cpu"))
_cuda.works_on.cache_clear()
_cuda.sweep = lambda prediction, *_, **__: (prediction.sum(1), prediction.new_zeros(3, 2, 5))
assert not _cuda.works_on(torch.device("cpu"))
"""


def test_the_kernel_matches_the_float64_reference_and_a_wrong_one_is_not_used():
    variables = os.environ | {"NUMBA_ENABLE_CUDASIM": "1"}
    done = subprocess.run([sys.executable, "-c", COMPARISON], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "slower tensor form is used" in done.stderr
