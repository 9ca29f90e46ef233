"""Large objects kept in the cache between runs, with the checksums of the files that they were made from.

They are pickles, and a pickle can run code. So a user only ever loads files that nobody else could have written.
"""

import hashlib
import io
import json
import mmap
import os
import pickle
import sys
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import shapely
from geopandas.array import GeometryArray
from isal.isal_zlib import crc32

from cadastre.core.arrays import Array
from cadastre.core.cache import cache_folder, writing
from cadastre.core.kernels import thread_count
from cadastre.core.run_log import RunLog
from cadastre.core.shipped import FOLDERS, ROOT

_LIBRARIES = ("numpy", "pandas", "pyarrow", "scipy", "shapely", "pyproj", "geopandas", "pydantic")
_ALIGNMENT = 64
_AS_COORDINATES = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
# Windows has no such number, and there the cache folder is the user's own.
_USER = os.getuid() if hasattr(os, "getuid") else None


@cache
def _program_digest() -> str:
    """Of the code, the shipped tables and the libraries whose objects are stored."""
    paths = [
        *Path(__file__).parents[1].rglob("*.py"),
        *(path for one in FOLDERS for path in (ROOT / one).rglob("*.*")),
    ]
    digest = hashlib.sha256(
        repr([sys.version, *(sys.modules[name].__version__ for name in _LIBRARIES)]).encode()
    )
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def _path_of(key: str) -> Path | None:
    folder = cache_folder()
    return (
        folder
        and folder / f"{hashlib.sha256(repr((_program_digest(), _USER, key)).encode()).hexdigest()}.pickle"
    )


def _shape_array(number: int) -> Array:
    """Stands in a pickle for an array of shapes. `_Unpickler` supplies the array."""
    raise LookupError(number)


class _Pickler(pickle.Pickler):
    """Sets the arrays of shapes aside, since pickling shapes one by one is slow and would repeat them."""

    def __init__(self, stream: BinaryIO, buffers: list[pickle.PickleBuffer]) -> None:
        super().__init__(stream, protocol=5, buffer_callback=buffers.append)
        self._arrays: list[Array] = []

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, GeometryArray):
            return GeometryArray, (np.asarray(value), value.crs)
        if isinstance(value, np.ndarray) and value.ndim == 1 and shapely.is_geometry(value[:1]).any():
            self._arrays.append(value)
            return _shape_array, (len(self._arrays) - 1,)
        return NotImplemented

    def shapes(self, buffers: list[pickle.PickleBuffer]) -> bytes:
        """Each distinct shape once, and which of them each array holds."""
        every = np.concatenate([np.empty(0, dtype=object), *self._arrays])
        _, first, which = np.unique(
            np.fromiter(map(id, every), np.int64), return_index=True, return_inverse=True
        )
        ends = np.cumsum([len(array) for array in self._arrays], dtype=int)
        return pickle.dumps(
            (_encoded(every[first]), np.split(which, ends)), 5, buffer_callback=buffers.append
        )


def _encoded(shapes: Array) -> tuple[Array, list[tuple[Array, Any]]]:
    """Plain polygons as arrays of coordinates, which load several times as fast as the WKB of the others."""
    kind = np.where(shapely.is_empty(shapes) | shapely.has_z(shapes), -1, shapely.get_type_id(shapes))
    groups = [rows for one in _AS_COORDINATES if len(rows := np.flatnonzero(kind == one))]
    others = np.where(np.isin(kind, _AS_COORDINATES), np.array(None), shapes)
    return shapely.to_wkb(others), [(rows, shapely.to_ragged_array(shapes[rows])) for rows in groups]


def _decoded(others: Array, groups: list[tuple[Array, Any]]) -> Array:
    shapes: Array = shapely.from_wkb(others)
    for rows, coordinates in groups:
        shapes[rows] = shapely.from_ragged_array(*coordinates)
    return shapes


class _Unpickler(pickle.Unpickler):
    def __init__(self, shapes: memoryview, body: memoryview, *buffers: memoryview) -> None:
        left = iter(buffers)
        encoded, self._indices = pickle.loads(shapes, buffers=left)
        self._shapes = _decoded(*encoded)
        super().__init__(io.BytesIO(body), buffers=left)

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == (__name__, _shape_array.__name__):
            return lambda number: self._shapes[self._indices[number]]
        return super().find_class(module, name)


def store(key: str, value: object, checksums: Mapping[Path, str]) -> None:
    """Keep a value. A full or read-only cache only costs time."""
    if (path := _path_of(key)) is None:
        return
    body, buffers = io.BytesIO(), list[pickle.PickleBuffer]()
    pickler = _Pickler(body, buffers)
    try:
        pickler.dump(value)
    except (pickle.PicklingError, TypeError, AttributeError):  # such as an open file
        return
    of_shapes = list[pickle.PickleBuffer]()
    shapes = memoryview(pickler.shapes(of_shapes))
    parts = [shapes, body.getbuffer(), *(one.raw() for one in (*of_shapes, *buffers))]
    header = {
        "name": path.name,
        "inputs": {str(file): checksum for file, checksum in checksums.items()},
        "parts": [(part.nbytes, crc32(part)) for part in parts],
    }
    with suppress(OSError), writing(path, private=True) as stream:
        stream.write(json.dumps(header).encode() + b"\n")
        for part in parts:
            stream.write(bytes(-stream.tell() % _ALIGNMENT))
            stream.write(part)


def load(key: str) -> Any:
    """The value kept under this key, if it is whole and its inputs have the same content; else None."""
    if (path := _path_of(key)) is None:
        return None
    try:
        with path.open("rb") as stream:
            return _read(stream, path.name)
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _read(stream: BinaryIO, name: str) -> Any:
    status = os.fstat(stream.fileno())
    if _USER is not None and (status.st_uid != _USER or status.st_mode & 0o022):
        return None
    header = json.loads(stream.readline())
    if header["name"] != name:
        return None
    with ThreadPoolExecutor(thread_count()) as pool:
        # Hashed while the file is decoded.
        found = pool.map(RunLog().checksum, map(Path, header["inputs"]))
        # Arrays stay in the file's pages, and are copied only if they are written to.
        memory, at, parts = (
            memoryview(mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_COPY)),
            stream.tell(),
            [],
        )
        for size, check in header["parts"]:
            at += -at % _ALIGNMENT
            parts.append(memory[at : at + size])
            at += size
            if (parts[-1].nbytes, crc32(parts[-1])) != (size, check):
                return None
        value = _Unpickler(*parts).load()
        return value if list(found) == list(header["inputs"].values()) else None
