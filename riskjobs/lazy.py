"""Import a module when it is first used. pandas takes longer to import than a whole `riskjobs query`."""

from importlib import import_module
from typing import Any


class LazyModule:
    """A stand-in for the module of this name. Type checkers should be shown the real one."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        return getattr(import_module(self._name), attribute)
