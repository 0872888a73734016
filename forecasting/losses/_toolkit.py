"""The CUDA compiler from the wheels of the `cuda` extra. Numba looks only in a system's or conda's toolkit."""

import re
from importlib.metadata import PackageNotFoundError, files
from pathlib import Path


def use_wheels() -> None:
    """Unless Numba has found a toolkit."""
    from numba.cuda.cuda_paths import get_cuda_paths

    paths = get_cuda_paths()  # Numba keeps this very dictionary
    if paths["nvvm"].info and paths["libdevice"].info:
        return
    nvvm = _file_of("nvidia-nvvm", r"libnvvm\.so.*|nvvm64.*\.dll")
    libdevice = _file_of("nvidia-nvvm", r"libdevice.*\.bc")
    runtime = _file_of("nvidia-cuda-runtime", r"libcudart\.so.*|cudart64.*\.dll")
    if nvvm and libdevice and runtime:
        for name, path in {"nvvm": nvvm, "libdevice": libdevice, "cudalib_dir": runtime.parent}.items():
            paths[name] = paths[name]._replace(by="the cuda extra", info=str(path))


def _file_of(wheel: str, name: str) -> Path | None:
    try:
        found = [file for file in files(wheel) or () if re.fullmatch(name, file.name)]
    except PackageNotFoundError:
        return None
    return Path(str(found[0].locate())) if found else None
