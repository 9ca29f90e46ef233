"""The commands that people wait for."""

import sys
from pathlib import Path

from benchmarks.harness import CADASTRE, SHARED, Figure, whole_process
from benchmarks.release import beside_release
from tests.toy import Toy

_LIBRARIES = """
import gc
gc.disable()
import geopandas, h5py, netCDF4, pydantic, pyogrio, scipy.sparse, typer
gc.freeze()
"""


def _smallest_case(scratch: Path, rounds: int) -> list[Figure]:
    """Nearly all of it is start-up."""
    rows = [("W", "F", "NOx", 10), ("E", "F", "NOx", 20), ("E", "C", "PM25", 5)]
    toy = Toy(scratch / "small", rows)
    toy.case["grid"]["bounds"][3] += 1000
    pair = beside_release(scratch, ["run", toy.write(), "--out"], rounds)
    libraries_s = min(whole_process([sys.executable, "-c", _LIBRARIES]).seconds for _ in range(rounds))
    return [
        pair.figure("Three rows on 16 cells, whole process", 0.6),
        Figure(
            "Importing the libraries alone", f"{libraries_s / pair.release.seconds:.2f} of the release's time"
        ),
    ]


def measure(scratch: Path, quick: bool) -> list[Figure]:
    help_s = min(whole_process([*CADASTRE, "--help"]).seconds for _ in range(5))
    # An empty folder for numba stands for a fresh install.
    kernels = {} if quick else {"NUMBA_CACHE_DIR": str(scratch / "kernels")}
    first = whole_process([*CADASTRE, "demo", scratch / "first"], kernels)
    second = whole_process([*CADASTRE, "demo", scratch / "second"], {**kernels, "NUMBA_DEBUG_CACHE": "1"})
    loaded, compiled = (second.output.count(f"data {event}") for event in ("loaded from", "saved to"))
    figures = [
        Figure("`cadastre --help`", f"{help_s:.2f} s", "0.3 s", help_s <= 0.3),
        Figure("The demo, first run after installing", f"{first.seconds:.0f} s"),
        Figure("The demo, second run", f"{second.seconds:.1f} s", "10 s", second.seconds <= 10),
        Figure(
            "Kernels compiled by that second run",
            f"{compiled} ({loaded} loaded)",
            "none",
            loaded > 0 == compiled,
        ),
    ]
    # The first round of each compiles the release's kernels.
    rounds = 1 if quick else 6
    figures.append(beside_release(scratch, ["demo"], rounds).figure("The demo, empty cache"))
    figures += _smallest_case(scratch, 3 * rounds)
    if (case := SHARED / "cases/lot.toml").exists():
        lot = beside_release(scratch, ["run", case, "--out"], rounds)
        lot_s, work = lot.ours.seconds, "The Lot, on real data, empty cache"
        figures += [Figure(work, f"{lot_s:.1f} s", "10 s", lot_s <= 10), lot.figure(work)]
        same_work = beside_release(scratch, ["run", case, "--out"], rounds, ["--set", "defaults=1"])
        figures.append(same_work.figure("The Lot with the release's defaults"))
    return figures
