"""A country the size of France at 1 km."""

import shutil
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import netCDF4
import numpy as np
from affine import Affine
from rasterio.features import rasterize

from benchmarks.country import CORNER_M, NETCDF, VEGETATION, Country
from benchmarks.harness import CADASTRE, Figure, best_seconds, whole_process
from benchmarks.release import beside_release
from cadastre.case.netcdf import NetcdfOutput
from cadastre.pipeline.build import build_emissions
from cadastre.pipeline.workers import write_files
from cadastre.writers import netcdf

_FIRST_HOUR = "import cadastre, sys, time; cadastre.build(sys.argv[1]).hourly(hours=1); print(time.time())"


def _first_hour_s(case: Path) -> float:
    """From the start of a new process until it holds the hour's fields."""
    start = time.time()
    return float(whole_process([sys.executable, "-c", _FIRST_HOUR, case]).output) - start


def _annual_maps(country: Country) -> list[Figure]:
    out, (width_km, height_km) = country.folder / "out", country.size_km
    pair = beside_release(country.folder.parent, ["run", country.case("annual", 24), "--out"], 2)
    cold = pair.ours
    numbered = list(zip(country.zones.geometry, range(1, len(country.zones) + 1), strict=True))
    pixels = Affine(100, 0, CORNER_M[0], 0, 100, CORNER_M[1])
    gdal_s = best_seconds(
        lambda: rasterize(numbered, (10 * height_km, 10 * width_km), transform=pixels, dtype="int32"), 2
    )
    other = country.case("other", 1, NETCDF + 'scale = [{ factor = 0.7, sector = "07" }]', start="2022-01-10")
    warm_s = min(_first_hour_s(other) for _ in range(6))  # the first fills the cache
    command_s = whole_process([*CADASTRE, "run", other, "--out", out]).seconds
    shutil.rmtree(out)
    return [
        Figure(
            f"{len(country.zones):,} zones, 100 m land cover, 11 sectors, 7 pollutants: "
            "inputs to annual.nc, empty cache",
            f"{cold.seconds:.1f} s, {cold.peak_mb:.0f} MB",
            "45 s, 2 GB",
            cold.seconds <= 45 and cold.peak_mb <= 2000,
        ),
        pair.figure("The same, beside the release"),
        Figure(
            "The same, against GDAL's rasterizing of the zones",
            f"{cold.seconds / gdal_s:.1f} times its {gdal_s:.1f} s",
            "aim: 3 times",
        ),
        Figure(
            "The same with another period and a scenario, to the first hour in Python",
            f"{warm_s:.1f} s",
            "3 s",
            warm_s <= 3,
        ),
        Figure(
            "That hour by `cadastre run`, which also writes annual.nc and the outlines", f"{command_s:.1f} s"
        ),
    ]


def _plain_netcdf4(path: Path, fields: dict[str, np.ndarray], **storage: object) -> None:
    with netCDF4.Dataset(path, "w") as dataset:
        for name, size in zip("tyx", next(iter(fields.values())).shape, strict=True):
            dataset.createDimension(name, size)
        for name, values in fields.items():
            dataset.createVariable(name, "f4", tuple("tyx"), fill_value=False, **storage)[:] = values


def _timed(write: Callable[[Path], object], scratch: Path) -> tuple[float, int]:
    """Seconds and bytes. The folder is then emptied, so that the disk's own pace stays out of it."""
    scratch.mkdir()
    seconds = best_seconds(partial(write, scratch), 1)
    size_bytes = sum(path.stat().st_size for path in scratch.rglob("*") if path.is_file())
    shutil.rmtree(scratch)
    return seconds, size_bytes


def _hourly_files(country: Country) -> list[Figure]:
    out, scratch = country.folder / "out", country.folder / "scratch"
    case = country.case("week", 168, VEGETATION + NETCDF)
    week = whole_process([*CADASTRE, "run", case, "--out", out])
    with netCDF4.Dataset(next(out.glob("netcdf/*"))) as day:
        day.set_auto_mask(False)
        ready = {name: field[:] for name, field in day.variables.items() if field.ndim == 3}
    shutil.rmtree(out)
    (emissions,) = build_emissions(case)

    def ours(day: int, **keys: object) -> tuple[float, int]:
        job = netcdf.plan(emissions, NetcdfOutput(format="netcdf", **keys))[day]
        return _timed(partial(write_files, job), scratch)

    def theirs(**storage: object) -> tuple[float, int]:
        return _timed(lambda folder: _plain_netcdf4(folder / "day.nc", ready, **storage), scratch)

    # Turn about, so that a slow spell of the machine falls on both. Each side keeps its best of three a day.
    rounds = np.array([[(ours(day), theirs()) for day in range(7)] for _ in range(3)])
    (ours_s, size_bytes), (plain_s, _) = rounds.min(axis=0).sum(axis=0)
    fast_s, fast_bytes = ours(0, compress=True)
    _, rounded_bytes = ours(0, compress=True, significant_bits=10)
    slow_s, slow_bytes = theirs(compression="zlib", complevel=1, shuffle=True)
    return [
        Figure(
            f"A week of that grid with vegetation ({size_bytes / 1e9:.1f} GB): computing and writing the days",
            f"{plain_s / ours_s:.0%} of netCDF4's rate on ready-made arrays ({ours_s:.1f} s against {plain_s:.1f} s)",
            "60 %",
            plain_s / ours_s >= 0.6,
        ),
        Figure(
            "That week, whole process",
            f"{week.seconds:.0f} s, {week.peak_mb:.0f} MB",
            "2 GB",
            week.peak_mb <= 2000,
        ),
        Figure(
            "`compress = true`, a day, computing included",
            f"{slow_s / fast_s:.1f} times netCDF4's level 1; "
            f"{fast_bytes / 1e6:.0f} MB against its {slow_bytes / 1e6:.0f} MB, "
            f"and {rounded_bytes / 1e6:.0f} MB with 10 bits",
            "5 times",
            slow_s / fast_s >= 5,
        ),
    ]


def measure(scratch: Path, quick: bool) -> list[Figure]:
    small = Country(scratch / "small", (60, 50), 80)
    beside_release(scratch, ["run", small.case("compile", 2, VEGETATION + NETCDF), "--out"], 1)
    country = small if quick else Country(scratch / "france", (1160, 1080), 35_000)
    return [*_annual_maps(country), *_hourly_files(country)]
