"""Settings of the interpreter, for the processes that bidscreen owns."""

import atexit
import gc
import importlib
import os
import sys
from types import ModuleType
from typing import Any

# A third of Great Expectations' import time, for expectations of distributions that few suites have.
_SELDOM_USED = ("scipy.stats", "altair")


class _Deferred(ModuleType):
    """Stands in for a module until something in it is used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name not in ("__path__", "__version__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


def tune() -> None:
    # Polars reads this as it is imported. Memory that it gives back too soon must be faulted in again,
    # and with one arena each thread reuses what the others freed.
    os.environ.setdefault("_RJEM_MALLOC_CONF", "dirty_decay_ms:10000,narenas:1")
    # Dagster and Great Expectations keep so many objects alive that going over them is slow.
    gc.set_threshold(100_000, 5, 20)
    atexit.register(gc.freeze)
    for name in _SELDOM_USED:
        sys.modules.setdefault(name, _Deferred(name))
