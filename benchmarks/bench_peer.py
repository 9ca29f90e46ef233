"""Occitanie's communes by area, beside the first release, a plain write, and emiproc.

emiproc comes with the `benchmark` extra, and needs about 16 GB.
"""

import os
import shutil
import statistics
import sys
import time
from collections.abc import Mapping, Sequence
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.country import CORNER_M, CRS, INVENTORY, synthetic_zones, write_inventory
from benchmarks.harness import CADASTRE, SHARED, Figure, Usage, whole_process
from benchmarks.release import release_command

_DEPARTMENTS = ("09", "11", "12", "30", "31", "32", "34", "46", "48", "65", "66", "81", "82")


def _settle(quick: bool) -> None:
    """Memory that a deleted file has just left fills several times as fast, which would favour whoever comes next."""
    os.sync()
    time.sleep(0 if quick else 5)


def _run(
    command: Sequence[str], environment: Mapping[str, str], scratch: Path, name: str
) -> tuple[Usage, int]:
    """One run without a cache, and the bytes of its hourly files, which are then removed."""
    out = scratch / name
    shutil.rmtree(out, ignore_errors=True)
    usage = whole_process(
        [*command, "run", scratch / "case.toml", "--out", out], {**environment, "CADASTRE_CACHE": "off"}
    )
    written = sum(path.stat().st_size for path in (out / "netcdf").iterdir())
    shutil.rmtree(out / "netcdf")
    return usage, written


def _plain_write_s(path: Path, size: int) -> float:
    block, start = np.random.default_rng(0).bytes(1 << 22), time.perf_counter()
    with path.open("wb", buffering=0) as stream:
        for _ in range(-(-size // len(block))):
            stream.write(block)
    seconds = time.perf_counter() - start
    path.unlink()
    return seconds


def measure(scratch: Path, quick: bool) -> list[Figure]:
    (nx, ny), hours = ((40, 30), 3) if quick else ((425, 305), 72)
    paths = [
        path
        for code in _DEPARTMENTS
        for path in SHARED.glob(f"data/geo/france/communes_2018/communes-{code}-*")
    ]
    if paths and not quick:
        zones, (xmin, ymin), what = (
            pd.concat(map(gpd.read_file, paths)).to_crs(CRS),
            (425_000, 6_135_000),
            "communes of Occitanie",
        )
    else:
        zones, (xmin, ymin), what = (
            synthetic_zones(40 if quick else 4485, (nx, ny)),
            CORNER_M.tolist(),
            "synthetic zones",
        )
    zones.set_geometry(zones.make_valid(method="structure")).to_file(scratch / "zones.gpkg")
    write_inventory(scratch / "inventory.csv", zones["code"], 10)
    (scratch / "case.toml").write_text(f"""
        grid = {{ crs = "{CRS}", resolution = 1000, bounds = {[xmin, ymin, xmin + 1000 * nx, ymin + 1000 * ny]} }}
        period = {{ start = 2021-07-01, hours = {hours}, timezone = "Europe/Paris" }}
        {INVENTORY}
        sectors = {{ {", ".join(f'{number:02d}.proxy = "area"' for number in range(1, 11))} }}
        output = [{{ format = "netcdf", by_sector = true }}]
    """)
    release, turns = release_command(scratch), []
    for _ in range(2 if quick else 8):
        _settle(quick)
        usage, written = _run(CADASTRE, {}, scratch, "ours")
        _settle(quick)
        before, _ = _run(*release, scratch, "first")
        _settle(quick)
        turns.append((usage, before, _plain_write_s(scratch / "plain", written)))
    # The first turn compiles the kernels. Medians, since a write is sometimes far faster than usual.
    ours, first, plain_s = map(statistics.median_low, zip(*turns[1:], strict=True))
    gain, over_plain = first.seconds / ours.seconds, ours.seconds / plain_s
    figures = [
        Figure(
            f"{len(zones):,} {what} by area, {nx} × {ny} cells, 70 fields, {hours} hours, beside the first release",
            f"{gain:.2f} times as fast ({ours.seconds:.1f} s against {first.seconds:.1f} s)",
            "1.5 times",
            gain >= 1.5,
        ),
        Figure(
            f"The same, beside a plain write of its {written / 1e9:.1f} GB",
            f"{over_plain:.1f} times as long ({plain_s:.1f} s)",
            "aim: 1.5 times",
        ),
    ]
    try:
        peer_name = f"emiproc {version('emiproc')}"
    except PackageNotFoundError:
        return [*figures, Figure("The same, beside emiproc", "not measured: install the `benchmark` extra")]
    peer = whole_process(
        [sys.executable, Path(__file__).with_name("emiproc_run.py"), scratch, hours, xmin, ymin, nx, ny]
    )
    with (
        xr.open_dataset(scratch / "ours/annual.nc") as annual,
        np.load(scratch / "peer_annual.npz") as theirs,
    ):
        moved = max(
            float(
                np.abs(annual[key.split()[1]].sel(sector=key.split()[0]) - theirs[key]).sum()
                / theirs[key].sum()
            )
            for key in theirs
        )
    speed, memory = peer.seconds / ours.seconds, peer.peak_mb / ours.peak_mb
    return [
        *figures,
        Figure(
            f"The same, beside {peer_name} (it writes float64, we float32)",
            f"{speed:.1f} times as fast ({ours.seconds:.1f} s against {peer.seconds:.0f} s)",
            "10 times; aim: 30",
            speed >= 10,
        ),
        Figure(
            "The same, peak memory",
            f"1/{memory:.0f} ({ours.peak_mb:.0f} MB against {peer.peak_mb:.0f} MB)",
            "1/20",
            memory >= 20,
        ),
        Figure(
            "The same, summed differences of the worst annual map",
            f"{100 * moved:.1g} % of its mass",
            "0.1 %",
            moved <= 1e-3,
        ),
    ]
