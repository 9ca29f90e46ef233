"""Coordinates and shapes from one CRS to another, always easting or longitude first."""

from functools import cache
from itertools import pairwise

import numpy as np
import shapely
from pyproj import CRS, Transformer

from cadastre.core.arrays import Array, Floats
from cadastre.core.kernels import in_threads

LONLAT = CRS.from_epsg(4326)
METRES_PER_DEGREE = 111_195.0
# A straight edge of this length bends by under 0.2 m in another projection.
_STRAIGHT_M = 2500.0
_ROUGHLY_STRAIGHT_M = 16_000.0
_KNOT_SPACING_M = 10_000.0


@cache
def _transformer(source: CRS, target: CRS) -> Transformer:
    """PROJ takes a tenth of a second to choose among its operations."""
    return Transformer.from_crs(source, target, always_xy=True)


def has_projected() -> bool:
    """Whether PROJ has been set up, which each new thread must do again."""
    return bool(_transformer.cache_info().currsize)


@cache
def _steps(source: CRS, target: CRS) -> tuple[Transformer, ...]:
    if source.equals(target, ignore_axis_order=True):
        return ()
    # Models put WGS84 degrees on a sphere as they are. Going straight to such a sphere, PROJ would drop
    # the other side's datum shift (100 m for Belgium).
    spherical = any(
        crs.ellipsoid is not None and not crs.ellipsoid.inverse_flattening for crs in (source, target)
    )
    stops = (source, LONLAT, target) if spherical else (source, target)
    return tuple(_transformer(a, b) for a, b in pairwise(stops) if a != b)


def project(x: Array, y: Array, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    """Points that the target cannot show come back infinite."""
    new_x, new_y = np.array(x, dtype=np.float64, order="C"), np.array(y, dtype=np.float64, order="C")
    flat_x, flat_y, steps = new_x.reshape(-1), new_y.reshape(-1), _steps(source, target)

    def move(start: int, stop: int) -> None:
        for step in steps:
            flat_x[start:stop], flat_y[start:stop] = step.transform(
                flat_x[start:stop].tolist() if stop - start == 1 else flat_x[start:stop],
                flat_y[start:stop].tolist() if stop - start == 1 else flat_y[start:stop],
            )

    in_threads(move, flat_x.size, least=200_000)
    return new_x, new_y


def _cubic(values: Floats, knots: Floats, positions: Array) -> Floats:
    """(..., knot, any) to (..., position, any), by Lagrange's weights on the four nearest of evenly spaced knots."""
    along = (positions - knots[0]) / (knots[1] - knots[0])
    first = np.clip(along.astype(np.int64) - 1, 0, len(knots) - 4)
    # Not a product of matrices, after which the BLAS threads would spin on the cores that the kernels need.
    total = np.zeros((*values.shape[:-2], len(positions), values.shape[-1]))
    for knot in range(4):
        factors = [(along - first - other) / (knot - other) for other in range(4) if other != knot]
        rows = values.take(first + knot, axis=-2)
        rows *= np.prod(factors, axis=0)[:, None]
        total += rows
    return total


def project_mesh(x: Array, y: Array, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    """`project` for every pair of two axes, each result (y, x). A large mesh is interpolated, within 1 mm."""
    counts = [int(np.ptp(axis) * metres_per_unit(source) / _KNOT_SPACING_M) + 5 for axis in (x, y)]
    if (
        len(x) * len(y) > max(50_000, 10 * counts[0] * counts[1])
        and min(len(x), len(y)) > 1
        and _steps(source, target)
    ):
        knots = [
            np.linspace(axis.min(), axis.max(), count) for axis, count in zip((x, y), counts, strict=True)
        ]
        knot_x, knot_y = np.meshgrid(*knots)
        exact = np.array(project(knot_x, knot_y, source, target))
        with np.errstate(invalid="ignore"):
            error = sum(np.abs(np.diff(exact, 4, axis)).max() for axis in (1, 2)) / 24
        if error * metres_per_unit(target) < 1e-3:  # not so near a pole or across the date line
            along_x = _cubic((exact - exact[:, :1, :1]).mT, knots[0], x).mT
            mesh = _cubic(along_x, knots[1], y)
            mesh += exact[:, :1, :1]
            return mesh[0], mesh[1]
    return project(*np.meshgrid(x, y), source, target)


def metres_per_unit(crs: CRS) -> float:
    """The rough ground length of one unit of the axes."""
    return METRES_PER_DEGREE if crs.is_geographic else float(crs.axis_info[0].unit_conversion_factor)


def project_box(bounds: Array, source: CRS, target: CRS) -> tuple[float, float, float, float] | None:
    """The box that holds a box in another CRS; None if it has none, as across the date line."""
    west, south, east, north = bounds
    box = _transformer(source, target).transform_bounds(west, south, east, north, 50)
    return box if np.isfinite(box).all() and box[0] < box[2] else None


def project_shapes(shapes: Array, source: CRS, target: CRS, coarse: bool = False) -> Array:
    """Shapely geometries in another CRS, long edges bent as they should be. Unreachable ones become empty.

    With `coarse`, edges are true within 10 m rather than 0.2 m.
    """
    if not _steps(source, target):
        return shapes
    straight = (_ROUGHLY_STRAIGHT_M if coarse else _STRAIGHT_M) / metres_per_unit(source)
    dense, (west, south, east, north) = np.array(shapes, dtype=object), shapely.bounds(shapes).T
    long = np.hypot(east - west, north - south) > straight
    dense[long] = shapely.segmentize(dense[long], straight)
    points, owner = shapely.get_coordinates(dense, return_index=True)
    points[:, 0], points[:, 1] = project(points[:, 0], points[:, 1], source, target)
    unreachable = ~np.isfinite(points).all(axis=1)
    points[unreachable] = 0.0
    moved: Array = shapely.set_coordinates(dense, points)
    moved[np.unique(owner[unreachable])] = shapely.Polygon()
    return moved
