"""Proxies in files: pixels, or points, lines and polygons that each have a weight."""

import re
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from cadastre.case.space import ProxySection
from cadastre.core.arrays import Array, Floats
from cadastre.core.corine import CLASSES
from cadastre.core.errors import InputError, listing
from cadastre.core.language import Text
from cadastre.core.projection import LONLAT, metres_per_unit
from cadastre.core.run_log import RunLog
from cadastre.io.raster import Raster, Window, open_rasters
from cadastre.io.table import read_columns
from cadastre.io.table.files import TABLE_SUFFIXES
from cadastre.io.vector import as_codes, find_column, has_shapes, parse_crs, read_layer

_KINDS = (Text("points"), Text("lines"), Text("polygons"))
# The largest value of each type, which no count reaches.
_FILLS = (2**15 - 1, 2**16 - 1, 2**31 - 1, 2**32 - 1)
_CLASS_COLUMN = re.compile(r"highway|vocation|importance|frc|.*class.*|road_?type", re.IGNORECASE)
_DENSITY = re.compile(r"densit|(per|/|hab)_?(km2|km²|ha\b)", re.IGNORECASE)
_PER_AREA = re.compile(
    r"(?:/|\bper)[ _]*(?:sq(?:uare|\.)?[ _]*)?(km|kilomet|ha|hectare|m(?=\^?[2²]|et))|\b(km|m)(?:\*\*|\^)?-2|\b(ha)-1"
)
_UNITS_PER_KM2 = {"k": 1.0, "h": 100.0, "m": 1e6}


def open_proxy_rasters(section: ProxySection, run_log: RunLog) -> list[Raster]:
    tiles = open_rasters(section.path or (), run_log, section.crs, section.layer)
    path = tiles[0].path
    if section.weight or section.where:
        raise InputError(
            f"{path}: a raster has no columns for `weight` or `where`. To choose a band, set `layer`."
        )
    if section.layer is None and tiles[0].bands > 1:
        text = Text(
            "{file}: the first of its {count} bands was read; `layer` chooses one.",
            file=path.name,
            count=tiles[0].bands,
        )
        run_log.note("warning", "proxy-first-band", text)
    # In a projection, all pixels are about as large, so densities share a zone as totals do.
    is_density = _DENSITY.search(f"{path.name} {tiles[0].title}")
    if is_density and tiles[0].crs.is_geographic and not _PER_AREA.search(tiles[0].unit.lower()):
        text = Text(
            "{file} is named as a density but states no unit per area, so it was read as totals per pixel, which "
            "favours high latitudes. Give its band a unit such as persons/km2.",
            file=path.name,
        )
        run_log.note("warning", "proxy-density-as-totals", text)
    return tiles


def pixel_km2(raster: Raster, window: Window) -> Floats:
    """(row, 1): the rough ground area of the pixels."""
    area_km2 = abs(raster.transform.determinant) * (metres_per_unit(raster.crs) / 1e3) ** 2
    latitude = raster.transform.f + raster.transform.e * (window.row_off + np.arange(window.height) + 0.5)
    shrinking = np.abs(np.cos(np.radians(latitude))) if raster.crs.is_geographic else np.ones(window.height)
    return np.asarray(area_km2 * shrinking[:, None])


def read_amounts(raster: Raster, window: Window, run_log: RunLog) -> tuple[Floats, Array]:
    """The total in each pixel, with blanks as zero, and where the raster is not blank."""
    pixels = raster.read(window)
    values, known = pixels.filled(0), ~np.ma.getmaskarray(pixels)
    if values.dtype.kind != "f" and (fill := np.iinfo(values.dtype).max) in _FILLS and values.max() == fill:
        text = Text(
            "{file}: pixels of {fill} were taken as having no data, so as zero.",
            file=raster.path.name,
            fill=fill,
        )
        run_log.note("gap", "proxy-fill-value", text)
        known &= values != fill
        values = np.where(known, values, 0)
    if values.dtype == np.uint8 and values.max() == 255:
        text = Text(
            "{file}: pixels of 255 were counted. If they mean no data, make 255 its nodata value.",
            file=raster.path.name,
        )
        run_log.note("warning", "proxy-255-counted", text)
    if values.min() < 0:
        text = Text("{file}: negative pixels were taken as zero.", file=raster.path.name)
        run_log.note("gap", "proxy-negative-pixels", text)
        known &= values >= 0
    amounts: Floats = np.maximum(values, 0, dtype=np.float64)
    if per_area := _PER_AREA.search(raster.unit.lower()):
        amounts *= pixel_km2(raster, window) * _UNITS_PER_KM2[per_area[per_area.lastindex or 1][0]]
    sample = values[::7, ::7][values[::7, ::7] > 0] if values.size > 10_000 else values[values > 0]
    if np.isin(sample, CLASSES).all() and len(np.unique(sample)) >= 3:
        text = Text(
            "{file}: its values look like CORINE's codes, yet were added up as amounts. Give it as [landcover], "
            "and weigh its classes with `corine`.",
            file=raster.path.name,
        )
        run_log.note("warning", "proxy-is-landcover", text)
    return amounts, known


def _table_points(path: Path, section: ProxySection, run_log: RunLog) -> gpd.GeoDataFrame:
    """A table with `x, y` or `lon, lat`, in longitude and latitude unless it has its `crs`."""
    weight, axes = [section.weight] if section.weight else [], ["x", "y", "lon", "lat"]
    text = [*section.where, *(weight if section.classes else [])]
    numbers = [*axes, *([] if section.classes else weight)]
    named = {name: name for name in (*weight, *section.where)}
    rows = read_columns(
        path, run_log, text=text, numbers=numbers, optional=[*axes, *named], rename=named, sheet=section.layer
    )
    for name, wanted in section.where.items():
        if not (chosen := rows[name].isin(wanted)).any():
            raise InputError(
                f"{path}: no row has {name} = {listing(wanted)}. It has: {listing(rows[name].unique())}."
            )
        rows = rows[chosen]
    given = [pair for pair in (axes[:2], axes[2:]) if rows[pair].notna().any().all()]
    if not given:
        raise InputError(
            f"{path}: a table serves as a proxy of points, with the columns x and y, or lon and lat. "
            "For lines or polygons, give a GeoPackage or a shapefile."
        )
    pair = given[0] if section.crs else given[-1]
    if pair == axes[:2] and not section.crs:
        raise InputError(f'{path}: its x and y have no CRS. State it beside its path: crs = "EPSG:2154".')
    crs = parse_crs(section.crs, str(path)) if section.crs else LONLAT
    crs = crs if pair == axes[:2] or crs.is_geographic else LONLAT
    x, y = rows[pair].to_numpy().T
    if (wrong := np.isnan(x + y) | (crs.is_geographic & ((np.abs(y) > 90) | (np.abs(x) > 360)))).any():
        raise InputError(
            f"{path}, row {rows.index[wrong][0]}: ({x[wrong][0]:.10g}, {y[wrong][0]:.10g}) is not a place in "
            f"{crs.name}. Correct it, or `crs`."
        )
    return gpd.GeoDataFrame(rows[weight], geometry=shapely.points(x, y), crs=crs)


def _comparable(features: gpd.GeoDataFrame, section: ProxySection, run_log: RunLog) -> gpd.GeoDataFrame:
    """Counts, metres and m² cannot be added, so only the commonest kind stays. Totals of either kind can."""
    assert section.path is not None
    kind = shapely.get_dimensions(features.geometry.to_numpy())
    if section.weight and not section.classes and (kind == 1).sum() < (kind != 1).sum():
        kept = kind != 1
    else:
        kept = kind == 2 - np.bincount(kind, minlength=3)[::-1].argmax()
    if not kept.all():
        left, others = ([_KINDS[one] for one in np.unique(kind[side])] for side in (~kept, kept))
        text = Text(
            "{file}: its {left} cannot be weighed against its {kept}, and were left out. "
            "Give each kind its own proxy, with `layer` or `where`.",
            file=section.path[0].name,
            left=left,
            kept=others,
        )
        run_log.note("warning", "proxy-mixed-shapes", text)
    return features[kept]


def _read_features(section: ProxySection, run_log: RunLog, within: tuple[Array, CRS]) -> gpd.GeoDataFrame:
    assert section.path is not None
    if section.path[0].suffix.lower() in TABLE_SUFFIXES and not has_shapes(section.path[0]):
        tables = [_table_points(path, section, run_log) for path in section.path]
        return pd.concat([table.to_crs(tables[0].crs) for table in tables], ignore_index=True)
    features = read_layer(
        section.path, run_log, layer=section.layer, where=section.where, crs=section.crs, within=within
    )
    return _comparable(features, section, run_log)


def _note_unused_classes(features: gpd.GeoDataFrame, path: Path, run_log: RunLog) -> None:
    columns = [name for name in features if _CLASS_COLUMN.fullmatch(name) and features[name].nunique() > 1]
    if columns and (shapely.get_dimensions(features.geometry.to_numpy()) == 1).all():
        text = Text(
            "{file}: its lines count by length alone, so a lane weighs as much as a motorway, though {column} gives "
            'their classes. Set classes = "osm" or "ign", or name a `weight`.',
            file=path.name,
            column=columns[0],
        )
        run_log.note("warning", "network-by-length", text)


def read_weighted_features(
    section: ProxySection, run_log: RunLog, within: tuple[Array, CRS]
) -> tuple[gpd.GeoDataFrame, Floats]:
    assert section.path is not None
    features = _read_features(section, run_log, within)
    path = section.path[0]
    if section.weight is None:
        _note_unused_classes(features, path, run_log)
        return features, np.ones(len(features))
    if (
        _DENSITY.search(section.weight)
        and not section.classes
        and features.geom_type.str.contains("Polygon").any()
    ):
        text = Text(
            "{file}: {column} was taken as the total of each polygon. If it is a density, multiply it by the area.",
            file=path.name,
            column=section.weight,
        )
        run_log.note("warning", "proxy-density-as-total", text)
    column = features[find_column(features.columns, section.weight, path)]
    if isinstance(section.classes, dict):
        texts = as_codes(column)
        weights, cure = texts.map(section.classes), "Add them to `classes`, with 0 to leave them out."
    else:
        texts = column.astype("str").fillna("").str.replace("[\\s\u00a0\u202f]", "", regex=True)
        if texts.str.fullmatch(r"([1-9]\d{0,2},\d{3})|[^,]*").all() and texts.str.contains(",").any():
            raise InputError(
                f"{path}: {texts[texts.str.contains(',')].iloc[0]!r} in {section.weight} may hold a decimal comma "
                "or a thousands separator. Store the column as numbers."
            )
        weights = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
        cure = "Give numbers from 0 up, or turn classes into numbers with `classes`."
    blank = (texts == "").to_numpy()
    numbers = weights.to_numpy(dtype=float, na_value=np.nan)
    wrong = ~blank & ~(np.isfinite(numbers) & (numbers >= 0))
    if wrong.any():
        raise InputError(
            f"{path}: {listing(texts[wrong].unique())} in {section.weight} cannot be weights. {cure}"
        )
    if blank.any():
        text = Text(
            "{file}: {count:,} features near the zones have a blank {column}, taken as zero.",
            file=path.name,
            count=blank.sum(),
            column=section.weight,
        )
        run_log.note("gap", "proxy-blank-weights", text)
    return features, np.where(blank, 0.0, numbers)
