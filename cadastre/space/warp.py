"""Projects millions of close points quickly, by interpolating between exactly projected nodes."""

import numpy as np
from pyproj import CRS

from cadastre.core.arrays import Floats
from cadastre.core.kernels import in_threads, kernel
from cadastre.core.projection import metres_per_unit, project, project_mesh

_NODE_SPACING_M = 1500.0
_TOLERANCE_M = 0.06
_MANY_POINTS = 200_000


@kernel
def _interpolate(
    start: int, stop: int, x: Floats, y: Floats, frame: tuple[float, float, float], nodes: Floats, out: Floats
) -> None:
    for point in range(start, stop):
        u, v = (x[point] - frame[0]) / frame[2], (y[point] - frame[1]) / frame[2]
        i, j = int(u), int(v)
        u, v = u - i, v - j
        for axis in range(2):
            south = nodes[axis, j, i] + u * (nodes[axis, j, i + 1] - nodes[axis, j, i])
            north = nodes[axis, j + 1, i] + u * (nodes[axis, j + 1, i + 1] - nodes[axis, j + 1, i])
            out[axis, point] = south + v * (north - south)


def warp(x: Floats, y: Floats, source: CRS, target: CRS) -> tuple[Floats, Floats]:
    """`project` within 6 cm. Exact where that saves little, or where the projection bends or tears."""
    if len(x) > _MANY_POINTS and source != target:
        step = _NODE_SPACING_M / metres_per_unit(source)
        columns, rows = (np.arange(along.min() // step, along.max() // step + 3) * step for along in (x, y))
        if 3 * len(columns) * len(rows) < len(x):
            nodes = np.array(project_mesh(columns, rows, source, target))
            with np.errstate(invalid="ignore"):
                error = sum(np.abs(np.diff(nodes, 2, axis)).max() for axis in (1, 2)) / 8
            if error * metres_per_unit(target) < _TOLERANCE_M:
                out = np.empty((2, len(x)))
                in_threads(_interpolate, len(x), x, y, (columns[0], rows[0], step), nodes, out)
                return out[0], out[1]
    return project(x, y, source, target)
