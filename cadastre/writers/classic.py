"""NetCDF-3 files with 64-bit offsets, which every build of the three models reads.

netCDF4 writes the header. The values are then put in place directly, since the library passes classic files
through a small buffer at a quarter of the speed. A record that is never written reads as zeros, and takes no disk.
"""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from threading import Lock
from typing import Any, BinaryIO, NamedTuple

import netCDF4
import numpy as np

from cadastre.core.arrays import Array
from cadastre.core.system import reserve_blocks

FORMAT = "NETCDF3_64BIT_OFFSET"
MAX_RECORD_BYTES = 2**32 - 4
_MAGIC = b"CDF\x02"
_HEADER_ROOM = 32_768
# Bytes are swapped a piece at a time, and written while they are still in the processor's cache.
_PIECE_BYTES = 1 << 20
_TYPES = {1: "i1", 2: "S1", 3: ">i2", 4: ">i4", 5: ">f4", 6: ">f8"}


def create(
    path: Path, sizes: Mapping[str, int | None], attributes: Mapping[str, Any], file_format: Any = FORMAT
) -> netCDF4.Dataset:
    """An open file with its dimensions; None is the unlimited one. Nothing is filled."""
    dataset = netCDF4.Dataset(path, "w", format=file_format)
    try:
        dataset.set_fill_off()
        for name, size in sizes.items():
            dataset.createDimension(name, size)
        dataset.setncatts(dict(attributes))
    except BaseException:
        dataset.close()
        raise
    return dataset


def define(
    dataset: netCDF4.Dataset, name: str, dtype: Any, dimensions: Sequence[str], attributes: Mapping[str, Any]
) -> None:
    variable = dataset.createVariable(name, dtype, tuple(dimensions))
    if len(dataset.variables) == 1 and dataset.data_model.startswith("NETCDF3"):
        # A header that outgrows its room moves all the values behind it. It keeps any room that it once had.
        variable.setncattr("room", " " * _HEADER_ROOM)
        variable.delncattr("room")
    variable.setncatts(dict(attributes))
    variable.set_auto_maskandscale(False)
    variable.set_auto_chartostring(False)


def characters(texts: Iterable[str], length: int) -> Array:
    """(text, length) of single characters, padded with blanks as Fortran does."""
    return np.array([text.ljust(length) for text in texts], f"S{length}").view("S1").reshape(-1, length)


class _Variable(NamedTuple):
    dtype: np.dtype[Any]
    # The first is 0 for a variable over the records.
    shape: list[int]
    begin: int

    @property
    def padded_bytes(self) -> int:
        """Of one record, or of all of it."""
        return -(-math.prod(filter(None, self.shape)) * self.dtype.itemsize // 4) * 4


def _read_header(stream: BinaryIO) -> dict[str, _Variable]:
    """After the NetCDF file format specification."""

    def number(size: int = 4) -> int:
        return int.from_bytes(stream.read(size), "big")

    def padded(size: int) -> bytes:
        return stream.read(size + -size % 4)[:size]

    def items() -> Iterator[str]:
        number()  # the list's tag
        for _ in range(number()):
            yield padded(number()).decode()

    def skip_attributes() -> None:
        for _ in items():
            padded(np.dtype(_TYPES[number()]).itemsize * number())

    assert stream.read(4) == _MAGIC
    number()  # the records so far
    sizes = [number() for _ in items()]
    skip_attributes()
    variables = {}
    for name in items():
        shape = [sizes[number()] for _ in range(number())]
        skip_attributes()
        dtype, _, begin = np.dtype(_TYPES[number()]), number(), number(8)
        variables[name] = _Variable(dtype, shape, begin)
    return variables


class Values:
    """The values of a file whose header is complete. Several threads may put some at once."""

    def __init__(self, stream: BinaryIO, records: int) -> None:
        self._stream, self._variables = stream, _read_header(stream)
        self._writing = Lock()
        over_records = [one for one in self._variables.values() if one.shape[:1] == [0]]
        assert len(over_records) != 1, "a lone record variable is not padded"
        self._record_bytes = sum(one.padded_bytes for one in over_records)
        if over_records:
            stream.seek(len(_MAGIC))
            stream.write(records.to_bytes(4, "big"))
            first = min(one.begin for one in over_records)
            stream.truncate(first)
            stream.truncate(first + records * self._record_bytes)

    def clear_from(self, name: str) -> None:
        """Zeros in this variable of fixed size and all later ones, where the library may have left litter."""
        size = self._stream.seek(0, os.SEEK_END)
        self._stream.truncate(self._variables[name].begin)
        self._stream.truncate(size)

    def _locate(self, name: str, index: Sequence[int]) -> tuple[_Variable, int]:
        variable = self._variables[name]
        steps = [
            math.prod(variable.shape[axis + 1 :]) * variable.dtype.itemsize for axis in range(len(index))
        ]
        if variable.shape[0] == 0:
            steps[0] = self._record_bytes
        return variable, variable.begin + sum(step * int(at) for step, at in zip(steps, index, strict=True))

    def _write(self, position: int, values: Array, dtype: np.dtype[Any]) -> None:
        flat, step = values.ravel(), _PIECE_BYTES // dtype.itemsize
        if flat.size > step:
            reserve_blocks(self._stream.fileno(), position, flat.size * dtype.itemsize)
        for first in range(0, flat.size, step):
            piece = flat[first : first + step].astype(dtype)
            with self._writing:
                self._stream.seek(position + first * dtype.itemsize)
                self._stream.write(piece.data)

    def put(self, name: str, index: Sequence[int], values: Array) -> None:
        """`variable[index] = values`, for an index of one or more leading axes."""
        variable, position = self._locate(name, index)
        assert list(values.shape) == variable.shape[len(index) :]
        self._write(position, values, variable.dtype)

    def put_run(self, name: str, index: Sequence[int], values: Array) -> None:
        """Each of `values` at the next index, from this one on, in a variable of fixed size."""
        variable, position = self._locate(name, index)
        assert variable.shape[0] and list(values.shape[1:]) == variable.shape[len(index) :]
        self._write(position, values, variable.dtype)

    def put_records(self, name: str, first: int, values: Array) -> None:
        for record, of_record in enumerate(values, first):
            self.put(name, [record], of_record)

    def get(self, name: str, index: Sequence[int]) -> Array:
        variable, position = self._locate(name, index)
        shape = variable.shape[len(index) :]
        self._stream.seek(position)
        return np.frombuffer(
            self._stream.read(math.prod(shape) * variable.dtype.itemsize), variable.dtype
        ).reshape(shape)


@contextmanager
def filling(path: Path, records: int = 0) -> Iterator[Values]:
    """Gives a closed file, made by `create` with no record yet, this many records of zeros."""
    with path.open("r+b") as stream:
        yield Values(stream, records)
