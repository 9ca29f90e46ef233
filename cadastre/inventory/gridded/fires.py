"""The species of GFAS and FINN, and GFAS in GRIB."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cadastre.core.errors import InputError, listing
from cadastre.core.language import Text
from cadastre.core.period import SECONDS_PER_DAY
from cadastre.core.projection import LONLAT
from cadastre.core.units import molar_mass_g_mol
from cadastre.inventory.gridded.lattice import Lattice
from cadastre.inventory.gridded.maps import EmissionMap, PlumeMap, Subject
from cadastre.inventory.gridded.readers import PLUME_EDGES
from cadastre.inventory.gridded.spans import in_order, of_chosen_year
from cadastre.inventory.gridded.values import Layers
from cadastre.inventory.request import InventoryRequest
from cadastre.inventory.sector_labels import MAPS
from cadastre.inventory.selection import Selection
from cadastre.io.cf_axes import edges_of
from cadastre.io.grib import Address, GribField, read_lonlat, read_planes, scan_grib
from cadastre.io.netcdf import UnreadableError

SPECIES = "profiles/nomenclatures/fire_species"
PLUME_HEIGHTS = {name for pair in PLUME_EDGES for name in pair if name}
# Forest and other vegetation fires, in SNAP.
_SECTOR = "1103"


@dataclass(frozen=True)
class GribMap:
    path: Path
    # By step.
    addresses: Sequence[Address]

    def layers(self, steps: range, rows: range, columns: range) -> Iterator[Layers]:
        planes = read_planes(self.path, (self.addresses[step] for step in steps))
        for step, plane in zip(steps, planes, strict=True):
            window = plane[None, rows.start : rows.stop, columns.start : columns.stop]
            yield Layers(np.array([step]), rows.start, columns.start, window)


def fire_product(names: Collection[str], file_name: str) -> str:
    """'GFAS' or 'FINN', by the names of a file's variables; or ''."""
    if any(re.fullmatch(r"[a-z\d]+fire", name) for name in names) or (names and set(names) <= PLUME_HEIGHTS):
        return "GFAS"
    return "FINN" if "finn" in file_name.lower() and any(name.startswith("fire_") for name in names) else ""


def fire_subjects(product: str, names: Collection[str], request: InventoryRequest) -> dict[str, Subject]:
    """What each of a file's variables or columns holds. Those that would count twice are left out."""
    table = request.tables.load(SPECIES)
    table = table[table["product"] == product].set_index("name")
    species = {name: re.sub(r"^fire_(modis|viirs)*_?", "", name) for name in names}
    held = table[table.index.isin(list(species.values()))]
    given = {name: ours for ours, name in request.section.columns.items()}
    sector = "" if request.section.sector or request.section.sector_shares else _SECTOR
    subjects, restated = {}, set()
    for lump, parts in table[table["part_of"].isin(held.index)].groupby("part_of"):
        restated |= {lump} if parts.index.isin(held.index).all() else set(parts.index)
    for name in (name for name in names if (name in given if given else species[name] not in restated)):
        if species[name] not in table.index:
            continue
        row = table.loc[species[name]]
        pollutant = row["pollutant"] if given.get(name, "value") == "value" else given[name]
        part = "" if species[name] in table["part_of"].to_numpy() else species[name]
        basis = row["formula"] if row["pollutant"] == "NOx" else ""
        molar_mass = molar_mass_g_mol(row["formula"]) if row["formula"] else None
        subjects[name] = Subject(pollutant, sector, part, basis, molar_mass, is_fire=True)
    request.tables.credit(SPECIES, held.reset_index())
    return subjects


def also_alone(subject: Subject) -> list[Subject]:
    """FINN's NO2 is added into NOx, and is given alone too so that the models get its share."""
    return (
        [subject._replace(pollutant="NO2", part="")]
        if subject.pollutant == "NOx" and subject.part == "NO2"
        else []
    )


def note_unread(names: Collection[str], request: InventoryRequest) -> None:
    if names:
        text = Text(
            "these are not emissions, or say again what others say, and were not read: {names}.", names=names
        )
        request.note("info", "fire-fields-unread", text)


def list_grib(path: Path, selection: Selection, request: InventoryRequest) -> list[EmissionMap | PlumeMap]:
    by_name: dict[str, list[GribField]] = defaultdict(list)
    for field in scan_grib(path, lambda _: True):
        by_name[field.name].append(field)
    subjects = fire_subjects("GFAS", by_name, request)
    if not subjects and not by_name.keys() & PLUME_HEIGHTS:
        raise InputError(
            f"{path}: in GRIB, only GFAS's fires are read, and it holds {listing(by_name, 20)}. Convert it to NetCDF."
        )
    note_unread(sorted(by_name.keys() - subjects.keys() - PLUME_HEIGHTS), request)
    found, lattices = list[EmissionMap | PlumeMap](), dict[str, Lattice]()
    for name, fields in by_name.items():
        if name not in subjects and name not in PLUME_HEIGHTS:
            continue
        label, first = f"{path}, field {name!r}", fields[0]
        # A field that states no span is the mean of the day that it is dated by.
        edges = [
            (one.start, one.end)
            if one.end > one.start
            else (one.forecast_start, one.forecast_start + SECONDS_PER_DAY)
            for one in fields
        ]
        try:
            if first.grid not in lattices:
                lattices[first.grid] = _lattice(path, first)
            if any(one.grid != first.grid for one in fields):
                raise UnreadableError("it comes on several grids. Keep one")
            every_step = in_order(*np.array(edges).astype("datetime64[s]").T)
        except UnreadableError as error:
            raise InputError(f"{label}: {error}.") from None
        values, lattice = GribMap(path, [one.address for one in fields]), lattices[first.grid]
        if name in PLUME_HEIGHTS:
            found.append(PlumeMap(name, every_step, values, lattice))
        elif spans := of_chosen_year(every_step, "", label, selection, request):
            found.append(EmissionMap(label, subjects[name], first.unit, spans, values, lattice, MAPS))
    return found


def _lattice(path: Path, field: GribField) -> Lattice:
    lon, lat = read_lonlat(path, field.address)
    if lon.ndim > 1 or min(lon.size, lat.size) < 2:
        raise UnreadableError(
            "its points are not rows and columns of longitude and latitude. Ask for such a grid"
        )
    return Lattice(LONLAT, edges_of(np.unwrap(lon, period=360)), edges_of(lat))
