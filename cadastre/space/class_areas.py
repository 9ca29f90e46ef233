"""The area of each land-cover class in each cell of each shape, whatever the map and its legend."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Protocol

import geopandas as gpd
import numpy as np
from pyproj import CRS
from scipy import sparse

from cadastre.case.landcover import Landcover, LandcoverSection
from cadastre.core.arrays import Array, Floats
from cadastre.core.corine import SUBCLASSES, TO_CLASSES
from cadastre.core.language import Text
from cadastre.core.projection import metres_per_unit, project
from cadastre.core.run_log import RunLog
from cadastre.core.shares import ratio
from cadastre.io.raster import Raster, Window, is_raster
from cadastre.space.coverage import SEEN, Areas, Reader
from cadastre.space.landcover_maps import RasterCover, read_landcover_polygons
from cadastre.space.legends import read_legend, shipped_legend
from cadastre.space.wrf_landuse import is_wrf_file, read_wrf_landuse

# A smaller share of a cell without data is rounding.
_LEAST_GAP = 1e-4


class Overlay(Protocol):
    """Shapes cut by the cells of a grid."""

    @property
    def sizes(self) -> sparse.csr_array: ...

    def bounds(self) -> tuple[Array, CRS]: ...

    def integrate(self, tiles: Sequence[Raster], read: Reader, classes: int = 0) -> Areas: ...

    def polygon_areas(self, features: gpd.GeoDataFrame, kinds: Array, path: Path) -> Areas: ...


def cache_key(landcover: Landcover, run_log: RunLog) -> tuple[list[object], list[Path]]:
    """The settings and the files that the class areas depend on."""
    settings: list[object] = []
    files: list[Path] = []
    for section in landcover:
        settings.append(
            (section.model_dump(exclude={"path", "legend"}), len(section.path), section.legend is None)
        )
        names = [section.legend or "corine"]
        if is_wrf_file(section.path[0]):
            names += ["igbp", "usgs"]
            files += section.path
        elif is_raster(section.path[0], run_log):
            files += [part for tile in RasterCover(section, run_log).tiles for part in tile.files]
        else:
            files += section.path
        legends = [read_legend(name, run_log) for name in names]
        settings += [(legend.name, legend.rows, legend.mixes.tobytes()) for legend in legends]
    return settings, files


def class_areas(overlay: Overlay, landcover: Landcover, run_log: RunLog) -> Areas:
    """m² of each of `SUBCLASSES`, and of `SEEN`. In each cell, a cover fills what those before it leave."""
    if len(landcover) == 1 and not is_wrf_file(landcover[0].path[0]):
        return next(_measure(overlay, landcover[0], run_log))
    covers = (areas for section in landcover for areas in _measure(overlay, section, run_log))
    stacked, sizes = next(covers), overlay.sizes
    while True:
        gaps_m2 = sizes - _seen_m2(stacked, sizes.shape)
        gaps_m2 = gaps_m2.multiply(gaps_m2 > _LEAST_GAP * sizes).tocsr()
        # A cover that is wholly hidden is not read.
        if not gaps_m2.sum() or (areas := next(covers, None)) is None:
            return stacked
        gap_m2, offered = _at(gaps_m2, areas), _at(_seen_m2(areas, sizes.shape), areas)
        share = np.minimum(ratio(gap_m2, offered), 1)
        filling = areas._replace(amount=areas.amount * share)
        stacked = _joined([stacked, Areas(*(column[share > 0] for column in filling))])


def _seen_m2(areas: Areas, size: tuple[int, int]) -> sparse.csr_array:
    seen = areas.kind == SEEN
    return sparse.csr_array((areas.amount[seen], (areas.shape[seen], areas.cell[seen])), shape=size)


def _at(matrix: sparse.csr_array, areas: Areas) -> Floats:
    return np.asarray(matrix[areas.shape, areas.cell]) if len(areas.cell) else np.zeros(0)


def _joined(parts: Sequence[Areas]) -> Areas:
    return Areas(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))


def _measure(overlay: Overlay, section: LandcoverSection, run_log: RunLog) -> Iterator[Areas]:
    """The areas of one cover, or of each nest of WRF's."""
    path = section.path[0]
    if is_wrf_file(run_log.use(path)):
        _note_idle_keys(section, ("column", "year", "crs"), run_log)
        for nest in read_wrf_landuse(section, run_log):
            parts = [
                _fraction_areas(overlay, nest.raster, shares, row)
                for row, shares in enumerate(nest.fractions)
            ]
            parts.append(_fraction_areas(overlay, nest.raster, nest.fractions.max(axis=0), SEEN))
            _note_legend(nest.legend_name, section, run_log)
            yield _in_subclasses(_joined(parts), nest.mixes)
        return
    if is_raster(path, run_log):
        _note_idle_keys(section, ("column",), run_log)
        cover = RasterCover(section, run_log)
        legend, count = cover.legend, len(cover.legend.mixes)
        areas = overlay.integrate(cover.tiles, cover.read, count)
        cover.check_legend(np.bincount(areas.kind + 1, areas.amount, count + 1)[1:])
    else:
        _note_idle_keys(section, ("year",), run_log)
        legend = read_legend(section.legend or "corine", run_log)
        areas = overlay.polygon_areas(
            *read_landcover_polygons(section, legend, run_log, overlay.bounds()), path
        )
    if legend is not shipped_legend("corine"):
        _note_legend(legend.name, section, run_log)
        areas = _in_subclasses(areas, legend.mixes)
    yield areas


def _fraction_areas(overlay: Overlay, raster: Raster, shares: Array, kind: int) -> Areas:
    """The m² of one kind, from its share of each pixel."""

    def read(_: Raster, window: Window) -> tuple[Array, Array]:
        values = shares[window.toslices()].astype(np.float64)
        return values, values > 0

    areas = overlay.integrate([raster], read)
    found = Areas(*(column[(areas.kind == SEEN) == (kind == SEEN)] for column in areas))
    return found._replace(kind=np.full_like(found.kind, kind))


def _in_subclasses(areas: Areas, mixes: Floats) -> Areas:
    """From kinds that are rows of `mixes`."""
    # The last row and column stand for SEEN, which is -1.
    shares = sparse.csr_array(sparse.block_diag([sparse.csr_array(mixes), [[1.0]]]))[
        areas.kind % (len(mixes) + 1)
    ].tocoo()
    kind = np.where(shares.col == len(SUBCLASSES), SEEN, shares.col).astype(np.int8)
    return Areas(
        areas.shape[shares.row], areas.cell[shares.row], kind, areas.amount[shares.row] * shares.data
    )


def _note_idle_keys(section: LandcoverSection, keys: Sequence[str], run_log: RunLog) -> None:
    for key in (key for key in keys if getattr(section, key) is not None):
        text = Text(
            "[landcover]: `{key}` has no effect on a file such as {file}.", key=key, file=section.path[0].name
        )
        run_log.note("warning", "setting-unmatched", text)


def _note_legend(name: str, section: LandcoverSection, run_log: RunLog) -> None:
    if not isinstance(section.legend, Path):
        text = Text(
            "Land cover: the link from the legend {legend} to CORINE's classes is a language "
            "model's choice. To change it, copy landcover/legends/{legend}.csv and give it as "
            "`legend`.",
            legend=name,
        )
        run_log.note("unconfirmed", "landcover-legend", text)


def pixel_size_m(landcover: Landcover, run_log: RunLog) -> float | None:
    """The height of the finest pixel, or None unless every cover is a raster of classes."""
    paths = [section.path[0] for section in landcover]
    if any(is_wrf_file(path) or not is_raster(path, run_log) for path in paths):
        return None
    tiles = [tile for section in landcover for tile in RasterCover(section, run_log).tiles]
    return float(min(abs(tile.transform.e) * metres_per_unit(tile.crs) for tile in tiles))


def weights_at(covers: Sequence[RasterCover], class_weights: Floats, x: Array, y: Array, crs: CRS) -> Floats:
    """The weight of the ground under each point, NaN where no cover has data."""
    every_x, every_y = np.broadcast_arrays(x, y)
    weights = np.full(every_x.shape, np.nan)
    for cover in covers:
        by_row = np.full(256, np.nan)
        by_row[: len(cover.legend.mixes)] = cover.legend.mixes @ TO_CLASSES @ class_weights
        for tile in cover.tiles:
            # In one CRS, x and y may stay a row and a column, which is far less work.
            moved = (x, y) if crs == tile.crs else project(every_x, every_y, crs, tile.crs)
            column, row = np.broadcast_arrays(*tile.to_pixels(*moved))
            inside = (column >= 0) & (column < tile.width) & (row >= 0) & (row < tile.height)
            inside &= np.isnan(weights)
            if inside.any():
                column, row = column[inside].astype(np.int64), row[inside].astype(np.int64)
                window = Window(column.min(), row.min(), np.ptp(column) + 1, np.ptp(row) + 1)
                rows, _ = cover.read(tile, window)
                weights[inside] = by_row[rows[row - window.row_off, column - window.col_off]]
    return weights
