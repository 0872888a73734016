"""Install hemcast into .venv, and run a task there. `make TASK` calls this; on Windows, run `py make.py TASK`.

    demo         run on a synthetic leggings table
    test         every test; those that need Chromium or PostgreSQL skip where the system has none
    quick        the tests that need no server and are not slow
    lint         ruff, mypy and import-linter
    install      only install
    constraints  pin what the environment holds now

VENV names another folder. torch's CPU build is installed unless there is an NVIDIA GPU; TORCH=cpu or cuda decides.
"""

import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / os.environ.get("VENV", ".venv")
PROGRAMS = VENV / ("Scripts" if sys.platform == "win32" else "bin")
CONSTRAINTS = ROOT / "constraints.txt"
TORCH_INDEX = "https://download.pytorch.org/whl/"
CUDA_BUILD = "cu130"  # the CUDA release that the `cuda` extra is for
OLDEST_PYTHON = (3, 11)
OLDEST_MACOS = 14
DEVELOPMENT = ("dev", "compare", "postgres")
PYTEST = ["pytest", "-n", "2", "--dist", "loadgroup"]
TASKS = {  # the extras that each needs, and its commands
    "install": ((), []),
    "demo": ((), [["hemcast", "demo"]]),
    "test": (DEVELOPMENT, [PYTEST]),
    "quick": (DEVELOPMENT, [[*PYTEST, "-m", "not server and not slow"]]),
    "lint": (DEVELOPMENT, [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"], ["lint-imports"]]),
}


def check_machine() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit("hemcast needs Python 3.11 or later. Try: make PYTHON=python3.11, or on Windows: py -3.11 make.py")
    if sys.platform == "darwin":
        release = int(platform.mac_ver()[0].partition(".")[0])
        if platform.machine() != "arm64" or release < OLDEST_MACOS:
            sys.exit(f"torch has no build for this Mac. It needs Apple silicon, and macOS {OLDEST_MACOS} or later.")


def wants_cuda() -> bool:
    if asked := os.environ.get("TORCH"):
        if asked not in ("cpu", "cuda"):
            sys.exit(f"TORCH is {asked!r}. Choose cpu or cuda.")
        return asked == "cuda"
    if not shutil.which("nvidia-smi"):
        return False
    return "GPU 0" in subprocess.run(["nvidia-smi", "--list-gpus"], capture_output=True, text=True).stdout


def install_torch(cuda: bool) -> None:
    """PyPI's torch brings 2.7 GB of CUDA on Linux, and none on Windows. The other build is on PyTorch's own index."""
    build = {("linux", False): "cpu", ("win32", True): CUDA_BUILD}.get((sys.platform, cuda))
    if build is None:
        return
    (pinned,) = re.findall(r"^torch==\S+", CONSTRAINTS.read_text(encoding="utf-8"), re.MULTILINE)
    wanted = ["install", "--no-deps", f"{pinned}+{build}"]
    if pip(*wanted, quietly=True):  # it is installed, or a mirror or folder that pip already uses has it
        return
    if not pip(*wanted, "--index-url", TORCH_INDEX + build, "--retries", "1", "--timeout", "20"):
        print(f"torch's {build} build is out of reach, so PyPI's is installed.", file=sys.stderr)


def make_environment() -> None:
    """The pip that comes with Python 3.11 takes two minutes longer to resolve these packages than a current one."""
    if subprocess.call([sys.executable, "-m", "venv", "--upgrade-deps", str(VENV)]):
        (VENV / "pyvenv.cfg").unlink(missing_ok=True)
        sys.exit(1)


def install(extras: tuple[str, ...]) -> None:
    if not (VENV / "pyvenv.cfg").exists():
        make_environment()
    stamps = [VENV / ".installed", *([VENV / ".installed-dev"] if extras else [])]
    changed = max(path.stat().st_mtime for path in (ROOT / "pyproject.toml", CONSTRAINTS))
    if all(stamp.exists() and stamp.stat().st_mtime >= changed for stamp in stamps):
        return
    cuda = wants_cuda()
    install_torch(cuda)
    names = ",".join([*extras, *(["cuda"] if cuda else [])])
    if not pip("install", "--constraint", CONSTRAINTS.name, "--editable", f".[{names}]" if names else "."):
        sys.exit(1)
    for stamp in stamps:
        stamp.touch()


def pip(*arguments: str, quietly: bool = False) -> bool:
    command = [str(PROGRAMS / "python"), "-m", "pip", *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=quietly).returncode == 0


def write_constraints() -> None:
    """A suffix such as +cpu is dropped, so that any build of torch will do. Pins of what is not installed stay."""
    listing = ["-m", "pip", "list", "--format", "freeze", "--exclude", "hemcast", "--exclude", "pip"]
    installed = subprocess.check_output([str(PROGRAMS / "python"), *listing], text=True)
    lines = [*CONSTRAINTS.read_text(encoding="utf-8").split(), *re.sub(r"\+.*", "", installed).split()]
    pins = {re.sub(r"[-_.]", "-", line.partition("==")[0].lower()): line for line in lines}
    CONSTRAINTS.write_text("".join(f"{pins[name]}\n" for name in sorted(pins)), encoding="utf-8", newline="\n")


def main(task: str = "") -> int:
    if task == "constraints":
        write_constraints()
        return 0
    if task not in TASKS:
        sys.exit(__doc__)
    check_machine()
    extras, commands = TASKS[task]
    install(extras)
    variables = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ.get('PATH', '')}"}
    for program, *arguments in commands:
        if status := subprocess.call([str(PROGRAMS / program), *arguments], cwd=ROOT, env=variables):
            return status
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main(*sys.argv[1:2]))
    except KeyboardInterrupt:
        sys.exit(130)
