"""Where the rows of a user's table are: at a point, or in a zone."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from cadastre.case.natural import EventsSection
from cadastre.core.arrays import Array, Floats, Integers
from cadastre.core.errors import InputError, listing, suggestion
from cadastre.core.language import Text
from cadastre.core.shares import ratio
from cadastre.inventory.activity.rows import known_zones
from cadastre.inventory.outlines import read_zones
from cadastre.io.vector import parse_crs
from cadastre.space.context import Context

COORDINATES = ("lon", "lat", "x", "y")


def refuse(wrong: Array | pd.Series, rows: pd.DataFrame, path: Path, problem: str) -> None:
    """An error that names the wrong rows, if there are any."""
    if np.any(wrong):
        raise InputError(f"{path}, row {listing(rows.index[np.asarray(wrong)], 5)}: {problem}")


def positions(names: pd.Series, known: pd.Index, path: Path, cure: str) -> Integers:
    """The position of each of a column's names among the known ones."""
    found: Integers = known.get_indexer(pd.Index(names)).astype(np.int64)
    if (found < 0).any():
        row = names.index[found < 0][0]
        hint = suggestion(names[row], known)
        raise InputError(f"{path}, row {row}: unknown {names.name} {names[row]!r}.{hint} {cure}")
    return found


def listed_zones(zones: gpd.GeoDataFrame, codes: pd.Series, path: Path) -> tuple[gpd.GeoDataFrame, Integers]:
    """The zones that the rows name, and each row's position among them."""
    used, which = np.unique(known_zones(codes, zones, path), return_inverse=True)
    return zones.iloc[used], which


def normalised(weights: sparse.csr_array) -> sparse.csr_array:
    """Each row over its sum."""
    totals = weights.sum(axis=1)
    return (sparse.diags_array(1 / np.where(totals > 0, totals, 1.0)) @ weights).tocsr()


def at_cells(cells: Integers, size: int) -> sparse.csr_array:
    """(point, cell), with an empty row for a point outside."""
    inside = np.flatnonzero(cells >= 0)
    return sparse.csr_array((np.ones(len(inside)), (inside, cells[inside])), shape=(len(cells), size))


def locate(context: Context, section: EventsSection, rows: pd.DataFrame) -> tuple[sparse.csr_array, Integers]:
    """The share of each place in each cell (place, cell), and each row's place. A point comes before a zone."""
    grid, path = context.grid, section.path
    by_degrees, by_xy = (
        rows[list(pair)].notna().all(axis=1).to_numpy() for pair in (("lon", "lat"), ("x", "y"))
    )
    by_xy = by_xy & ~by_degrees
    by_zone = ~(by_degrees | by_xy)
    refuse(
        by_zone & rows["zone"].eq(""), rows, path, "no place. Give `lon` and `lat`, `x` and `y`, or `zone`."
    )
    refuse(
        (rows["lat"].abs() > 90) | (rows["lon"].abs() > 360), rows, path, "`lon` and `lat` must be degrees."
    )
    idle = {"zones": section.zones and not by_zone.any(), "crs": section.crs and not by_xy.any()}
    for key in (key for key in idle if idle[key]):
        text = Text(
            "{file}: `{key}` has no effect, since every row is placed otherwise. `lon` and `lat` "
            "come first, then `x` and `y`, then `zone`.",
            file=path.name,
            key=key,
        )
        context.run_log.note("warning", "setting-unmatched", text)
    cells = np.full(len(rows), -1)
    lon, lat, x, y = rows[list(COORDINATES)].to_numpy().T
    cells[by_degrees] = grid.cell_of(lon[by_degrees], lat[by_degrees])
    if by_xy.any():
        if section.crs is None:
            raise InputError(
                f'{path}: `x` and `y` need their CRS beside the path, such as crs = "EPSG:2154".'
            )
        cells[by_xy] = grid.cell_of(x[by_xy], y[by_xy], parse_crs(section.crs, str(path)))
    distinct, place = np.unique(cells, return_inverse=True)
    shares = [at_cells(distinct, grid.size)]
    if by_zone.any():
        if section.zones is None:
            raise InputError(f"{path}: its zones need outlines. Add zones = {{ path, id }} beside the path.")
        zones, which = listed_zones(read_zones(section.zones, context.run_log), rows["zone"][by_zone], path)
        place[by_zone] = len(distinct) + which
        shares.append(
            normalised(context.grid_overlay.overlay(zones.geometry.to_numpy(), zones.crs).sizes)[:, :-1]
        )
    return sparse.vstack(shares, format="csr"), place


def by_land_cover(
    context: Context, zones: gpd.GeoDataFrame, class_weights: Floats
) -> tuple[sparse.csr_array, Array]:
    """(zone, cell) shares by these CORINE classes, and which zones have none and are spread by area."""
    assert context.grid_overlay.landcover is not None
    overlay = context.grid_overlay.overlay(zones.geometry.to_numpy(), zones.crs)
    weight, unseen_m2 = overlay.corine(context.grid_overlay.landcover, class_weights)
    total, seen_m2 = weight.sum(axis=1), overlay.sizes.sum(axis=1) - unseen_m2.sum(axis=1)
    # Land that the map does not show takes the mean density of the rest of its zone.
    density = ratio(total, seen_m2)
    lacking = total == 0
    weight = (
        weight + sparse.diags_array(density) @ unseen_m2 + sparse.diags_array(lacking * 1.0) @ overlay.sizes
    )
    return normalised(weight)[:, :-1], lacking
