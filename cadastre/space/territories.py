"""Which share of a zone, or which point, lies in each of the user's territories. The grid plays no part."""

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from cadastre.core.arrays import Array, Floats
from cadastre.core.projection import LONLAT, project_shapes
from cadastre.core.shares import ratio
from cadastre.io.vector import valid_shapes
from cadastre.space.allocation import Allocation, extent
from cadastre.space.proxy import COAST

# Outlines that differ by less than this share of their area are one outline, drawn twice.
_SAME = 1e-3
_SLIVER = 1e-7
# Neighbours whose outlines were simplified apart overlap by less than this share of the smaller.
_LOOSE_BORDER = 0.02


def _twins(zones: Array, territories: Array) -> Array:
    """For each zone, a territory with the same outline, or -1."""
    zone, territory = shapely.STRtree(territories).query(
        shapely.point_on_surface(zones), predicate="intersects"
    )
    area = shapely.area(zones)[zone]
    alike = np.abs(shapely.area(territories)[territory] - area) < _SAME * area
    zone, territory, area = zone[alike], territory[alike], area[alike]
    same = shapely.equals_exact(zones[zone], territories[territory])
    same[~same] = (
        shapely.area(shapely.intersection(zones[zone[~same]], territories[territory[~same]]))
        > (1 - _SAME) * area[~same]
    )
    twins = np.full(len(zones), -1)
    twins[zone[same]] = territory[same]
    return twins


def zone_shares(allocation: Allocation, territories: gpd.GeoSeries) -> dict[str, sparse.csr_array]:
    """By proxy: (part, territory), the share of the part's proxy that lies in the territory."""
    parts, crs = allocation.parts, allocation.zones.crs
    shapes = valid_shapes(project_shapes(territories.to_numpy(), territories.crs, crs))[0]
    twin = _twins(allocation.zones.geometry.to_numpy(), shapes)[allocation.zone_of_part]
    # A zone that is itself a territory goes whole to that one and to those that hold it, and none to a neighbour.
    territory, part = shapely.STRtree(parts).query(shapes, predicate="intersects")
    shapely.prepare(shapes)
    whole = (twin[part] == territory) | shapely.covers(shapes[territory], parts[part])
    middle_inside = shapely.intersects(shapes[territory], shapely.point_on_surface(parts)[part])
    is_zone = np.isin(territory, twin)
    cut = ~whole & ((twin[part] < 0) | middle_inside | ~is_zone)
    pieces = parts[part]
    pieces[cut] = shapely.intersection(pieces[cut], shapes[territory[cut]])
    size = np.where(whole | cut, extent(pieces, parts[part]) / extent(parts, parts)[part], 0.0)
    whole |= size > np.where(twin[part] < 0, 1 - _SLIVER, 1 - _SAME)
    smaller = np.minimum(shapely.area(parts)[part], shapely.area(shapes)[territory])
    overlapping = ~is_zone & (shapely.area(pieces) > _LOOSE_BORDER * smaller)
    cut &= ~whole & (size > _SLIVER) & ((twin[part] < 0) | overlapping)
    # Where the territories tile a part, its shares must add up to 1 whatever the rounding.
    tiled = np.abs(np.bincount(part[cut], size[cut], len(parts)) - 1) < _SAME / 100
    overlay = allocation.overlay_of(pieces[cut])
    shares = {}
    for name, spread in allocation.spreads.items():
        share: Floats = whole.astype(np.float64)
        if cut.any():
            amount = spread.filling.weights(overlay, allocation.zone_of_part[part[cut]]).sum(axis=1)
            summed = np.bincount(part[cut], amount, len(parts))
            # Stretches of coastal water overlap, and a proxy's edge is found only roughly outside the grid.
            rough = (spread.filling.per_successor[allocation.zone_of_part] > 0) | (
                spread.filling.proxy.kind == COAST
            )
            complete = tiled & (np.isclose(summed, spread.part_totals, rtol=0.01, atol=0) | rough)
            total = np.where(complete, summed, spread.part_totals)[part[cut]]
            share[cut] = np.minimum(1, ratio(amount, total))
        shares[name] = sparse.csr_array((share, (part, territory)), shape=(len(parts), len(shapes)))
    return shares


def point_shares(lon: Array, lat: Array, territories: gpd.GeoSeries) -> sparse.csr_array:
    """(point, territory). A point on a border is shared between its sides."""
    shapes = valid_shapes(project_shapes(territories.to_numpy(), territories.crs, LONLAT))[0]
    territory, point = shapely.STRtree(shapely.points(lon, lat)).query(shapes, predicate="intersects")
    on_border = ~shapely.contains_xy(shapes[territory], lon[point], lat[point])
    sides = np.bincount(point, on_border, len(lon))[point]
    return sparse.csr_array(
        (1 / np.where(on_border, sides, 1), (point, territory)), shape=(len(lon), len(shapes))
    )
