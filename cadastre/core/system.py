"""Two savings that only Linux's C library offers. Elsewhere they do nothing."""

import ctypes
import sys
from typing import Any

import pyarrow


def _call(function: str, *arguments: Any) -> None:
    if sys.platform == "linux" and (found := getattr(ctypes.CDLL(None), function, None)):
        found(*arguments)


def release_memory() -> None:
    """Hand back what a finished step has freed. The allocators would keep it, and the next step seldom fits in."""
    pyarrow.default_memory_pool().release_unused()
    _call("malloc_trim", ctypes.c_size_t(0))


def reserve_blocks(descriptor: int, start: int, size_bytes: int) -> None:
    """Give part of an open file all its blocks at once. Filling it then takes a quarter less work."""
    # Not `os.posix_fallocate`: on a network disk that cannot reserve, it writes to every block instead.
    _call("fallocate64", descriptor, 0, ctypes.c_int64(start), ctypes.c_int64(size_bytes))
