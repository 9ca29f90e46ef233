"""Four synthetic files of CAMS-GLOB-ANT's shape, to a day of WRF-Chem files: beside the first release, and CDO."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path

import netCDF4
import numpy as np

from benchmarks.harness import CADASTRE, Figure, Usage, whole_process
from benchmarks.release import release_command
from cadastre.demo.region import smooth_noise
from cadastre.pipeline.build import build_emissions

SPECIES, SECTORS = ("nox", "co", "so2", "nh3"), ("ene", "ind", "res", "tro")
NAMELIST = """&share
 wrf_core = 'ARW', max_dom = 1,
/
&geogrid
 parent_id = 1, parent_grid_ratio = 1, i_parent_start = 1, j_parent_start = 1, e_we = {side}, e_sn = {side},
 dx = 12000, dy = 12000, map_proj = 'lambert', ref_lat = 48, ref_lon = 10, truelat1 = 40, truelat2 = 56, stand_lon = 10,
/
"""
CASE = """
grid = {{ from = "namelist.wps", domain = 1 }}
period = {{ start = 2019-07-{day}, hours = 24, timezone = "UTC" }}
inventory = [{{ name = "global", path = "CAMS-GLOB-ANT*.nc" }}]
output = [{{ format = "wrfchem", emiss_opt = 8, land_use = "USGS" }}]
"""


def write_files(folder: Path, step_deg: float) -> list[Path]:
    """Twelve months of four sectors, deflated, with emissions on three tenths of the globe and all of Europe."""
    random, first = np.random.default_rng(5), folder / "first.nc"
    lon, lat = np.arange(-180 + step_deg / 2, 180, step_deg), np.arange(-90 + step_deg / 2, 90, step_deg)
    relief = smooth_noise(random, (lat.size, lon.size), max(2, round(8 / step_deg)))
    land = (relief > np.quantile(relief, 0.72)) | np.outer(np.abs(lat - 50) < 12, np.abs(lon - 15) < 22)
    with netCDF4.Dataset(first, "w") as file:
        days = (np.arange("2019-01", "2020-01", dtype="datetime64[M]") - np.datetime64("2019-01-01")).astype(
            int
        )
        axes = {
            "time": (days, "days since 2019-01-01"),
            "lat": (lat, "degrees_north"),
            "lon": (lon, "degrees_east"),
        }
        for name, (values, unit) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,))[:] = values
            file[name].units = unit
        for sector in SECTORS:
            field = file.createVariable(
                sector, "f4", tuple(axes), "zlib", complevel=1, chunksizes=(1, *land.shape)
            )
            field.units, usual = "kg m-2 s-1", 1e-12 * land * random.lognormal(0, 1.5, land.shape)
            for month in range(12):
                field[month] = usual * (1 + 0.4 * np.cos(month * np.pi / 6) * np.sign(lat))[:, None]
    paths = [folder / f"CAMS-GLOB-ANT_Glb_0.1x0.1_anthro_{name}_v6.2_monthly_2019.nc" for name in SPECIES]
    for path in paths:
        shutil.copy(first, path)
        with netCDF4.Dataset(path, "a") as file:
            file.comment = f"Synthetic: {path.name}"
    first.unlink()
    return paths


def write_cases(folder: Path, side: int) -> list[Path]:
    """Two days in a row."""
    (folder / "namelist.wps").write_text(NAMELIST.format(side=side + 1))
    for day in (14, 15):
        (folder / f"{day}.toml").write_text(CASE.format(day=day))
    return [folder / "14.toml", folder / "15.toml"]


def _days(command: Sequence[str], environment: Mapping[str, str], cases: Sequence[Path]) -> list[Usage]:
    """Each case in turn, the first with an empty cache."""
    out, cache, found = cases[0].parent / "out", cases[0].parent / "cache", []
    for case in cases:
        found.append(
            whole_process(
                [*command, "run", case, "--out", out], {**environment, "CADASTRE_CACHE": str(cache)}
            )
        )
        shutil.rmtree(out)
    shutil.rmtree(cache, ignore_errors=True)
    return found


def _cdo_seconds(case: Path, paths: Sequence[Path]) -> float:
    """Conservative weights once, then July of each file: no hours, no species and no balance."""
    grid, folder = build_emissions(case, keep=False)[0].context.grid, case.parent
    corners = [
        grid.nodes(np.arange(grid.nx) + east, np.arange(grid.ny) + north)
        for east, north in ((0, 0), (1, 0), (1, 1), (0, 1))
    ]
    with (folder / "grid.txt").open("w") as stream:
        stream.write(
            f"gridtype = curvilinear\ngridsize = {grid.size}\nxsize = {grid.nx}\nysize = {grid.ny}\nnvertex = 4\n"
        )
        for index, axis in enumerate("xy"):
            bounds = np.stack([corner[index] for corner in corners], axis=-1)
            for name, values in ((f"{axis}vals", grid.lonlat[index]), (f"{axis}bounds", bounds)):
                stream.write(f"{name} =\n")
                np.savetxt(stream, values.reshape(grid.size, -1), "%.6f")
    target, weights, cdo = folder / "grid.txt", folder / "weights.nc", ["cdo", "-s", "-P", "2"]
    commands = [[*cdo, f"gencon,{target}", "-seltimestep,7", paths[0], weights]]
    commands += [
        [*cdo, f"remap,{target},{weights}", "-seltimestep,7", path, folder / "july.nc"] for path in paths
    ]
    return sum(whole_process(command).seconds for command in commands)


def measure(scratch: Path, quick: bool) -> list[Figure]:
    programs = [(CADASTRE, {}), release_command(scratch)]
    for folder, step_deg, side in [
        (scratch / "small", 1.0, 60),
        *([] if quick else [(scratch / "whole", 0.1, 300)]),
    ]:
        # The small round compiles the kernels of both.
        folder.mkdir()
        paths, cases = write_files(folder, step_deg), write_cases(folder, side)
        (first, second), (first_before, second_before) = (_days(*program, cases) for program in programs)
    cold, warm = first_before.seconds / first.seconds, second_before.seconds / second.seconds
    size_gb = sum(path.stat().st_size for path in paths) / 1e9
    figures = [
        Figure(
            f"Four global monthly files ({size_gb:.1f} GB) to a day of wrfchemi on {side} × {side} cells, empty cache",
            f"{cold:.1f} times as fast as the release ({first.seconds:.1f} s against {first_before.seconds:.1f} s), "
            f"{first.peak_mb:.0f} MB",
            "3 times, 1 GB",
            cold >= 3 and first.peak_mb <= 1000,
        ),
        Figure(
            "The next day of that case",
            f"{warm:.1f} times as fast ({second.seconds:.1f} s against {second_before.seconds:.1f} s)",
            "8 times",
            warm >= 8,
        ),
    ]
    if shutil.which("cdo"):
        work = "The first day, against CDO regridding that month alone"
        figures.append(
            Figure(work, f"{first.seconds:.1f} s against {_cdo_seconds(cases[0], paths):.1f} s", "aim: ahead")
        )
    return figures
