"""Rasters and outlines made small enough for a page. assets/fields.js undoes each step."""

import base64
import zlib
from collections.abc import Hashable
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from cadastre.core.arrays import Array
from cadastre.core.kernels import each_in_threads
from cadastre.plotting.view import View

# Values this far below a raster's largest are raised to it, so that nothing but zero is shown as zero.
_DEPTH = 1e-12


def pack(numbers: Array) -> str:
    """Signed integers as text. Small magnitudes of either sign, sorted by byte, deflate best."""
    flat = numbers.ravel()
    folded = (flat << 1) ^ (flat >> (8 * flat.itemsize - 1))
    planes = folded.astype(f"<i{flat.itemsize}").view(np.uint8).reshape(-1, flat.itemsize).T
    deflater = zlib.compressobj(strategy=zlib.Z_RLE)
    return base64.b64encode(deflater.compress(planes.tobytes()) + deflater.flush()).decode("ascii")


def pack_floats(values: Array, bits: int) -> dict[str, Any]:
    """As float32, rounded to so many bits of mantissa. NaN stays NaN."""
    shift = 23 - bits
    whole = np.where(np.isnan(values), np.nan, values).astype(np.float32).view(np.int32)
    return {"data": pack((whole + (1 << shift >> 1)) >> shift), "shift": shift}


def pack_lines(
    view: View, layer: gpd.GeoDataFrame, dimension: int, most_corners: int, owners: Array | None = None
) -> dict[str, Any]:
    """The rings of polygons (2), or lines (1), as steps from corner to corner. Each is owned by its row."""
    tolerance = max(view.plane.shape) / 6000
    while True:
        lines, rows = view.rings(layer, tolerance) if dimension == 2 else view.shapes(layer, 1, tolerance)
        if shapely.get_num_coordinates(lines).sum() <= most_corners or tolerance > max(view.plane.shape):
            break
        tolerance *= 2
    corners = np.rint(shapely.get_coordinates(lines) / (tolerance / 2))
    numbers = {
        "owners": rows if owners is None else owners[rows],
        "lengths": shapely.get_num_coordinates(lines),
        "steps": np.diff(corners, axis=0, prepend=0) if len(corners) else corners,
    }
    packed = {name: pack(np.asarray(values, dtype=np.int32)) for name, values in numbers.items()}
    return {**packed, "quantum": tolerance / 2}


def _packed(codes: Array, lag: int, base: int | None) -> dict[str, Any]:
    """Each code as its change from the one `lag` before: its western neighbour, or itself a frame earlier."""
    return {"data": pack(np.concatenate([codes[:lag], codes[lag:] - codes[:-lag]])), "lag": lag, "base": base}


class Rasters:
    """The page's rasters. A value is kept as its sign and a whole number of `step`s of its logarithm."""

    def __init__(self, step: float) -> None:
        self.step = step
        self.items: list[dict[str, Any]] = []
        self._bases: dict[Hashable, tuple[int, Array]] = {}

    @property
    def size_bytes(self) -> int:
        return sum(len(item["data"]) for item in self.items)

    def add(self, values: Array, family: Hashable | None = None) -> int:
        """Store a (y, x) map or a (frame, y, x) film, and return its number. NaN becomes zero.

        Maps of one family, such as one sector's pollutants, are mostly multiples of each other, so the
        difference from the family's first is stored where that is shorter.
        """
        values = np.nan_to_num(values).astype(np.float32).reshape(-1, values.shape[-2] * values.shape[-1])
        sizes = np.abs(values)
        floor = max(float(sizes.max()) * _DEPTH, 1e-37)
        steps = np.log(np.maximum(sizes / np.float32(floor), 1)) / np.float32(self.step)
        codes = (np.sign(values) * (np.rint(steps) + 1)).astype(np.int16)
        frames, codes = len(codes), codes.ravel()
        ways: list[tuple[Array, int, int | None]] = [(codes, len(codes) // frames, None)]
        if family is not None:
            base, base_codes = self._bases.setdefault(family, (len(self.items), codes))
            ways += [(codes - base_codes, 1, base)] if base < len(self.items) else []
        items = each_in_threads(lambda way: _packed(*way), ways, len(ways))
        item = min(items, key=lambda one: len(one["data"]))
        item |= {"floor": floor, "step": self.step}
        self.items.append(item)
        return len(self.items) - 1
