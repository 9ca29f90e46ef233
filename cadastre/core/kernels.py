"""How numba kernels are compiled and spread over threads.

Kernels release the GIL and run on plain threads, which end with the run. Unlike numba's own parallel loops,
that is safe to call from several threads at once, as Dask does, and it compiles several times faster.
"""

import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property, partial, update_wrapper
from itertools import pairwise
from typing import Any, TypeVar, cast

import numpy as np

from cadastre.core.startup import loading

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

# The NetCDF library is not thread-safe. Whatever Dask may run in several threads holds this.
NETCDF_LOCK = threading.RLock()

_THREAD_NAME = "cadastre-kernel"
# No "nnan" or "ninf": missing values must stay visible.
_FAST = {"contract", "arcp", "nsz", "afn"}
# In all its calls. Python goes through this many in a few hundredths of a second.
_INTERPRETED_STEPS = 20_000
_pool = ContextVar[ThreadPoolExecutor | None]("pool", default=None)
_interpreting = ContextVar("interpreting", default=False)


@cache
def _start_numba() -> Any:
    with loading():
        import numba
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()  # the first call would import the rest
    return numba


class _Kernel:
    """A function that numba compiles when it is first needed. Starting numba takes longer than a small case does."""

    def __init__(
        self, function: Callable[..., Any], steps: Callable[..., float] | None = None, **options: Any
    ) -> None:
        update_wrapper(self, function)
        self._function, self._options = function, options
        self._steps, self._steps_interpreted = steps, 0.0

    @cached_property
    def _compiled(self) -> Any:
        numba = _start_numba()
        compile_with = partial(numba.njit, error_model="numpy", **self._options)
        try:
            return compile_with()(self._function)
        except RuntimeError:  # neither the install nor the home folder can hold a cache, as on some clusters
            return compile_with(cache=False)(self._function)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if _interpreting.get():
            return self._function(*arguments, **keywords)
        if self._steps is not None and "numba" not in sys.modules:
            self._steps_interpreted += self._steps(*arguments, **keywords)
            if self._steps_interpreted <= _INTERPRETED_STEPS:
                outer = _interpreting.set(True)
                try:
                    with np.errstate(all="ignore"):  # as compiled code does
                        return self._function(*arguments, **keywords)
                finally:
                    _interpreting.reset(outer)
        return self._compiled(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        """numba asks for these when one kernel calls another."""
        if name in ("_numba_type_", "py_func", "targetoptions"):
            return getattr(self._compiled, name)
        raise AttributeError(name)

    def __reduce__(self) -> str:
        return self._function.__qualname__


def kernel(function: Function) -> Function:
    """Compile with exact IEEE arithmetic, cached on disk."""
    return cast(Function, _Kernel(function, cache=True, nogil=True))


def _array_items(*arguments: Any) -> float:
    return sum(getattr(one, "size", 1) for one in arguments)


def sized_kernel(steps: Callable[..., float] = _array_items) -> Callable[[Function], Function]:
    """As `kernel`, but until numba has started, Python itself does tiny work, with the same result.

    `steps` tells from the arguments about how often its inner loop runs; by default, once for each array item.
    """

    def compiled(function: Function) -> Function:
        return cast(Function, _Kernel(function, steps, cache=True, nogil=True))

    return compiled


def fast_kernel(function: Function) -> Function:
    """Compile with fused and reciprocal arithmetic, for loops that must vectorise."""
    return cast(Function, _Kernel(function, cache=True, nogil=True, fastmath=_FAST))


def inlined(function: Function) -> Function:
    """A scalar helper that is folded into the kernels that call it."""
    return cast(Function, _Kernel(function, inline="always", fastmath=_FAST))


def thread_count() -> int:
    """NUMBA_NUM_THREADS, or else the cores that this process may use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdecimal():
        return max(1, int(asked))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def sharing_threads() -> Iterator[ThreadPoolExecutor]:
    """Keep the same threads meanwhile. A new one is costly, since PROJ sets itself up again in each."""
    if (pool := _pool.get()) is not None:
        yield pool
        return
    with ThreadPoolExecutor(thread_count(), thread_name_prefix=_THREAD_NAME) as pool:
        outer = _pool.set(pool)
        try:
            yield pool
        finally:
            _pool.reset(outer)


def in_threads(work: Callable[..., Any], count: int, *arguments: Any, least: int = 1) -> list[Any]:
    """Call `work(start, stop, *arguments)` on slices of range(count), each of `least` items or more."""
    # Inside one of these threads, the cores are busy already.
    nested = threading.current_thread().name.startswith(_THREAD_NAME)
    slices = 1 if nested else max(1, min(thread_count(), count // least))
    first, *others = pairwise(count * index // slices for index in range(slices + 1))
    if not others:
        return [work(*first, *arguments)]
    with sharing_threads() as pool:
        futures = [pool.submit(work, start, stop, *arguments) for start, stop in others]
        try:
            return [work(*first, *arguments), *(future.result() for future in futures)]
        finally:
            wait(futures)  # after an error too, since they may write to the caller's arrays


def each_in_threads(work: Callable[[Item], Result], items: Sequence[Item], most_at_once: int) -> list[Result]:
    """`work` on each item. A thread takes the next one when it is free, so they may differ in size."""
    waiting, results = deque(enumerate(items)), dict[int, Result]()

    def take_turns(start: int, stop: int) -> None:
        try:
            while turn := _next_of(waiting):
                results[turn[0]] = work(turn[1])
        finally:
            waiting.clear()  # after an error, the other threads stop too

    in_threads(take_turns, min(len(items), most_at_once))
    return [results[index] for index in range(len(items))]


def _next_of(waiting: deque[Item]) -> Item | None:
    with suppress(IndexError):
        return waiting.popleft()
    return None


def ahead(work: Callable[[], object]) -> None:
    """Start on a spare core what will be asked for later. An error is left for that later call to meet."""
    if thread_count() > 1 and (pool := _pool.get()) is not None:
        pool.submit(work)
