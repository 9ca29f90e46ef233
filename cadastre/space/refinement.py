"""A coarse proxy placed inside its pixels or polygons by a finer one. Each keeps its total."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from scipy import sparse

from cadastre.core.arrays import Array, Floats
from cadastre.core.errors import InputError
from cadastre.core.projection import metres_per_unit, project_box
from cadastre.io.raster import Raster, Window
from cadastre.space.coverage import Reader, seen_before
from cadastre.space.zone_overlay import Measure, ZoneOverlay

# Parts of a pixel are from a quarter to a tenth of a cell wide: as fine as this many of them allow.
_PARTS_PER_CELL = (4, 10)
_MANY_PARTS = 4_000_000
_MOST_POLYGONS = 2_000_000

# The fine proxy's weight at points in a CRS; NaN where it has no data.
Sampler = Callable[[Array, Array, CRS], Floats]


def pixel_m(raster: Raster) -> float:
    return float(np.hypot(raster.transform.b, raster.transform.e) * metres_per_unit(raster.crs))


def _window(raster: Raster, extent: tuple[Array, CRS]) -> Window:
    """The pixels that a box touches, or more."""
    box = project_box(*extent, raster.crs)
    if box is None or (raster.crs.is_geographic and box[2] - box[0] > 90):
        return Window(0, 0, raster.width, raster.height)
    corners = np.column_stack(raster.to_pixels(*np.array(box)[[[0, 0, 2, 2], [1, 3, 1, 3]]]))
    size = [raster.width, raster.height]
    low, high = np.clip([np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))], 0, size).astype(int)
    return Window(*low, *(high - low))


def _parts_across(raster: Raster, fine_m: float, overlay: ZoneOverlay) -> int:
    window = _window(raster, overlay.extent)
    affordable = int(np.sqrt(_MANY_PARTS / max(1, window.width * window.height)))
    least, most = (count * pixel_m(raster) / overlay.grid.cell_size_m for count in _PARTS_PER_CELL)
    return max(1, round(min(np.clip(affordable, least, max(most, 2)), pixel_m(raster) / fine_m)))


def _divided(tile: Raster, parts: int) -> Raster:
    a, b, c, d, e, f = tile.transform[:6]
    transform = type(tile.transform)(a / parts, b / parts, c, d / parts, e / parts, f)
    return replace(tile, transform=transform, width=tile.width * parts, height=tile.height * parts)


def _shares_of_parts(tile: Raster, row: Array, column: Array, parts: int, sample: Sampler) -> Floats:
    """(pixel, parts, parts), each pixel's adding up to 1."""
    centres = (np.arange(parts) + 0.5) / parts
    i, j = column[:, None, None] + centres, row[:, None, None] + centres[:, None]
    a, b, c, d, e, f = tile.transform[:6]
    weights = sample(a * i + c + (b * j if b else 0), e * j + f + (d * i if d else 0), tile.crs)
    weights[~(weights.sum(axis=(1, 2)) > 0)] = 1.0
    return np.asarray(weights / weights.sum(axis=(1, 2), keepdims=True))


def divided_pixels(
    tiles: Sequence[Raster], read: Reader, sample: Sampler, fine_m: float, fine_key: str, overlay: ZoneOverlay
) -> tuple[list[Raster], Reader]:
    """The same rasters in smaller pixels, which share each total by the weight at their centres.

    A pixel that has none of the fine proxy, or reaches past its edge, stays even. `fine_key` names that proxy.
    """
    divided = {}
    for tile in tiles:
        parts = _parts_across(tile, fine_m, overlay)
        divided[_divided(tile, parts)] = tile, parts

    def read_divided(raster: Raster, window: Window) -> tuple[Array, Array]:
        tile, parts = divided[raster]
        (top, above), (left, before) = divmod(window.row_off, parts), divmod(window.col_off, parts)
        height, width = -(-(above + window.height) // parts), -(-(before + window.width) // parts)
        totals, known = read(tile, Window(left, top, width, height))
        row, column = np.nonzero(totals)
        key = (
            tile.address,
            fine_key,
            parts,
            top,
            left,
            hashlib.sha256(np.packbits(totals > 0).tobytes()).digest(),
            totals.shape,
        )
        if key not in overlay.pixel_shares:
            overlay.pixel_shares[key] = _shares_of_parts(tile, top + row, left + column, parts, sample)
        shares = overlay.pixel_shares[key]
        values = np.zeros((height, parts, width, parts))
        values[row, :, column] = shares * totals[row, column][:, None, None]
        asked = np.s_[above : above + window.height, before : before + window.width]
        seen = known.repeat(parts, axis=0).repeat(parts, axis=1)
        return np.ascontiguousarray(values.reshape(seen.shape)[asked]), np.ascontiguousarray(seen[asked])

    return list(divided), read_divided


def pixel_polygons(
    tiles: Sequence[Raster], read: Reader, overlay: ZoneOverlay
) -> tuple[gpd.GeoSeries, Floats]:
    """The pixels near the zones that hold anything, and their totals."""
    found, totals = [gpd.GeoSeries([], crs=tiles[0].crs)], [np.zeros(0)]
    for position, tile in enumerate(tiles):
        window = _window(tile, overlay.extent)
        if window.width * window.height > _MOST_POLYGONS:
            raise InputError(
                f"{tile.path}: {window.width * window.height:,} pixels lie near the zones, past the limit of "
                f"{_MOST_POLYGONS:,} for `refine` by anything but a raster of land cover. Set refine = false."
            )
        if not window.width * window.height:
            continue
        values, _ = read(tile, window)
        for earlier in tiles[:position]:
            values = values * ~seen_before(tile, window, earlier, read)
        row, column = np.nonzero(values)
        i, j = (
            (column + window.col_off)[:, None] + [0, 0, 1, 1],
            (row + window.row_off)[:, None] + [0, 1, 1, 0],
        )
        a, b, c, d, e, f = tile.transform[:6]
        squares = shapely.polygons(np.stack([a * i + b * j + c, d * i + e * j + f], axis=-1))
        found.append(gpd.GeoSeries(squares, crs=tile.crs).to_crs(tiles[0].crs))
        totals.append(values[row, column])
    return gpd.GeoSeries(np.concatenate([one.to_numpy() for one in found]), crs=tiles[0].crs), np.concatenate(
        totals
    )


def refined_polygons(
    overlay: ZoneOverlay, polygons: ZoneOverlay, totals: Floats, fine: Callable[[ZoneOverlay], Measure]
) -> sparse.csr_array:
    """(shape, cell + 1): each polygon's total, shared by the fine proxy; by area where the polygon has none."""
    weight, unseen_m2, area_m2 = (matrix.sum(axis=1) for matrix in (*fine(polygons), polygons.sizes))
    # Past the fine proxy's edge, a polygon has the mean density of the rest of it.
    density = weight / np.maximum(area_m2 - unseen_m2, 1e-6 * area_m2)
    per_weight = np.divide(totals, density * area_m2, out=np.zeros(len(totals)), where=weight > 0)
    pieces, shape, polygon = overlay.cut(polygons.shapes)
    if not len(pieces):
        return overlay.nothing()
    cut = polygons.of(pieces, overlay.grid.crs)
    factors = (per_weight, per_weight * density, totals / area_m2 * (weight == 0))
    where, size = (shape, np.arange(len(shape))), (overlay.sizes.shape[0], len(shape))
    parts = [
        sparse.csr_array((factor[polygon], where), shape=size) @ matrix
        for factor, matrix in zip(factors, (*fine(cut), cut.sizes), strict=True)
    ]
    return sum(parts[1:], parts[0]).tocsr()
