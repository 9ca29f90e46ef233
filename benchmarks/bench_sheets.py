"""Sheets for a country's worth of territories, from synthetic inputs."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.harness import CADASTRE, Figure, whole_process

WEST, SOUTH = 150_000, 6_100_000
POLLUTANTS = ["NOx", "SO2", "CO", "NH3", "NMVOC", "PM10", "PM25"]
CASE = """
grid = { crs = "EPSG:2154", resolution = 1000 }
period = { start = 2021-06-11, hours = 24, timezone = "Europe/Paris" }
[[inventory]]
name = "synthetic"
path = "inventory.csv"
year = 2019
zones = { path = "zones.gpkg", id = "code" }
[[output]]
territories = { path = "zones.gpkg", id = "code" }
population = "people"
format = "sheets"
language = "fr"
sectors = "PCAET"
years = [2014, 2015, 2016, 2017, 2018, 2019]
targets = "PREPA"
"""


def _write_case(folder: Path, side_km: int, zones: int, sectors: list[str], years: range) -> Path:
    folder.mkdir()
    random = np.random.default_rng(0)
    frame = shapely.box(WEST, SOUTH, WEST + 1000 * side_km, SOUTH + 1000 * side_km)
    seats = shapely.multipoints(random.uniform(frame.bounds[:2], frame.bounds[2:], (zones, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=frame))
    # As many corners as real outlines have.
    shapes = shapely.segmentize(shapely.clip_by_rect(cells, *frame.bounds), 300)
    columns = {
        "code": [f"Z{number}" for number in range(zones)],
        "people": random.integers(500, 90_000, zones),
    }
    gpd.GeoDataFrame(columns, geometry=shapes, crs=2154).to_file(folder / "zones.gpkg")
    keys = {"zone": columns["code"], "year": years, "sector": sectors, "pollutant": POLLUTANTS}
    rows = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    rows = rows.assign(value=random.lognormal(0, 1, len(rows)).round(4), unit="t")
    rows.to_csv(folder / "inventory.csv", index=False)
    (folder / "case.toml").write_text(CASE)
    return folder / "case.toml"


def measure(scratch: Path, quick: bool) -> list[Figure]:
    count, side_km = (125, 235) if quick else (1250, 740)
    case = _write_case(scratch / "sheets", side_km, count, list("ABCDEFIJKL"), range(2014, 2020))
    usage = whole_process([*CADASTRE, "run", case, "--out", case.parent / "out"])
    sizes = [page.stat().st_size for page in case.parent.glob("out/sheets/territories/Z*.html")]
    figure = Figure(
        f"{len(sizes):,} sheets of six years and seven pollutants, whole run",
        f"{usage.seconds:.0f} s, {usage.peak_mb:,.0f} MB, {np.mean(sizes) / 1000:.0f} kB a sheet",
        "" if quick else "2 minutes",
        None if quick else usage.seconds <= 120,
    )
    return [figure]
