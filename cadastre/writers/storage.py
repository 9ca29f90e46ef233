"""Puts maps into a NetCDF-4 file that the library has laid out, faster than the library would.

Plain variables are contiguous, so their bytes are copied into place. Compressed ones are shuffled and deflated by
ISA-L, and stored as finished HDF5 chunks of standard deflate. A thread writes while the next field is computed.
"""

import io
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any, Protocol

import h5py
import numpy as np
from isal import isal_zlib

from cadastre.core.arrays import Array, Singles
from cadastre.core.kernels import in_threads, sized_kernel
from cadastre.core.system import reserve_blocks


class MapStore(Protocol):
    def __call__(self, name: str, start: tuple[int, ...], maps: Array) -> None:
        """Store (..., y, x) values from the position `start` on the leading axes. Leave them unchanged after."""


@sized_kernel()
def _shuffle(words: Array, planes: Array) -> None:
    """HDF5's shuffle filter: all the first bytes, then all the second ones."""
    for position in range(len(planes)):
        plane, shift = planes[position], words.dtype.type(8 * position)
        for index in range(len(words)):
            plane[index] = np.uint8((words[index] >> shift) & words.dtype.type(255))


def _deflated(start: int, stop: int, maps: Array) -> list[bytes]:
    planes = np.empty((maps.itemsize, maps.shape[1]), dtype=np.uint8)
    chunks = []
    for words in maps[start:stop].view(f"u{maps.itemsize}"):
        _shuffle(words, planes)
        chunks.append(isal_zlib.compress(planes.data, 1))
    return chunks


class _QuietFile(io.FileIO):
    """Keeps a failed write to itself. HDF5 cannot close a file after one, and then crashes the process."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        try:
            while rest and self.failure is None:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = error
            return 0


@contextmanager
def _editing(path: Path) -> Iterator[h5py.File]:
    with _QuietFile(path, "r+") as stream:
        try:
            with h5py.File(stream, "r+") as file:
                yield file
        finally:
            if stream.failure is not None:
                raise stream.failure


def filling(path: Path, compress: bool) -> AbstractContextManager[MapStore]:
    """For a closed file whose variables `cf.add_field` has defined with the same `compress`."""
    return _filling_chunks(path) if compress else _filling_in_place(path)


@contextmanager
def _in_background(put: Callable[..., None]) -> Iterator[Callable[..., None]]:
    """Calls of `put`, made in order by another thread. The caller waits when it is two calls ahead."""
    pending = deque[Future[None]]()

    def submit(*arguments: object) -> None:
        if len(pending) > 1:
            pending.popleft().result()
        pending.append(thread.submit(put, *arguments))

    with ThreadPoolExecutor(1) as thread:
        yield submit
        for call in pending:
            call.result()


@contextmanager
def _filling_chunks(path: Path) -> Iterator[MapStore]:
    def put(name: str, start: tuple[int, ...], shape: tuple[int, ...], chunks: list[bytes]) -> None:
        target = file[name].id
        for offset, chunk in zip(np.ndindex(shape), chunks, strict=True):
            target.write_direct_chunk((*np.add(start, offset).tolist(), 0, 0), chunk)

    def store(name: str, start: tuple[int, ...], maps: Array) -> None:
        flat = np.ascontiguousarray(maps).reshape(-1, maps.shape[-2] * maps.shape[-1])
        chunks = [chunk for part in in_threads(_deflated, len(flat), flat) for chunk in part]
        put_later(name, start, maps.shape[:-2], chunks)

    with _editing(path) as file, _in_background(put) as put_later:
        yield store


@contextmanager
def _filling_in_place(path: Path) -> Iterator[MapStore]:
    layouts = {}
    with _editing(path) as file:
        for name, variable in file.items():
            if variable.ndim > 2 and variable.id.get_offset() is None:
                variable[(-1,) * variable.ndim] = 0  # gives it its place in the file
                layouts[name] = (variable.id.get_offset(), variable.shape, variable.dtype)

    def put(position: int, maps: Array) -> None:
        stream.seek(position)
        stream.write(maps.data)

    def store(name: str, start: tuple[int, ...], maps: Array) -> None:
        offset, shape, dtype = layouts[name]
        corner = np.array([*start, 0, 0])
        first, last = (
            int(np.ravel_multi_index(tuple(index), shape)) for index in (corner, corner + maps.shape - 1)
        )
        assert last - first + 1 == maps.size, "the maps must follow one another in the file"
        put_later(offset + first * dtype.itemsize, np.ascontiguousarray(maps, dtype))

    with path.open("r+b") as stream, _in_background(put) as put_later:
        reserve_blocks(stream.fileno(), 0, path.stat().st_size)
        yield store


def round_to_bits(values: Singles, bits: int) -> None:
    """Keep `bits` bits of mantissa, in place. Ties go to even, so that sums are not biased."""
    dropped = 23 - bits
    if dropped:
        words = values.view(np.uint32)
        words += ((words >> dropped) & 1) + np.uint32((1 << dropped - 1) - 1)
        words &= np.uint32(0xFFFFFFFF << dropped & 0xFFFFFFFF)
