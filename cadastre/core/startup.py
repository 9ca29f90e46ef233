"""Shortens the loading of libraries, which takes most of a small case's time."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

# SciPy takes every name of NumPy's, and so would load a Fortran parser and a test framework.
_SELDOM_USED = ("f2py", "testing", "polynomial", "ctypeslib", "fft")
_MANY_MODULES = 50


class _Deferred(ModuleType):
    """Stands for a module, and loads it at its first use."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self.__name__), name)


@contextmanager
def loading() -> Iterator[None]:
    """Around imports. They make many lasting objects and little garbage, so looking for any is wasted."""
    if not gc.isenabled():
        yield
        return
    before = len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        # What the program that called us has frozen must stay so.
        if len(sys.modules) > before + _MANY_MODULES and not gc.get_freeze_count():
            gc.freeze()
            gc.unfreeze()  # all now count as old, and are seldom looked at
        gc.enable()


def load_scipy() -> None:
    """Import `scipy.sparse` without the parts of NumPy that it does not use."""
    if "scipy.sparse" in sys.modules:
        return
    names = vars(import_module("numpy"))
    deferred = {name: _Deferred(f"numpy.{name}") for name in _SELDOM_USED if name not in names}
    names |= deferred
    try:
        import_module("scipy.sparse")
    finally:
        for name in (name for name, module in deferred.items() if names[name] is module):
            del names[name]
