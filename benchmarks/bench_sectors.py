"""An inventory of 400 sectors with its report and tables, beside the first release."""

from itertools import product
from pathlib import Path

from benchmarks.country import Country, write_inventory
from benchmarks.harness import Figure
from benchmarks.release import beside_release

OUTPUTS = 'output = [{ format = "netcdf" }, { format = "report" }, { format = "tables" }]\n'


def many_sectors(folder: Path, size_km: tuple[int, int], zones: int, sectors: int) -> Path:
    """The case of a synthetic region whose inventory has this many SNAP codes of level 3."""
    country = Country(folder, size_km, zones, 1)
    codes = [
        f"{top:02d}{middle:02d}{low:02d}"
        for low, middle, top in product(range(1, 11), range(1, 5), range(1, 11))
    ]
    write_inventory(folder / "inventory.csv", country.zones["code"], codes[:sectors])
    return country.case("sectors", 24, OUTPUTS)


def measure(scratch: Path, quick: bool) -> list[Figure]:
    small = many_sectors(scratch / "small", (40, 30), 20, 20)
    pair = beside_release(scratch, ["run", small, "--out"], 1)  # which compiles the kernels of both
    if not quick:
        pair = beside_release(
            scratch, ["run", many_sectors(scratch / "region", (100, 95), 300, 400), "--out"], 1
        )
    return [pair.figure("400 sectors and 7 pollutants in 300 zones, with report and tables", 0.25)]
