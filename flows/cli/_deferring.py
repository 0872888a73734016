"""Libraries that others import and hemcast never uses. Only the command line defers them, as the process is its own."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class _Deferred(ModuleType):
    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # `inspect` asks every module for such names
            raise AttributeError(attribute)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), attribute)


def defer_import(name: str) -> None:
    """`import NAME` then costs nothing until a name in it is used. importlib's LazyLoader loads at that statement."""
    sys.modules.setdefault(name, _Deferred(name))
