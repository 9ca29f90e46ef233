"""Shapes cut by the cells of a grid, and sums of rasters, features and land cover over the pieces."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS
from scipy import sparse

from cadastre.case.landcover import Landcover
from cadastre.core.arrays import Array, Floats, Integers
from cadastre.core.cache import Cache, Matrices
from cadastre.core.corine import TO_CLASSES
from cadastre.core.errors import InputError
from cadastre.core.grid import Grid
from cadastre.core.kernels import each_in_threads, in_threads
from cadastre.core.language import Text
from cadastre.core.projection import metres_per_unit, project, project_box, project_shapes
from cadastre.core.run_log import RunLog
from cadastre.core.system import release_memory
from cadastre.io.raster import Raster
from cadastre.io.vector import valid_shapes
from cadastre.space.class_areas import cache_key, class_areas
from cadastre.space.coverage import SEEN, Areas, Reader, integrate
from cadastre.space.fragments import POLYGON, Fragments, by_cell, cut_polygons, simple_parts, sizes_by_cell
from cadastre.space.longitudes import beside_grid

# A shape this wide in the grid's CRS has been torn apart by the projection.
_TORN_M = 4.1e7
_MOST_KEPT_VERTICES = 12_000_000
# Each batch of fragments that is being summed takes about 100 MB.
_BATCHES_AT_ONCE = 4
_COVERING_CELLS = 300
_FEW_FEATURES = 10
_COARSE_CELL_M = 10_000.0
_FEATURES_AT_ONCE = 250_000


class Measure(NamedTuple):
    """Matrices of (shape, cell + 1); the last column is all that lies outside the grid."""

    weight: sparse.csr_array
    # Where the proxy says nothing.
    unseen_m2: sparse.csr_array


def in_grid_crs(shapes: Array, crs: CRS, grid: Grid) -> Array:
    """Valid shapes in the grid's CRS. Far ones that it would tear apart become empty."""
    moved = project_shapes(shapes, crs, grid.crs, coarse=grid.cell_size_m >= _COARSE_CELL_M)
    west, south, east, north = shapely.bounds(moved).T
    if grid.crs.is_geographic:
        moved = beside_grid(moved, grid, projected=moved is not shapes)
    if grid.crs == crs:
        return moved
    beyond = f"A shape near the grid reaches beyond what {grid.crs.name} can show. Clip it, or check its CRS."
    torn = np.maximum(east - west, north - south) * metres_per_unit(grid.crs) > _TORN_M
    lost, wide = torn | np.isnan(west), east - west > 1e7
    if (lost | wide).any() and (reach := project_box(np.array(grid.outline.bounds), grid.crs, crs)):
        margin = (reach[2] - reach[0] + reach[3] - reach[1]) / 10
        near = shapely.intersects(shapely.box(*reach).buffer(margin), shapely.envelope(shapes))
        if (near & lost & ~shapely.is_empty(shapes)).any():
            raise InputError(beyond)
        if not grid.crs.is_geographic:
            torn |= ~near & shapely.intersects(grid.outline, shapely.envelope(moved)) & wide
    moved = valid_shapes(np.where(torn, shapely.Polygon(), moved))[0]
    # An outline round the whole globe comes out flat or inside out.
    middle = grid.from_index(np.array([grid.nx / 2]), np.array([grid.ny / 2]))
    polygons = np.flatnonzero(shapely.get_dimensions(shapes) == POLYGON)
    holding = polygons[shapely.contains_xy(shapes[polygons], *project(*middle, grid.crs, crs))]
    if not shapely.intersects(grid.outline, moved[holding]).all():
        raise InputError(beyond)
    return moved


def _intersect(zones: Array, features: Array) -> tuple[Array, Array, Array]:
    """The pieces of features inside zones, with each one's zone and feature."""
    zone, feature = shapely.STRtree(features).query(zones, predicate="intersects")
    shapely.prepare(zones)
    pieces = features[feature]
    crossing = ~shapely.covers(zones[zone], pieces)
    shapely.destroy_prepared(zones)
    if len(features) * _FEW_FEATURES < len(zones):  # large ones, which hold many zones whole
        shapely.prepare(features)
        holding = crossing & shapely.covers(pieces, zones[zone])
        shapely.destroy_prepared(features)
        pieces[holding], crossing = zones[zone[holding]], crossing & ~holding
    first, second = zones[zone[crossing]], pieces[crossing]
    parts = in_threads(
        lambda start, stop: shapely.intersection(first[start:stop], second[start:stop]),
        len(first),
        least=2000,
    )
    pieces[crossing] = np.concatenate(parts)
    real, cut = np.ones(len(pieces), dtype=bool), pieces[crossing]
    real[crossing] = (
        shapely.get_dimensions(cut) == shapely.get_dimensions(features[feature[crossing]])
    ) & ~shapely.is_empty(cut)
    return pieces[real], zone[real], feature[real]


def _without_overlaps(polygons: Array) -> Array:
    """Each polygon less the earlier ones."""
    later, earlier = shapely.STRtree(polygons).query(polygons, predicate="intersects")
    later, earlier = later[earlier < later], earlier[earlier < later]
    inside = ~shapely.touches(polygons[later], polygons[earlier])
    later, earlier, left = later[inside], earlier[inside], polygons.copy()
    while len(later):  # one overlap of each polygon at a time
        now, first = np.unique(later, return_index=True)
        left[now] = shapely.difference(left[now], polygons[earlier[first]])
        later, earlier = np.delete(later, first), np.delete(earlier, first)
    return left


class ZoneOverlay:
    """Measures proxies over one set of shapes. Nothing is cut or read while the cache has the answer."""

    def __init__(
        self,
        shapes: Array,
        crs: CRS,
        grid: Grid,
        run_log: RunLog,
        cache: Cache,
        extent: tuple[Array, CRS] | None = None,
    ) -> None:
        """`extent` is the box of the zones that the shapes are cut from, so that both see the same proxy."""
        self.extent = extent or (shapely.total_bounds(shapes), crs)
        self._given, self._crs = shapes, crs
        self.grid, self.run_log, self._cache = grid, run_log, cache
        self._cuts: list[Fragments] | None = None
        self._class_areas: dict[Landcover, Areas] = {}
        self._remembered: dict[str, Matrices] = {}
        # How refined pixels are shared among their parts, which is the same for every exponent.
        self.pixel_shares: dict[object, Floats] = {}
        self._covering: dict[bytes, ZoneOverlay] = {}
        # Whether it comes from `on_covering_grid`. Such a one is small, and remembers all that it measures.
        self.is_covering = False

    def of(self, shapes: Array, crs: CRS, same_extent: bool = True) -> "ZoneOverlay":
        """Other shapes on the same grid."""
        return ZoneOverlay(
            shapes, crs, self.grid, self.run_log, self._cache, self.extent if same_extent else None
        )

    def on_covering_grid(self, rows: Integers) -> "ZoneOverlay":
        """Some of the shapes, on a grid of their own that holds them whole."""
        if rows.tobytes() not in self._covering:
            west, south, east, north = shapely.total_bounds(self._given[rows])
            step = max(east - west, north - south) / _COVERING_CELLS
            nx, ny = int((east - west) / step) + 1, int((north - south) / step) + 1
            grid = Grid(self._crs, west, south, (east - west) / nx, (north - south) / ny, nx, ny)
            overlay = ZoneOverlay(self._given[rows], self._crs, grid, self.run_log, self._cache, self.extent)
            overlay.is_covering = True
            self._covering[rows.tobytes()] = overlay
        return self._covering[rows.tobytes()]

    @cached_property
    def shapes(self) -> Array:
        """In the grid's CRS."""
        return in_grid_crs(self._given, self._crs, self.grid)

    def _fragments(self) -> Iterator[Fragments]:
        """Cut once and kept for the next proxy, unless they would take too much memory."""
        if self._cuts is not None:
            yield from self._cuts
            return
        cuts, vertices = list[Fragments](), 0
        for cut in cut_polygons(self.shapes, self.grid):
            vertices += len(cut.x)
            cuts = [*cuts, cut] if vertices <= _MOST_KEPT_VERTICES else []
            yield cut
        if vertices <= _MOST_KEPT_VERTICES:
            self._cuts = cuts

    @cached_property
    def _key(self) -> tuple[str, ...]:
        digest = hashlib.sha256(shapely.get_coordinates(self._given).data)
        digest.update(
            np.stack([shapely.get_num_coordinates(self._given), shapely.get_type_id(self._given)]).data
        )
        return digest.hexdigest(), self._crs.to_wkt(), self.grid.key

    def kept(
        self,
        what: Sequence[object],
        paths: Sequence[Path],
        compute: Callable[[], Matrices],
        remember: bool = False,
    ) -> Matrices:
        """What `compute` gives from these settings and files, cached on disk; with `remember`, in memory too."""
        key = (*self._key, *what, *((path.name, self.run_log.checksum(path)) for path in paths))
        matrices = self._remembered.get(repr(key)) or self._cache.get(key, compute)
        if remember or self.is_covering:
            self._remembered[repr(key)] = matrices
        return matrices

    def matrix(self, areas: Areas, weights: Floats) -> sparse.csr_array:
        """Σ over kinds of weight × amount. The last weight is that of `SEEN`."""
        some = np.flatnonzero((weights != 0)[areas.kind])
        amount = areas.amount[some] * weights[areas.kind[some]]
        return by_cell(amount, areas.shape[some], areas.cell[some], len(self._given), self.grid)

    def nothing(self) -> sparse.csr_array:
        return sparse.csr_array((len(self._given), self.grid.size + 1))

    @cached_property
    def sizes(self) -> sparse.csr_array:
        """m² of polygons, m of lines. A shape that the grid's CRS cannot show counts 1, outside."""

        def compute() -> Matrices:
            sizes = sizes_by_cell(self.shapes, self.grid, self._fragments())
            lost = np.flatnonzero(np.diff(sizes.indptr) == 0)
            cell = np.full(len(lost), self.grid.size)
            # An outline too small to have an area still has a place.
            spot = shapely.centroid(self.shapes[lost])
            known = ~shapely.is_empty(spot)
            cell[known] = self.grid.cell_of(
                shapely.get_x(spot[known]), shapely.get_y(spot[known]), self.grid.crs
            )
            return [
                sizes
                + by_cell(
                    np.ones(len(lost)), lost, cell % (self.grid.size + 1), *(len(self._given), self.grid)
                )
            ]

        return self.kept(["sizes"], [], compute)[0]

    def area(self) -> Measure:
        return Measure(self.sizes, self.nothing())

    def seen(self, areas: Areas) -> sparse.csr_array:
        return self.matrix(areas, np.append(np.zeros(areas.kind.max(initial=0) + 1), 1.0))

    def unseen(self, seen_m2: sparse.csr_array) -> sparse.csr_array:
        polygons = sparse.diags_array((shapely.get_dimensions(self._given) == POLYGON).astype(float))
        unseen = (polygons @ (self.sizes * (1 - 1e-9) - seen_m2)).tocsr()
        unseen.data[unseen.data < 0] = 0
        unseen.eliminate_zeros()
        return unseen

    def integrate(
        self, tiles: Sequence[Raster], read: Reader, classes: int = 0, per_pixel: bool = False
    ) -> Areas:
        def over(cut: Fragments) -> list[tuple[Array, ...]]:
            shape, cell = cut.shape.astype(np.int32), cut.cell.astype(np.int32)
            return [
                (shape[fragment], cell[fragment], kind.astype(np.int8), amount)
                for fragment, kind, amount in integrate(cut, self.grid, tiles, read, classes, per_pixel)
            ]

        # Two batches are what lies inside the grid and outside it, and are seldom worth a thread each.
        if self._cuts and len(self._cuts) > 2:
            parts = each_in_threads(over, self._cuts, _BATCHES_AT_ONCE)
            release_memory()
        else:
            parts = list(map(over, self._fragments()))
        nothing = np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0, np.int8), np.zeros(0)
        return Areas(*map(np.concatenate, zip(nothing, *chain(*parts), strict=True)))

    def cut(self, features: Array) -> tuple[Array, Array, Array]:
        """The pieces of features, given in the grid's CRS, that lie in each shape; each one's shape and feature."""
        # Cutting a collection is not supported, and only its polygons can hold a proxy.
        parts, owner = simple_parts(self.shapes, POLYGON)
        pieces, part, feature = _intersect(parts, features)
        return pieces, owner[part], feature

    def weighted_sizes(self, features: gpd.GeoSeries, weights: Floats) -> Matrices:
        """For each column of (feature, any) weights: Σ weight × the m², m or count of each feature."""
        sums = [self.nothing() for _ in weights.T]
        # From south to north, so that each batch meets few of the shapes.
        order = np.argsort(shapely.bounds(features.to_numpy())[:, 1], kind="stable")
        for first in range(0, len(features), _FEATURES_AT_ONCE):
            batch = order[first : first + _FEATURES_AT_ONCE]
            sizes, shape, feature, _ = self.pieces(features.iloc[batch])
            for index, column in enumerate(weights[batch].T):
                amounts = sizes.data * column[feature[sizes.row]]
                sums[index] += by_cell(amounts, shape[sizes.row], sizes.col, len(self._given), self.grid)
        return sums

    def pieces(
        self, features: gpd.GeoDataFrame | gpd.GeoSeries
    ) -> tuple[sparse.coo_array, Array, Array, Array]:
        """The sizes of the features' pieces by cell, each piece's shape and feature, and the features."""
        moved = in_grid_crs(features.geometry.to_numpy(), features.crs, self.grid)
        pieces, shape, feature = self.cut(moved)
        return sizes_by_cell(pieces, self.grid).tocoo(), shape, feature, moved

    def bounds(self) -> tuple[Array, CRS]:
        return shapely.total_bounds(self._given), self._crs

    def polygon_areas(self, features: gpd.GeoDataFrame, kinds: Array, path: Path) -> Areas:
        """m² of each kind of polygon, and of `SEEN`. Where polygons overlap, the first counts."""
        sizes, shape, feature, moved = self.pieces(features)
        # Looking for overlaps is slow, so it waits until some cell holds more cover than ground.
        covered = by_cell(sizes.data, shape[sizes.row], sizes.col, len(self._given), self.grid)
        if ((covered - 1.001 * self.sizes).data > 1e-4 * self.grid.cell_size_m**2).any():
            text = Text("{file}: where polygons overlap, the first counts.", file=path.name)
            self.run_log.note("info", "landcover-overlaps", text)
            apart = gpd.GeoDataFrame(geometry=_without_overlaps(moved), crs=self.grid.crs)
            sizes, shape, feature, _ = self.pieces(apart)
        kind = np.append(kinds[feature[sizes.row]], np.full(sizes.nnz, SEEN))
        return Areas(np.tile(shape[sizes.row], 2), np.tile(sizes.col, 2), kind, np.tile(sizes.data, 2))

    def landcover(self, landcover: Landcover, what: object, compute: Callable[[Areas], Matrices]) -> Matrices:
        """Something worked out from the m² of each of `SUBCLASSES`, kept under the name `what`."""

        def measured() -> Matrices:
            if landcover not in self._class_areas:
                self._class_areas[landcover] = class_areas(self, landcover, self.run_log)
            return compute(self._class_areas[landcover])

        settings, files = cache_key(landcover, self.run_log)
        return self.kept([what, settings], files, measured)

    def corine(self, landcover: Landcover, class_weights: Floats) -> Measure:
        weights = np.append(TO_CLASSES @ class_weights, 0.0)
        return Measure(
            *self.landcover(landcover, weights.tolist(), lambda areas: [self.matrix(areas, weights)]),
            *self.landcover(landcover, "unseen", lambda areas: [self.unseen(self.seen(areas))]),
        )
