"""No GPU is needed. Numba's simulator runs the kernel's source as Python, and the CUDA toolkit compiles it."""

import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest
from numba import cuda, float32, float64
from numba.cuda import cuda_paths
from numba.cuda.cudadrv import libs, nvvm

from forecasting.losses import _cuda, _toolkit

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
_cuda.sweep = lambda prediction, *_, **__: (prediction.sum(1), prediction.new_zeros(len(prediction), 2, 1))
assert not _cuda.works_on(torch.device("cpu"))
"""


@pytest.mark.slow
def test_the_kernel_matches_the_float64_reference_and_a_wrong_one_is_not_used():
    variables = os.environ | {"NUMBA_ENABLE_CUDASIM": "1"}
    done = subprocess.run([sys.executable, "-c", COMPARISON], env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "slower tensor form is used" in done.stderr and "differ from the CPU's" in done.stderr


@pytest.mark.skipif(not shutil.which("ptxas"), reason="the CUDA toolkit is not installed")
def test_the_kernel_compiles_to_ptx_that_assembles_for_a_real_gpu(tmp_path, monkeypatch):
    _toolkit.use_wheels()
    if not nvvm.is_available():
        pytest.skip("Numba finds no libNVVM")
    monkeypatch.setattr("numba.cuda.dispatcher.get_current_device", lambda: SimpleNamespace(compute_capability=(8, 6)))
    rows, lattice, gradients = float32[:, ::1], float32[:, :, :, ::1], float32[:, :, ::1]
    arguments = (rows, rows, float64, float64, lattice, float32[::1], gradients)
    ptx, _ = cuda.compile_ptx(_cuda._sweep_rows.py_func, arguments, cc=(8, 6))
    (tmp_path / "dilate.ptx").write_text(ptx)
    subprocess.run(
        ["ptxas", "--gpu-name", "sm_86", "dilate.ptx", "--output-file", "dilate.cubin"], cwd=tmp_path, check=True
    )
    assert ".entry" in ptx and (tmp_path / "dilate.cubin").stat().st_size


def test_with_no_toolkit_numba_is_given_the_libraries_of_the_cuda_extra(tmp_path, monkeypatch):
    wheels = {
        "nvidia_nvvm": ["nvidia/cu13/lib/libnvvm.so.4", "nvidia/cu13/nvvm/libdevice/libdevice.10.bc"],
        "nvidia_cuda_runtime": ["nvidia/cu13/lib/libcudart_static.a", "nvidia/cu13/lib/libcudart.so.13"],
    }
    for wheel, names in wheels.items():
        (listing := tmp_path / f"{wheel}-13.0.dist-info" / "RECORD").parent.mkdir()
        listing.write_text("".join(f"{name},,\n" for name in names))
        for name in names:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).touch()
    monkeypatch.syspath_prepend(tmp_path)
    paths = cuda_paths.get_cuda_paths()
    for name in ("nvvm", "libdevice", "cudalib_dir"):
        monkeypatch.setitem(paths, name, paths[name]._replace(info=None))
    _toolkit.use_wheels()
    found = [libs.get_cudalib("nvvm"), libs.get_libdevice()]
    assert found == [str(tmp_path / name) for name in wheels["nvidia_nvvm"]]
    assert paths["cudalib_dir"].info == str(tmp_path / "nvidia/cu13/lib")
