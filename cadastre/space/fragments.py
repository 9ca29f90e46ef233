"""Shapes cut exactly by the cells of a grid. Cell number `grid.size` stands for all that lies outside."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely
from pyproj import CRS, Geod
from scipy import sparse

from cadastre.core.arrays import Array, Floats, Integers
from cadastre.core.grid import FLAT_M, Grid
from cadastre.core.kernels import in_threads
from cadastre.core.projection import LONLAT, metres_per_unit, project
from cadastre.space.cutting import cut_rings

# Beyond the grid, shapes are cut too, so that each piece is flat enough to be measured.
_OUTER_STEP_M = 25_000.0
# Shapes are cut in batches of about this many vertices and cells, to bound memory.
_BATCH = 1_500_000
# Lengths on the map serve for those on the ground if they are this close.
_TRUE_SCALE = 0.02
POINT, LINE, POLYGON = 0, 1, 2


@dataclass(frozen=True)
class Fragments:
    """Small polygons. Those of a hole have a negative area, and cancel the ring around them."""

    shape: Integers
    cell: Integers
    area_m2: Floats
    # Fragment i has the vertices offsets[i]:offsets[i + 1], in the grid's CRS.
    offsets: Integers
    x: Floats
    y: Floats
    # The same in the CRS of the raster last summed over them, which the next one most often shares.
    projected: dict[CRS, tuple[Floats, Floats]] = field(default_factory=dict, compare=False)


def by_cell(values: Array, shape: Array, cell: Array, shapes: int, grid: Grid) -> sparse.csr_array:
    """Sum values into a (shape, cell + 1) matrix, without the rounding that holes leave."""
    size, where = (shapes, grid.size + 1), (shape.astype(np.int32), cell.astype(np.int32))
    matrix = sparse.csr_array((values.astype(np.float64, copy=False), where), shape=size)
    if len(hole := np.flatnonzero(values < 0)):
        holes = sparse.csr_array((-values[hole], (where[0][hole], where[1][hole])), shape=size).tocoo()
        left = matrix[holes.row, holes.col]
        matrix[holes.row, holes.col] = np.where(left > 1e-9 * (left + 2 * holes.data), left, 0.0)
    matrix.eliminate_zeros()
    return matrix


def simple_parts(shapes: Array, dimension: int) -> tuple[Array, Integers]:
    """The single geometries of one dimension inside these, and the shape that each came from."""
    parts, owner = shapes, np.arange(len(shapes))
    while (several := shapely.get_type_id(parts) > 3).any():
        inner, index = shapely.get_parts(parts[several], return_index=True)
        parts, owner = (
            np.concatenate([parts[~several], inner]),
            np.concatenate([owner[~several], owner[several][index]]),
        )
    keep = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    return parts[keep], owner[keep]


def _split_by_edge(shapes: Array, dimension: int, grid: Grid) -> list[tuple[Array, Integers]]:
    """The parts inside the grid, then those outside, each with the shape that it came from."""
    parts, owner = simple_parts(shapes, dimension)
    edge = grid.outline
    shapely.prepare(edge)
    within = shapely.covers(edge, parts)
    crossing = ~within
    crossing[crossing] = shapely.intersects(edge, parts[crossing])
    inner, outer = parts.copy(), parts.copy()
    inner[crossing], outer[crossing] = (
        shapely.intersection(parts[crossing], edge),
        shapely.difference(parts[crossing], edge),
    )
    sides = []
    for side, kept in ((inner, within | crossing), (outer, ~within)):
        pieces, index = simple_parts(side[kept], dimension)
        sides.append((pieces, owner[kept][index]))
    return sides


def cut_polygons(shapes: Array, grid: Grid) -> Iterator[Fragments]:
    """The polygons among `shapes`, which are in the grid's CRS, in batches of neighbours."""
    for inside, (polygons, owner) in zip((True, False), _split_by_edge(shapes, POLYGON, grid), strict=True):
        if not len(polygons):
            continue
        order = np.argsort(shapely.bounds(polygons)[:, 1], kind="stable")
        step = (grid.cell_size_m if inside else _OUTER_STEP_M) / metres_per_unit(grid.crs)
        load = np.cumsum(
            (shapely.get_num_coordinates(polygons) + 5 * shapely.area(polygons) / step**2)[order]
        )
        for batch in np.split(order, np.flatnonzero(np.diff(load // _BATCH)) + 1):
            yield _cut(polygons[batch], owner[batch], grid, inside)


def _cut(polygons: Array, owner: Integers, grid: Grid, inside: bool) -> Fragments:
    _, points, (offsets, first_ring) = shapely.to_ragged_array(shapely.orient_polygons(polygons))
    ring_owner = np.repeat(owner, np.diff(first_ring))
    parts = int(np.ceil(grid.cell_size_m / FLAT_M))
    step = _OUTER_STEP_M / metres_per_unit(grid.crs)
    if inside:
        points = np.clip(np.column_stack(grid.to_index(*points.T)), 0, [grid.nx, grid.ny]) * parts
    else:
        points = points / step
    slices = in_threads(cut_rings, len(ring_owner), points, offsets.astype(np.int64), least=50)
    vertices, table = (np.concatenate(arrays) for arrays in zip(*slices, strict=True))
    ring, column, row, count = table[:, :4].T.astype(np.int64)
    offsets = np.concatenate([[0], np.cumsum(count)])
    if inside:
        x, y = grid.from_index(vertices[:, 0] / parts, vertices[:, 1] / parts)
        cell = row // parts * grid.nx + column // parts
    else:
        x, y, cell = vertices[:, 0] * step, vertices[:, 1] * step, np.full(len(table), grid.size)
    if inside and parts == 1:
        area_m2 = table[:, 4] * grid.cell_area_m2.ravel()[cell]
    else:
        area_m2 = np.sign(table[:, 4]) * _ground_area_m2(x, y, offsets, grid)
    return Fragments(ring_owner[ring], cell, area_m2, offsets, x, y)


def _ground_area_m2(x: Floats, y: Floats, offsets: Integers, grid: Grid) -> Floats:
    if len(offsets) == 1:
        return np.zeros(0)
    corner = grid.on_ellipsoid(*project(x, y, grid.crs, LONLAT))
    # Taken from each fragment's first vertex, the product that spans two fragments is zero.
    spoke = corner - np.repeat(corner[offsets[:-1]], np.diff(offsets), axis=0)
    normal = np.add.reduceat(np.cross(spoke, np.roll(spoke, -1, axis=0)), offsets[:-1])
    area_m2: Floats = np.nan_to_num(0.5 * np.linalg.norm(normal, axis=1))
    return area_m2


def _ground_length_m(start: Floats, end: Floats, grid: Grid) -> Floats:
    if not len(start):
        return np.zeros(0)
    x, y = np.stack([start.T, end.T], axis=1)
    lon, lat = project(x, y, grid.crs, LONLAT)
    length_m: Floats = Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[2]
    return length_m


def _segments(lines: Array, grid: Grid) -> tuple[Floats, Floats, Integers, Floats]:
    """Each straight segment's two ends, line and length in metres."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    joined = line[1:] == line[:-1]
    start, end = points[:-1][joined], points[1:][joined]
    length_m = np.hypot(*(end - start).T) * metres_per_unit(grid.crs)
    # Most maps are nearly true to scale, and a sample tells. Mercator is not: it would favour the poleward roads.
    sample = slice(None, None, 1 + len(start) // 1000)
    sampled_m = _ground_length_m(start[sample], end[sample], grid)
    if (
        grid.crs.is_geographic
        or (np.abs(sampled_m - length_m[sample]) > _TRUE_SCALE * sampled_m + 0.01).any()
    ):
        ground_m = _ground_length_m(start, end, grid)
        length_m = np.where(np.isfinite(ground_m), ground_m, length_m)
    return start, end, line[1:][joined], length_m


def _cut_lines(shapes: Array, grid: Grid) -> tuple[Array, Array, Array]:
    (inner, inner_owner), (outer, outer_owner) = _split_by_edge(shapes, LINE, grid)
    if not grid.regular:
        inner = shapely.segmentize(inner, grid.cell_size_m / metres_per_unit(grid.crs))
    start, end, line, length_m = _segments(inner, grid)
    start, end = (np.column_stack(grid.to_index(*ends.T)) for ends in (start, end))
    every = np.arange(len(start))
    segments, stops = [every, every], [np.zeros(len(start)), np.ones(len(start))]
    for a, b in zip(start.T, end.T, strict=True):
        first = np.floor(np.minimum(a, b)) + 1
        crossings = np.maximum(np.ceil(np.maximum(a, b)) - first, 0).astype(np.int64)
        segment = np.repeat(every, crossings)
        edge = (
            first[segment] + np.arange(len(segment)) - np.repeat(np.cumsum(crossings) - crossings, crossings)
        )
        segments.append(segment)
        stops.append((edge - a[segment]) / (b - a)[segment])
    order = np.lexsort((np.concatenate(stops), np.concatenate(segments)))
    segment, stop = np.concatenate(segments)[order], np.concatenate(stops)[order]
    same = segment[1:] == segment[:-1]
    segment, low, high = segment[1:][same], stop[:-1][same], stop[1:][same]
    # Its middle decides each piece's cell, so a road along a cell edge is counted once.
    middle = start[segment] + (low + high)[:, None] / 2 * (end - start)[segment]
    column, row = np.clip(np.floor(middle.round(9)), 0, [grid.nx - 1, grid.ny - 1]).astype(np.int64).T
    _, _, outer_line, outer_length_m = _segments(outer, grid)
    return (
        np.concatenate([(high - low) * length_m[segment], outer_length_m]),
        np.concatenate([inner_owner[line[segment]], outer_owner[outer_line]]),
        np.concatenate([row * grid.nx + column, np.full(len(outer_line), grid.size)]),
    )


def _place_points(shapes: Array, grid: Grid) -> tuple[Array, Array, Array]:
    points, owner = simple_parts(shapes, POINT)
    cell = grid.cell_of(shapely.get_x(points), shapely.get_y(points), grid.crs)
    return np.ones(len(points)), owner, np.where(cell < 0, grid.size, cell)


def sizes_by_cell(
    shapes: Array, grid: Grid, fragments: Iterable[Fragments] | None = None
) -> sparse.csr_array:
    """(shape, cell + 1): m² of a polygon, m of a line, a count of points. A mixture counts its highest kind."""
    dimension = shapely.get_dimensions(shapes)
    found = [(np.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.int64))]
    if (dimension == POLYGON).any():
        found += [(cut.area_m2, cut.shape, cut.cell) for cut in fragments or cut_polygons(shapes, grid)]
    for kind, place in ((LINE, _cut_lines), (POINT, _place_points)):
        if len(chosen := np.flatnonzero(dimension == kind)):
            size, shape, cell = place(shapes[chosen], grid)
            found.append((size, chosen[shape], cell))
    size, shape, cell = (np.concatenate(arrays) for arrays in zip(*found, strict=True))
    return by_cell(size, shape, cell, len(shapes), grid)
