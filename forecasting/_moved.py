"""Released import paths whose modules have moved. `_moved.toml` lists them."""

import sys
import tomllib
from collections.abc import Sequence
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType

_PACKAGES = ("forecasting.", "flows.")


@cache
def old_paths() -> dict[str, list[str]]:
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


class _OldPaths(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.startswith(_PACKAGES) and name in old_paths() else None

    def exec_module(self, module: ModuleType) -> None:
        homes = [import_module(name) for name in old_paths()[module.__name__]]
        if len(homes) == 1:
            sys.modules[module.__name__] = homes[0]  # the very module, so that patching either path patches both
            return
        for home in reversed(homes):
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})


def serve_old_paths() -> None:
    """It comes first, so that a file left behind by an earlier install cannot answer for an old path."""
    sys.meta_path.insert(0, _OldPaths())
