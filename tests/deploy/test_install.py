"""Which build of torch make.py installs. pip is a stand-in, so nothing is fetched."""

import sys
from types import SimpleNamespace

import pytest

import make

ITS_INDEX = "https://download.pytorch.org/whl/"


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Gives pip's commands. `has` says of each whether it succeeds."""
    (tmp_path / "pyvenv.cfg").touch()
    monkeypatch.setattr(make, "VENV", tmp_path)
    monkeypatch.delenv("TORCH", raising=False)

    def on(system, gpus="", has=lambda command: True, extras=()):
        commands = []

        def run(command, **_):
            if command[0] == "nvidia-smi":
                return SimpleNamespace(stdout=gpus)
            commands.append(" ".join(command[3:]))
            return SimpleNamespace(returncode=0 if has(commands[-1]) else 1)

        monkeypatch.setattr(make, "sys", SimpleNamespace(platform=system, stderr=sys.stderr, exit=sys.exit))
        monkeypatch.setattr(make, "subprocess", SimpleNamespace(run=run))
        monkeypatch.setattr(make, "shutil", SimpleNamespace(which=lambda program: gpus and program))
        make.install(extras)
        return commands

    return on


def only_on_its_index(command):
    return "torch" not in command or ITS_INDEX in command


@pytest.mark.parametrize("gpus", ["", "No devices were found"])
def test_linux_with_no_gpu_takes_the_cpu_build_from_pytorchs_index(install, gpus):
    _, torch, hemcast = install("linux", gpus, only_on_its_index)
    assert f"+cpu --index-url {ITS_INDEX}cpu" in torch and hemcast.endswith("--editable .")


def test_a_cpu_build_that_pip_already_finds_needs_no_other_host(install):
    torch, hemcast = install("linux")
    assert torch.endswith("+cpu") and "http" not in torch + hemcast


def test_where_that_index_is_out_of_reach_the_plain_install_goes_on(install, capsys):
    assert install("linux", has=lambda command: "torch" not in command)[-1].endswith("--editable .")
    assert "out of reach" in capsys.readouterr().err


def test_a_gpu_gets_the_cuda_build_and_the_kernels_compiler(install):
    (hemcast,) = install("linux", "GPU 0: NVIDIA A10")
    assert hemcast.endswith(".[cuda]")


def test_on_windows_it_is_the_cuda_build_that_pypi_lacks(install):
    _, torch, hemcast = install("win32", "GPU 0: NVIDIA A10", only_on_its_index)
    assert f"+cu130 --index-url {ITS_INDEX}cu130" in torch and hemcast.endswith(".[cuda]")


@pytest.mark.parametrize("system", ["win32", "darwin"])
def test_elsewhere_pypis_build_is_the_light_one(install, system):
    assert len(install(system)) == 1


def test_a_variable_overrides_the_machine(install, monkeypatch):
    monkeypatch.setenv("TORCH", "cpu")
    assert install("linux", "GPU 0: NVIDIA A10")[0].endswith("+cpu")


def test_only_what_is_missing_is_installed_and_a_failure_is_tried_again(install):
    with pytest.raises(SystemExit):
        install("darwin", has=lambda command: False)
    assert install("darwin") and not install("darwin")
    assert install("darwin", extras=make.DEVELOPMENT) and not install("darwin", extras=make.DEVELOPMENT)


@pytest.mark.parametrize(("release", "machine"), [("13.6", "arm64"), ("15.1", "x86_64")])
def test_a_mac_that_torch_has_no_build_for_is_told_so(monkeypatch, release, machine):
    monkeypatch.setattr(make, "sys", SimpleNamespace(platform="darwin", version_info=sys.version_info, exit=sys.exit))
    monkeypatch.setattr(make, "platform", SimpleNamespace(mac_ver=lambda: (release,), machine=lambda: machine))
    with pytest.raises(SystemExit, match="Apple silicon, and macOS 14"):
        make.check_machine()
