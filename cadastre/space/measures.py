"""How much of a proxy lies in each cell of each shape, whatever it is read from."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from cadastre.case.space import ProxySection
from cadastre.core.arrays import Array, Floats
from cadastre.core.cache import Matrices
from cadastre.core.errors import InputError
from cadastre.core.language import Text
from cadastre.core.run_log import RunLog
from cadastre.io.raster import Raster, Window, is_raster, open_rasters
from cadastre.space import refinement
from cadastre.space.class_areas import cache_key, pixel_size_m, weights_at
from cadastre.space.coverage import Reader
from cadastre.space.fragments import LINE, POLYGON
from cadastre.space.landcover_maps import RasterCover
from cadastre.space.networks import NETWORKS, ground_served, read_network
from cadastre.space.proxy import Exponent, Proxy
from cadastre.space.proxy_files import open_proxy_rasters, pixel_km2, read_amounts, read_weighted_features
from cadastre.space.sea import coastal_sea_m2, land_m2, sea_m2
from cadastre.space.zone_overlay import Measure, ZoneOverlay

# In sides of a cell: a proxy this fine gains nothing by being refined, and one this coarse shows on the map.
_FINE, _COARSE = 0.25, 4.0
_FAR_LARGER = 2.0


def measure(proxy: Proxy, overlay: ZoneOverlay) -> Measure:
    match proxy.kind:
        case "landcover":
            assert proxy.landcover is not None and proxy.class_weights is not None
            return overlay.corine(proxy.landcover, proxy.exponent.of_weights(proxy.class_weights))
        case "network":
            *weights, unseen_m2, _ = _networks(proxy, overlay)
            return Measure(
                weights[NETWORKS.index(proxy.network)], unseen_m2 if proxy.hands_over else overlay.nothing()
            )
        case "file":
            assert proxy.section is not None and proxy.section.path is not None
            compute = _pixel_sums if is_raster(proxy.section.path[0], overlay.run_log) else _feature_sums
            return Measure(
                *overlay.kept(*_inputs(proxy, overlay), partial(compute, proxy, proxy.section, overlay))
            )
        case "sea":
            return Measure(sea_m2(overlay), overlay.nothing())
        case "land":
            return Measure(land_m2(overlay), overlay.nothing())
        case "coast":
            return Measure(coastal_sea_m2(overlay), overlay.nothing())
        case _:
            return overlay.area()


def measure_file(section: ProxySection, overlay: ZoneOverlay) -> Measure:
    """The amounts in a file as they stand, such as inhabitants."""
    return measure(Proxy("", "file", section), overlay)


def road_share(proxy: Proxy, overlay: ZoneOverlay) -> float:
    """The part of road traffic that the classes in a network carry."""
    return float(_networks(proxy, overlay)[-1].sum())


def _inputs(proxy: Proxy, overlay: ZoneOverlay) -> tuple[list[object], list[Path]]:
    """The settings and the files that a proxy's measure depends on."""
    section, run_log = proxy.section, overlay.run_log
    settings: list[object] = [proxy.kind, proxy.name, proxy.network, proxy.exponent, proxy.is_roads]
    files: list[Path] = []
    if section is not None and section.path is not None:
        settings += [section.model_dump(exclude={"path", "cap", "fallback"}), overlay.extent[0].tolist()]
        files += section.path
        if is_raster(section.path[0], run_log):
            tiles = open_rasters(section.path, run_log, section.crs, section.layer)
            files = [part for raster in tiles for part in raster.files]
    if proxy.network_weights is not None:
        settings.append(proxy.network_weights.to_csv())
    if proxy.landcover is not None and proxy.class_weights is not None:
        of_cover, cover_files = cache_key(proxy.landcover, run_log)
        settings, files = [*settings, of_cover, proxy.class_weights.tolist()], files + cover_files
    if proxy.refine is not None:
        of_fine, fine_files = _inputs(proxy.refine, overlay)
        settings, files = [*settings, of_fine], files + fine_files
    return settings, files


def _beyond_roads(roads: gpd.GeoSeries, section: ProxySection, overlay: ZoneOverlay) -> sparse.csr_array:
    served = ground_served(roads)
    if served is None:
        return overlay.nothing()
    (seen_m2,) = overlay.weighted_sizes(served, np.ones((len(served), 1)))
    hull = gpd.GeoSeries([shapely.box(*roads.total_bounds)], crs=roads.crs)
    if section.path and shapely.area(served.to_numpy()).sum() > _FAR_LARGER * hull.iloc[0].area:
        share = overlay.weighted_sizes(hull, np.ones((1, 1)))[0].sum() / max(seen_m2.sum(), 1.0)
        if share < 1 / _FAR_LARGER:
            text = Text(
                "{file}: its roads span {share:.0%} of the ground around them, yet take all the traffic of "
                "that ground. "
                "If the layer merely stops there, give one that reaches further.",
                file=section.path[0].name,
                share=share,
            )
            overlay.run_log.note("warning", "network-stops", text)
    return overlay.unseen(seen_m2)


def _networks(proxy: Proxy, overlay: ZoneOverlay) -> Matrices:
    """Each network of the file, the m² past its edge, and its share of road traffic. The file is read once."""

    def compute() -> Matrices:
        assert proxy.section is not None and proxy.network_weights is not None
        lines, weights, share = read_network(
            proxy.section, proxy.network_weights, overlay.run_log, overlay.extent
        )
        sums = overlay.weighted_sizes(lines, proxy.exponent.of_weights(weights))
        return [
            *sums,
            _beyond_roads(lines[weights[:, 0] > 0], proxy.section, overlay),
            sparse.csr_array([[share]]),
        ]

    any_network = replace(proxy, name="", network="", is_roads=False)
    return overlay.kept(*_inputs(any_network, overlay), compute, remember=True)


def _finer(proxy: Proxy, section: ProxySection, size_m: float, overlay: ZoneOverlay) -> Proxy | None:
    """The proxy that refines pixels or polygons of this size, if any is needed. Warns if one is lacking."""
    assert section.path is not None
    cell_m = overlay.grid.cell_size_m
    if proxy.refine is None and proxy.name and size_m >= _COARSE * cell_m and not overlay.is_covering:
        text = Text(
            "{file} is about {size:,.0f} m fine, and the grid {cell:,.0f} m, so its pixels or polygons will show on "
            "the map. Give a finer proxy, or [landcover] and `refine`.",
            file=section.path[0].name,
            size=size_m,
            cell=cell_m,
        )
        overlay.run_log.note("warning", "proxy-coarse", text)
    return proxy.refine if section.refine or size_m >= _FINE * cell_m else None


def _read_totals(
    exponent: Exponent, blank_is_seen: bool, run_log: RunLog, raster: Raster, window: Window
) -> tuple[Array, Array]:
    values, known = read_amounts(raster, window, run_log)
    if exponent.power != 1:
        area_km2 = pixel_km2(raster, window)
        values = exponent.of_density(values / area_km2) * area_km2
    return values, known | blank_is_seen


def _read_reach(raster: Raster, window: Window) -> tuple[Array, Array]:
    shape = (window.height, window.width)
    return np.zeros(shape), np.ones(shape, dtype=bool)


def _pixel_sums(proxy: Proxy, section: ProxySection, overlay: ZoneOverlay) -> Matrices:
    run_log, tiles = overlay.run_log, open_proxy_rasters(section, overlay.run_log)
    # Population grids leave empty pixels blank, so only what lies past the edge is unseen. Yet one
    # country's blanks must not hide its neighbour's tile, so several tiles have their reach measured apart.
    read = partial(_read_totals, proxy.exponent, len(tiles) == 1, run_log)
    fine = _finer(proxy, section, refinement.pixel_m(tiles[0]), overlay)
    fine_m = fine and fine.landcover and pixel_size_m(fine.landcover, run_log)
    if fine is not None and not fine_m:
        squares, totals = refinement.pixel_polygons(tiles, read, overlay)
        weight, areas = _refined(squares, totals, fine, overlay), None
    else:
        parts: tuple[list[Raster], Reader] = tiles, read
        if fine is not None and fine_m:
            assert fine.landcover is not None and fine.class_weights is not None
            covers = [RasterCover(one, run_log) for one in fine.landcover]
            sample = partial(weights_at, covers, fine.class_weights)
            parts = refinement.divided_pixels(tiles, read, sample, fine_m, fine.name, overlay)
        areas = overlay.integrate(*parts, per_pixel=True)
        weight = overlay.matrix(areas, np.array([1.0, 0.0]))
    reach = overlay.integrate(tiles, _read_reach) if areas is None or len(tiles) > 1 else areas
    return [weight, overlay.unseen(overlay.seen(reach))]


def _refined(polygons: gpd.GeoSeries, totals: Floats, fine: Proxy, overlay: ZoneOverlay) -> sparse.csr_array:
    if polygons.empty:
        return overlay.nothing()
    whole = overlay.of(polygons.to_numpy(), polygons.crs, same_extent=False)
    return refinement.refined_polygons(overlay, whole, totals, partial(measure, fine))


def _feature_sums(proxy: Proxy, section: ProxySection, overlay: ZoneOverlay) -> Matrices:
    assert section.path is not None
    features, weights = read_weighted_features(section, overlay.run_log, overlay.extent)
    shapes, weights = features.geometry[weights > 0], weights[weights > 0]
    dimension = shapely.get_dimensions(shapes.to_numpy())
    are_totals = bool(section.weight and not section.classes)
    if are_totals and len(shapes) and (dimension == POLYGON).all():
        return [_polygon_totals(proxy, section, shapes, weights, overlay), overlay.nothing()]
    if section.refine and len(shapes):
        raise InputError(
            f"{section.path[0]}: `refine` needs a raster, or polygons whose `weight` is their total."
        )
    if are_totals:
        # The weight of a polygon, or of a feature of several points, is its total, such as its inhabitants.
        several = (shapes.geom_type == "MultiPoint").to_numpy()
        weights[several] /= shapely.get_num_geometries(shapes.to_numpy()[several])
    weights = proxy.exponent.of_weights(weights)
    if are_totals and (whole := dimension == POLYGON).any():
        weights[whole] /= overlay.of(shapes.to_numpy()[whole], shapes.crs).sizes.sum(axis=1)
    has_edge = proxy.is_roads and (dimension == LINE).all()
    return [
        *overlay.weighted_sizes(shapes, weights[:, None]),
        _beyond_roads(shapes, section, overlay) if has_edge else overlay.nothing(),
    ]


def _polygon_totals(
    proxy: Proxy, section: ProxySection, polygons: gpd.GeoSeries, totals: Floats, overlay: ZoneOverlay
) -> sparse.csr_array:
    assert section.path is not None
    area_m2 = overlay.of(polygons.to_numpy(), polygons.crs).sizes.sum(axis=1)
    per_m2 = proxy.exponent.of_density(1e6 * totals / area_m2) / 1e6
    weight, covered_m2 = overlay.weighted_sizes(polygons, np.column_stack([per_m2, np.ones(len(per_m2))]))
    # Polygons do not say whether the ground between them is empty or unknown.
    share = covered_m2.sum(axis=1) / overlay.sizes.sum(axis=1)
    if (share > 0.99).any() and ((share > 0.05) & (share < 0.9)).any():
        text = Text(
            "{file}: its polygons cover some zones whole and others in part. The bare parts "
            "get nothing: if the layer merely stops there, give one that reaches further.",
            file=section.path[0].name,
        )
        overlay.run_log.note("warning", "proxy-bare-parts", text)
    fine = _finer(proxy, section, float(np.sqrt(np.median(area_m2))), overlay)
    return weight if fine is None else _refined(polygons, per_m2 * area_m2, fine, overlay)
