import ast
from importlib import import_module
from pathlib import Path

import pytest

from forecasting._moved import old_paths

ROOT = Path(__file__).parents[1]
SOURCES = sorted(
    path for package in ("forecasting", "expectations", "flows") for path in (ROOT / package).rglob("*.py")
)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def owners(name):
    """The folders that hold the private parts of a dotted name."""
    parts = name.split(".")
    for number, part in enumerate(parts):
        if part.startswith("_") and not part.endswith("__"):
            holder = ROOT.joinpath(*parts[:number])
            yield holder if holder.is_dir() else holder.parent


def test_no_private_name_is_imported_from_another_package():
    faults = [
        f"{path.relative_to(ROOT)}: {name}"
        for path in SOURCES
        for name in imports(path)
        if not all(path.is_relative_to(folder) for folder in owners(name))
    ]
    assert not faults, "\n".join(faults)


def test_the_source_uses_no_old_path():
    old = tuple(f"{name}." for name in old_paths())
    assert [f"{path}: {name}" for path in SOURCES for name in imports(path) if f"{name}.".startswith(old)] == []


@pytest.mark.parametrize("old", old_paths())
def test_an_old_path_gives_the_names_of_its_new_home(old):
    home = vars(import_module(old_paths()[old][0]))
    module = import_module(old)
    assert all(getattr(module, name) is value for name, value in home.items() if not name.startswith("_"))
