"""The time and size of the report, on a synthetic region and a synthetic country.

Every pixel's land cover and population is drawn apart, so the maps pack worse than real ones.
"""

import re
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
import shapely
import xarray as xr
from affine import Affine

from benchmarks.harness import Figure, best_seconds
from benchmarks.release import beside_release
from cadastre.pipeline.build import build_emissions
from cadastre.pipeline.outputs import plan_output

WEST, SOUTH = 150_000, 6_100_000
CASE = """
grid = { crs = "EPSG:2154", resolution = 1000 }
period = { start = 2021-06-11, hours = 72, timezone = "Europe/Paris" }
landcover.path = "cover.tif"
meteo.path = "weather.nc"
proxies.population.path = "people.tif"
biogenic.model = "guenther"
inventory = [{ name = "synthetic", path = "inventory.csv", zones = { path = "zones.gpkg", id = "code" } }]
output = [{ format = "report" }, { format = "netcdf" }]
"""


def _write_case(folder: Path, nx: int, ny: int, zones: int) -> Path:
    random = np.random.default_rng(0)
    frame = shapely.box(WEST, SOUTH, WEST + 1000 * nx, SOUTH + 1000 * ny)
    seats = shapely.multipoints(random.uniform(frame.bounds[:2], frame.bounds[2:], (zones, 2)))
    shapes = shapely.clip_by_rect(
        shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=frame)), *frame.bounds
    )
    codes = [f"Z{number}" for number in range(zones)]
    gpd.GeoDataFrame({"code": codes}, geometry=shapes, crs=2154).to_file(folder / "zones.gpkg")
    keys = {
        "zone": codes,
        "sector": list("ABCDEFIJKL"),
        "pollutant": ["NOx", "SO2", "CO", "NH3", "NMVOC", "PM10", "PM25"],
    }
    rows = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    rows.assign(value=random.lognormal(0, 2, len(rows)).round(4), unit="t").to_csv(
        folder / "inventory.csv", index=False
    )
    rasters = {
        "cover.tif": random.choice([112, 121, 211, 231, 311, 312], (2 * ny, 2 * nx)).astype("int16"),
        "people.tif": random.lognormal(2, 2, (2 * ny, 2 * nx)).astype("float32"),
    }
    for name, values in rasters.items():
        placed = {"crs": "EPSG:2154", "transform": Affine(500, 0, WEST, 0, -500, SOUTH + 1000 * ny)}
        with rasterio.open(
            folder / name, "w", "GTiff", 2 * nx, 2 * ny, 1, dtype=values.dtype, **placed
        ) as raster:
            raster.write(values, 1)
    axes = {
        "valid_time": pd.date_range("2021-06-11", periods=73, freq="h"),
        "latitude": np.arange(54.0, 39, -0.5),
        "longitude": np.arange(-8.0, 14, 0.5),
    }
    sun = np.maximum(0, -np.cos(np.arange(73) * np.pi / 12))[:, None, None] * random.uniform(
        0.6, 1, (73, 30, 44)
    )
    weather = {
        "t2m": (list(axes), 288 + 14 * sun, {"units": "K"}),
        "ssrd": (list(axes), 3e6 * sun, {"units": "J m**-2"}),
    }
    xr.Dataset(weather, axes).to_netcdf(folder / "weather.nc")
    (folder / "case.toml").write_text(CASE)
    return folder / "case.toml"


def _figures(folder: Path, nx: int, ny: int, zones: int, most_seconds: float | None) -> list[Figure]:
    folder.mkdir()
    (emissions,) = build_emissions(_write_case(folder, nx, ny, zones))
    (report,), (day, *_) = (plan_output(emissions, output) for output in emissions.outputs)
    day_seconds = best_seconds(lambda: day.write({day.files[0]: folder / "day.nc"}), 2)
    (folder / "day.nc").unlink()
    start = time.perf_counter()
    report.write({report.files[0]: folder / "page.html"})
    seconds, page = time.perf_counter() - start, (folder / "page.html").read_bytes()
    coarsened = re.search(r"mean of (\d+ × \d+) cells", page.decode())
    work = f"Report of {nx * ny:,} cells, {zones:,} zones, 70 fields and vegetation"
    return [
        Figure(
            f"{work}: time",
            f"{seconds:.1f} s, {seconds / (3 * day_seconds):.1f} × writing its 3 days of NetCDF",
            f"{most_seconds:g} s" if most_seconds else "",
            seconds <= most_seconds if most_seconds else None,
        ),
        Figure(
            f"{work}: size",
            f"{len(page) / 1e6:.1f} MB, " + (f"coarsened {coarsened[1]}" if coarsened else "full resolution"),
            "under 15 MB",
            len(page) < 15e6,
        ),
    ]


def measure(scratch: Path, quick: bool) -> list[Figure]:
    region = _figures(scratch / "region", 425, 306, 4485, 15)
    if quick:
        return region
    pair = beside_release(scratch, ["run", scratch / "region/case.toml", "--out"], 3)
    region.append(pair.figure("That region's whole run, with its report and 3 days of NetCDF"))
    return region + _figures(scratch / "country", 1100, 1050, 35_000, None)
