"""Activity × factor for every commune of a country, on synthetic tables."""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from pyarrow import csv

from benchmarks.harness import Figure, Usage, whole_process
from benchmarks.release import beside_release
from cadastre.core.pollutants import STANDARD

ACTIVITIES = 100
COMPUTE = """
import sys
from cadastre.case.load import load_case
from cadastre.core.run_log import RunLog
from cadastre.pipeline.inventories import gather_inventories
from cadastre.reference.tables import Tables
run_log = RunLog()
(inventory,) = gather_inventories(load_case(sys.argv[1]), Tables({}, run_log), run_log)
print(inventory.areas["amount"].sum())
"""
BASELINE = """
import sys, pandas as pd
rows = pd.read_csv(sys.argv[1] + "/activity.csv").merge(pd.read_csv(sys.argv[1] + "/factors.csv"), on="activity")
rows["amount"] = rows["value"] * rows["factor"]
print(rows.groupby(["zone", "sector", "pollutant"])["amount"].sum().sum())
"""


def _write_case(folder: Path, communes: int) -> tuple[Path, float]:
    """Each activity has its own sector, so nothing is summed away. Also gives the expected total in kg."""
    folder.mkdir()
    random, number = np.random.default_rng(0), np.arange(communes)
    codes, names = [f"{code:05d}" for code in number], [f"activity {code}" for code in range(ACTIVITIES)]
    x, y = 200_000 + 4000 * (number % 190), 6_200_000 + 4000 * (number // 190)
    boxes = shapely.box(x, y, x + 4000, y + 4000)
    gpd.GeoDataFrame({"code": codes}, geometry=boxes, crs=2154).to_file(folder / "zones.gpkg")
    values, factors = random.integers(1, 10_000, (communes, ACTIVITIES)), random.random((ACTIVITIES, 10))
    rows = {
        "zone": pa.array(codes).take(np.repeat(number, ACTIVITIES)),
        "activity": pa.array(names * communes),
        "value": values.ravel(),
        "unit": pa.repeat("t", values.size),
    }
    csv.write_csv(pa.table(rows), folder / "activity.csv")
    pd.DataFrame(
        {
            "activity": np.repeat(names, 10),
            "sector": np.repeat([f"0301{code:02d}" for code in range(ACTIVITIES)], 10),
            "pollutant": STANDARD * ACTIVITIES,
            "factor": factors.ravel(),
            "unit": "kg/t",
        }
    ).to_csv(folder / "factors.csv", index=False)
    (folder / "case.toml").write_text(
        '[grid]\ncrs = "EPSG:2154"\nresolution = 4000\n[period]\nstart = 2021-01-01\nhours = 1\n'
        '[[activity]]\nname = "all"\npath = "activity.csv"\nfactors = "factors.csv"\n'
        'zones = { path = "zones.gpkg", id = "code" }\n'
    )
    return folder / "case.toml", float((values @ factors).sum())


def _checked(script: str, argument: Path, expected_kg: float) -> Usage:
    usage = whole_process([sys.executable, "-c", script, argument])
    np.testing.assert_allclose(float(usage.output), expected_kg, rtol=1e-9)
    return usage


def measure(scratch: Path, quick: bool) -> list[Figure]:
    communes = 3_500 if quick else 35_000
    case, total_kg = _write_case(scratch / "whole", communes)
    small_case, small_kg = _write_case(scratch / "quarter", communes // 4)
    whole, quarter = _checked(COMPUTE, case, total_kg), _checked(COMPUTE, small_case, small_kg)
    baseline = _checked(BASELINE, small_case.parent, small_kg)
    command = beside_release(scratch, ["inventory", case, "--out"], 2)
    size = f"{communes:,} communes × {ACTIVITIES} activities × 10 pollutants"
    time_growth, memory_growth = whole.seconds / quarter.seconds, whole.peak_mb / quarter.peak_mb

    def against_target(work: str, usage: Usage) -> Figure:
        met = None if quick else usage.seconds <= 30 and usage.peak_mb <= 4000
        return Figure(work, f"{usage.seconds:.1f} s, {usage.peak_mb / 1000:.2f} GB", "30 s, 4 GB", met)

    return [
        against_target(f"Inventory of {size}, from its files", whole),
        against_target(f"The same by `cadastre inventory`, writing {communes * 1100:,} rows", command.ours),
        command.figure("The same, beside the release"),
        Figure(
            "Growth for four times the communes",
            f"time × {time_growth:.1f}, memory × {memory_growth:.1f}",
            "linear",
            max(time_growth, memory_growth) <= 4.4,
        ),
        Figure(
            "A quarter of them, against a pandas merge and sum that checks nothing",
            f"{baseline.seconds / quarter.seconds:.1f} times as fast, "
            f"{baseline.peak_mb / quarter.peak_mb:.1f} times less memory",
        ),
    ]
