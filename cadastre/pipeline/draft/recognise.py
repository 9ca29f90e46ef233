"""What each file of a folder is, told from its name and a quick look inside."""

import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pyogrio
import rasterio

from cadastre.case.meteo import MeteoSection
from cadastre.core.corine import CLASSES
from cadastre.core.errors import InputError
from cadastre.core.folder import MANIFEST
from cadastre.core.run_log import RunLog
from cadastre.core.text import fold
from cadastre.core.units import split_unit
from cadastre.inventory.roles import ROLES
from cadastre.io.netcdf import attribute, is_netcdf, open_netcdf
from cadastre.io.table import Table, read_table
from cadastre.io.table.files import TABLE_SUFFIXES
from cadastre.reference.pollutant_names import shipped_names
from cadastre.space.legends import product_named
from cadastre.weather.files import read_records
from cadastre.weather.record import Record

Role = Literal[
    "domain",
    "weather",
    "landcover",
    "population",
    "roads",
    "outlines",
    "table",
    "sites",
    "gridded",
    "unknown",
]

MOST_FILES = 2000
_DOMAIN = re.compile(r"geo_em.*|wrfinput.*|namelist\.wps|GRIDDESC.*|GRIDCRO2D.*|COORD_.*|domainlist\.nml")
_WEATHER = re.compile(r".*\.(epw|gri?b[12]?)", re.IGNORECASE)
_RASTERS = (".tif", ".tiff", ".vrt", ".asc", ".img")
_LAYERS = (".gpkg", ".shp", ".geojson", ".fgb", ".gdb", ".tab", ".zip")
_POPULATION = re.compile(
    r"(?<![a-z])(pop(?![a-z])|popul|ghs.?pop|worldpop|filosofi|habitants)", re.IGNORECASE
)
_CORINE = re.compile(r"clc|corine", re.IGNORECASE)
_TRAFFIC = ("vehiclesperday", "tmja", "aadt", "dtv", "traffic", "trafic")
_ROLE_HEADERS = {name for names in ROLES.values() for name in names}


@dataclass(frozen=True)
class Finding:
    path: Path
    role: Role
    # Case keys that go with it, beside `path`.
    keys: dict[str, Any] = field(default_factory=dict)
    # A table, or the first and last times of weather.
    content: Any = None


def data_files(folder: Path) -> Iterator[Path]:
    """At any depth, but for hidden files and the results of runs."""
    for parent, folders, names in os.walk(folder):
        if MANIFEST in names:
            folders.clear()
            continue
        databases = [name for name in folders if name.lower().endswith(".gdb")]
        folders[:] = sorted(name for name in folders if name[0] != "." and name not in databases)
        yield from (
            Path(parent, name) for name in sorted([*names, *databases]) if not name.startswith((".", "~$"))
        )


def recognise(path: Path) -> Finding | None:
    """None for a file of no kind that holds data, such as a shapefile's side files."""
    suffix = path.suffix.lower()
    try:
        with warnings.catch_warnings(action="ignore"):
            if _DOMAIN.fullmatch(path.name):
                return Finding(path, "domain")
            if suffix == ".pbf":
                return Finding(path, "roads", {"classes": "osm"})
            if suffix in _RASTERS:
                return _raster(path)
            if suffix in _LAYERS:
                return _layer(path)
            if suffix in (*TABLE_SUFFIXES, ".gz"):
                return _table(path)
            if _WEATHER.fullmatch(path.name):
                return _weather(path)
            return _netcdf(path) if is_netcdf(path) else None
    except (InputError, OSError, RuntimeError):  # GDAL's errors are of the last two kinds
        return Finding(path, "unknown")


def _weather(path: Path) -> Finding:
    found, _ = read_records(path, MeteoSection(path=(path,)), RunLog())
    records = [one for one in found if isinstance(one, Record) and one.quantity != "elevation_m"]
    if not records:
        return Finding(path, "unknown")
    stamps = np.concatenate([one.stamps for one in records]).astype("datetime64[s]")
    return Finding(path, "weather", content=None if records[0].typical_year else (stamps.min(), stamps.max()))


def _netcdf(path: Path) -> Finding:
    if legend := product_named(path.name):
        return Finding(path, "landcover", {"legend": legend})
    with open_netcdf(path) as dataset:
        units = [attribute(one, "units") for one in dataset.variables.values() if one.ndim >= 2]
    if (weather := _weather(path)).role == "weather":
        return weather
    if path.name.startswith("wrfchemi"):
        return Finding(path, "unknown")
    is_emission = any(re.match(r"(?i)([kmgt]?g|t|tonnes?|mol\w*)\b(?![ /]*m\W*3)", unit) for unit in units)
    return Finding(path, "gridded" if is_emission else "unknown")


def _raster(path: Path) -> Finding:
    if legend := product_named(path.name):
        return Finding(path, "landcover", {"legend": legend})
    if _POPULATION.search(path.name):
        return Finding(path, "population")
    if _CORINE.search(path.name):
        return Finding(path, "landcover")
    with rasterio.open(path) as raster:
        sample = raster.read(1, out_shape=(min(raster.height, 200), min(raster.width, 200)), masked=True)
    values = sample.compressed()[sample.compressed() > 0]
    # Values from 1 to 44 could be anything, but few maps besides CORINE go from 111 to 523.
    is_corine = len(values) and np.isin(values, [*CLASSES, 999]).all()
    return Finding(path, "landcover" if is_corine else "unknown")


def _layer(path: Path) -> Finding:
    layers = pyogrio.list_layers(path)
    if not len(layers):
        return Finding(path, "unknown")
    info = pyogrio.read_info(path, layer=layers[0][0])
    keys = {"layer": str(layers[0][0])} if len(layers) > 1 else {}
    columns, shape = {fold(name): str(name) for name in info["fields"]}, str(info["geometry_type"])
    if "Line" in shape:
        if counts := next((columns[name] for name in _TRAFFIC if name in columns), None):
            return Finding(path, "roads", keys | {"weight": counts})
        for classes, signs in {"osm": {"highway", "fclass"}, "ign": {"vocation", "importance"}}.items():
            if signs & columns.keys():
                return Finding(path, "roads", keys | {"classes": classes})
        return Finding(path, "unknown")
    if legend := product_named(path.name):
        return Finding(path, "landcover", {"legend": legend})
    if any(re.fullmatch(r"code(00|06|12|18|24|90)", name) for name in columns):
        return Finding(path, "landcover", keys)
    return Finding(path, "unknown" if "Point" in shape or shape == "None" else "outlines", keys)


def is_pollutant(header: str) -> bool:
    return any(shipped_names().known(name) for name in (header, split_unit(header)[0]))


def is_located(table: Table) -> bool:
    return any(table.find(*ROLES[role]) is not None for role in ("lon", "x"))


def _table(path: Path) -> Finding:
    try:
        table = read_table(
            path, RunLog(), lambda cell: 2 * is_pollutant(cell) + (fold(cell) in _ROLE_HEADERS)
        )
    except InputError:
        table = _last_year_sheet(path)
    is_long = table.find(*ROLES["pollutant"]) is not None and table.find(*ROLES["value"]) is not None
    if is_long or any(map(is_pollutant, table.headers)):
        return Finding(path, "table", content=table)
    if is_located(table) and table.find(*ROLES["site"]) is not None:
        return Finding(path, "sites", content=table)
    return _weather(path)


def _last_year_sheet(path: Path) -> Table:
    """An official workbook has a sheet per year."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        years = [
            name for name in CalamineWorkbook.from_path(path).sheet_names if re.fullmatch(r"\d{4}", name)
        ]
    except CalamineError:
        years = []
    if not years:
        raise InputError(f"{path}: it holds no single table.")
    return read_table(path, RunLog(), is_pollutant, sheet=max(years))
